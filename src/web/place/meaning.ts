// What the corrections at a place come to, in words.
import type { Corrections } from "../../corrections/answer.ts";
import { NS_PER_METER } from "../../gnss/constants.ts";
import { duration, listed, regionName } from "../words.ts";

export const SOURCE_NAMES = {
  tomography: "tomography",
  ionex: "the global map",
  ntcm: "the NTCM-G model",
  klobuchar: "Klobuchar's model",
};

/** Plain text, or a figure to stress. */
export type Phrase = string | { readonly figure: string };

export interface Setting {
  /** Of the city, if the place is one. */
  readonly name: string | null;
  readonly isForecast: boolean;
  /** Some region's image did not load, so the service may have a better answer. */
  readonly isIncomplete: boolean;
}

const twoDigits = (value: number): string => (value < 9.95 ? value.toPrecision(2) : value.toFixed(0));
const size = (ns: number): Phrase => ({ figure: `${twoDigits(ns / NS_PER_METER)} m (${twoDigits(ns)} ns)` });

function mainSource({ satellites }: Corrections): { source: keyof typeof SOURCE_NAMES; isOnly: boolean } {
  const used = satellites.filter(({ status }) => status === "ok");
  const countOf = (name: string): number => used.filter(({ source }) => source === name).length;
  const [source] = (Object.keys(SOURCE_NAMES) as (keyof typeof SOURCE_NAMES)[]).sort((a, b) => countOf(b) - countOf(a));
  return { source, isOnly: countOf(source) === used.length };
}

function origin(ours: Corrections, { isForecast, isIncomplete }: Setting): string {
  const [{ source, isOnly }, { grid }] = [mainSource(ours), ours];
  const start = `The ${isForecast ? "forecast" : "answer"} comes ${isOnly ? "" : "mostly "}from`;
  if (source !== "tomography" || !grid) {
    const cause = isIncomplete ? "no image that has loaded covers" : "the stations' data do not cover";
    return `${start} ${SOURCE_NAMES[source]}, since ${cause} this place and time.`;
  }
  const names = (grid.blend ?? [grid])
    .filter(({ region }) => region !== "custom")
    .map(({ region }) => regionName(region));
  const image =
    names.length === 0 ? "the stations' image" : `the image${names.length > 1 ? "s" : ""} of ${listed(names)}`;
  const age = `${duration(grid.ageSeconds)} ${isForecast ? "before that time" : "old"}`;
  return `${start} ${image}, made from ${grid.simulated ? "simulated " : ""}data ${isForecast ? "up to " : ""}${age}.`;
}

/**
 * The truth is known only as our answer with its sigma. So what Klobuchar's model leaves is, as an RMS, its distance
 * from our answer together with that sigma.
 */
function comparison(oursNs: number, sigmaNs: number, klobucharNs: number): Phrase[] {
  const leftNs = Math.hypot(klobucharNs - oursNs, sigmaNs);
  const start = " Klobuchar's model, which GPS broadcasts,";
  if (Math.abs(klobucharNs - oursNs) <= sigmaNs) return [`${start} agrees with that, within its uncertainty.`];
  const isWorse = Math.abs(klobucharNs - oursNs) > Math.abs(oursNs);
  return [
    `${start} corrects too ${klobucharNs / oursNs > 1 ? "much" : "little"}, for an error of about `,
    size(leftNs),
    isWorse ? ", which is worse than no correction." : ".",
  ];
}

export function meaning(ours: Corrections, klobuchar: Corrections, setting: Setting): Phrase[] {
  if (!ours.timing || !klobuchar.timing) return [];
  const { correctionNs, sigmaNs, mode } = ours.timing;
  const where = setting.name ? `In ${setting.name}` : "Here";
  const what = mode === "fixed" ? "a receiver's ranges and clock" : "a moving receiver's clock";
  return [
    `${where}, the ionosphere ${setting.isForecast ? "is forecast to put" : "puts"} ${what} out by `,
    size(Math.abs(correctionNs)),
    ", give or take ",
    size(sigmaNs),
    ".",
    ...(mainSource(ours).source === "klobuchar"
      ? []
      : comparison(correctionNs, sigmaNs, klobuchar.timing.correctionNs)),
    ` ${origin(ours, setting)}`,
  ];
}
