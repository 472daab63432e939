// Writes SSR messages from the published layouts, for cases that no real capture has.
import { readFileSync } from "node:fs";
import { openFile } from "../../../src/formats/open.ts";
import { readProducts } from "../../../src/formats/products.ts";
import { BitWriter } from "../../../src/formats/rtcm/bits.ts";
import { readRtcmProducts } from "../../../src/formats/rtcm/capture.ts";
import { mergeProducts } from "../../../src/gnss/product-sets.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { sharedPath } from "../../support/shared.ts";

const NUMBERS = {
  rtcm: { G: 1056, E: 1239, orbit: 1, clock: 2, bias: 3, combined: 4, ura: 5, fastClock: 6 },
  igs: { G: 20, E: 60, orbit: 1, clock: 2, combined: 3, fastClock: 4, bias: 5, ura: 7 },
};

/** A payload. Each entry is `{ prn, issue, orbit, clock, fastClock, ura, biases: [[id, steps]] }`, in the message's units. */
export function ssrPayload(kind, time, entries, options = {}) {
  const { format = "rtcm", system = "G", interval = 0, issueOfSsr = 1, provider = 7, regional = 0 } = options;
  const number = NUMBERS[format][system] + NUMBERS[format][kind];
  const hasOrbit = kind === "orbit" || kind === "combined";
  const bits = new BitWriter();
  if (format === "igs") bits.unsigned(12, 4076).unsigned(3, 3).unsigned(8, number);
  else bits.unsigned(12, number);
  bits
    .unsigned(20, time % 604_800)
    .unsigned(4, interval)
    .unsigned(1, 0);
  if (hasOrbit && format === "rtcm") bits.unsigned(1, regional);
  bits.unsigned(4, issueOfSsr).unsigned(16, provider).unsigned(4, 2);
  if (hasOrbit && format === "igs") bits.unsigned(1, regional);
  bits.unsigned(6, entries.length);
  const terms = (widths, values = []) => widths.map((width, index) => bits.signedOrNaN(width, values[index] ?? 0));
  for (const { prn, issue = 0, orbit, clock, fastClock, ura, biases } of entries) {
    bits.unsigned(6, prn);
    if (hasOrbit) bits.unsigned(format === "rtcm" && system === "E" ? 10 : 8, issue);
    if (hasOrbit) terms([22, 20, 20, 21, 19, 19], orbit);
    if (kind === "clock" || kind === "combined") terms([22, 21, 27], clock);
    if (kind === "fastClock") bits.signed(22, fastClock);
    if (kind === "ura") bits.unsigned(6, ura);
    if (kind === "bias") bits.unsigned(5, biases.length);
    for (const [id, steps] of kind === "bias" ? biases : []) bits.unsigned(5, id).signed(14, steps);
  }
  return bits.finish();
}

const ignore = () => {};

export const captureProducts = (path, options) =>
  readRtcmProducts({ name: "capture", chunks: [readFileSync(sharedPath(path))] }, ignore, options);

export const fileProducts = async (path) =>
  readProducts(await openFile(fileFromPath(sharedPath(path)), ignore), ignore);

export const IGS_CAPTURE = "data/ssr-2026-142/input/igsrts_ssr.rtcm3";
export const IGS_NAVIGATION = "data/ssr-2026-142/input/igsrts_brdc.nav.gz";
export const igsProducts = async () =>
  mergeProducts([await captureProducts(IGS_CAPTURE), await fileProducts(IGS_NAVIGATION)]);
