import { readFileSync } from "node:fs";
import { openFile } from "../../../src/formats/open.ts";
import { readProducts } from "../../../src/formats/products.ts";
import { readRtcmProducts } from "../../../src/formats/rtcm/capture.ts";
import { mergeProducts } from "../../../src/gnss/product-sets.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { sharedPath } from "../../support/shared.ts";

const ignore = () => {};

export const captureProducts = (path, options) =>
  readRtcmProducts({ name: "capture", chunks: [readFileSync(sharedPath(path))] }, ignore, options);

export const fileProducts = async (path) =>
  readProducts(await openFile(fileFromPath(sharedPath(path)), ignore), ignore);

export const IGS_CAPTURE = "data/ssr-2026-142/input/igsrts_ssr.rtcm3";
export const IGS_NAVIGATION = "data/ssr-2026-142/input/igsrts_brdc.nav.gz";
export const igsProducts = async () =>
  mergeProducts([await captureProducts(IGS_CAPTURE), await fileProducts(IGS_NAVIGATION)]);
