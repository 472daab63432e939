import { mergeProducts, NO_PRODUCTS } from "../gnss/product-sets.ts";
import type { Products } from "../gnss/products.ts";
import type { ProblemHandler } from "./io/source.ts";
import { readIonex } from "./ionex/read.ts";
import { type FileFormat, type OpenedFile, wrongFormat } from "./open.ts";
import { readBiasSinex } from "./products/bias-sinex.ts";
import { readDcb } from "./products/dcb.ts";
import { readSp3 } from "./products/sp3.ts";
import { type BroadcastProducts, readUbxProducts } from "./receivers/ubx/log.ts";
import { readNavigation } from "./rinex/navigation.ts";
import { type CaptureOptions, readRtcmProducts } from "./rtcm/capture.ts";

type Reader = (opened: OpenedFile, onProblem: ProblemHandler) => Promise<Partial<Products>>;

const READERS: Partial<Record<FileFormat, Reader>> = {
  "rinex-nav": readNavigation,
  sp3: async (...file) => ({ orbitSamples: (await readSp3(...file)).samples.filter(({ id }) => id[0] !== "L") }),
  dcb: async (...file) => ({ codeBiases: (await readDcb(...file)).satellites }),
  "bias-sinex": async (...file) => ({ codeBiases: (await readBiasSinex(...file)).satellites }),
  ionex: async (...file) => {
    const { maps, codeBiases } = await readIonex(...file);
    return { tecMaps: maps, codeBiases };
  },
};

/** Whether `readProducts` takes files of this format. */
export const isProductFormat = (format: FileFormat): boolean => format in READERS;

/**
 * Reads a navigation, SP3, DCB, Bias-SINEX or IONEX file.
 * @example const products = await readProducts(await openFile(file, console.warn), console.warn);
 */
export async function readProducts(opened: OpenedFile, onProblem: ProblemHandler): Promise<Products> {
  const read = READERS[opened.format];
  if (!read) {
    await opened.close();
    throw wrongFormat(opened, "a navigation, orbit, bias or IONEX file");
  }
  return mergeProducts([{ ...NO_PRODUCTS, ...(await read(opened, onProblem)) }]);
}

/** Whether files of this format, which hold observations, may hold the satellites' broadcast messages too. */
export const carriesProducts = (format: FileFormat): boolean => ["rtcm3", "ubx", "nmea"].includes(format);

/** The ephemerides, coefficients and SSR corrections in an RTCM capture or a u-blox log. There may be none. */
export async function readCarriedProducts(
  opened: OpenedFile,
  onProblem: ProblemHandler,
  options: Pick<CaptureOptions, "captureDate" | "ssrEveryS"> = {},
): Promise<BroadcastProducts> {
  if (opened.format !== "rtcm3") return readUbxProducts(opened, onProblem);
  return { ...(await readRtcmProducts(opened, onProblem, options)), utcOffsets: [] };
}
