import type { FileFormat } from "../../../formats/open.ts";

export type FileKind = "observations" | "products";

/** What the builder reads from each format. The first is the default. */
export const KINDS_OF_FORMAT: Readonly<Partial<Record<FileFormat, readonly FileKind[]>>> = {
  "rinex-obs": ["observations"],
  crinex: ["observations"],
  rtcm3: ["observations", "products"],
  ubx: ["observations", "products"],
  "rinex-nav": ["products"],
  sp3: ["products"],
  dcb: ["products"],
  "bias-sinex": ["products"],
  ionex: ["products"],
};

export const UNDATED_SSR = "nothing in this SSR capture gives its week: give its date as captureDate";
