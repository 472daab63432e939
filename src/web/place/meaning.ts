// Says in words what the corrections at a place come to.
import type { Corrections } from "../../corrections/answer.ts";
import { NS_PER_METER } from "../../gnss/constants.ts";
import { type Child, html } from "../dom.ts";
import { duration } from "../scales.ts";

export const SOURCE_NAMES = {
  tomography: "tomography",
  ionex: "the global map",
  ntcm: "NTCM-G",
  klobuchar: "Klobuchar",
};

const twoDigits = (value: number): string => (value < 9.95 ? value.toPrecision(2) : value.toFixed(0));
const size = (ns: number): Child => html("strong", {}, `${twoDigits(ns / NS_PER_METER)} m (${twoDigits(ns)} ns)`);

function origin({ satellites, grid }: Corrections): string {
  const used = satellites.filter(({ status }) => status === "ok");
  const countOf = (name: string): number => used.filter(({ source }) => source === name).length;
  const [[source, words]] = Object.entries(SOURCE_NAMES).sort(([a], [b]) => countOf(b) - countOf(a));
  const verb = `The answer comes ${countOf(source) < used.length ? "mostly " : ""}from`;
  if (source !== "tomography" || !grid) return `${verb} ${words}: no station's data reach this place and time.`;
  return `${verb} the image of ${grid.region}, made from ${grid.simulated ? "simulated " : ""}data ${duration(grid.ageSeconds)} old.`;
}

/**
 * The truth is known only as our answer with its sigma. So what another model leaves is, as an RMS, its distance from
 * our answer together with that sigma.
 */
export function meaning(where: string, ours: Corrections, klobuchar: Corrections): Child[] {
  if (!ours.timing || !klobuchar.timing) return [];
  const { correctionNs, sigmaNs } = ours.timing;
  return [
    `${where}, the ionosphere puts a receiver's ranges and clock out by `,
    size(Math.abs(correctionNs)),
    ". Klobuchar, the model built into GPS, leaves about ",
    size(Math.hypot(klobuchar.timing.correctionNs - correctionNs, sigmaNs)),
    " of that, and Slantwise about ",
    size(sigmaNs),
    `. ${origin(ours)}`,
  ];
}
