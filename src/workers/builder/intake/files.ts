// Intake of one file, uploaded or fetched: reduces it, stores it in R2, then notifies the regions' builders.
import { SlantwiseError } from "../../../errors.ts";
import { release } from "../../../formats/io/bytes.ts";
import type { InputFile, Problem, ProblemHandler } from "../../../formats/io/source.ts";
import { type FileFormat, type OpenedFile, openFile, wrongFormat } from "../../../formats/open.ts";
import { encodeProducts } from "../../../formats/products/codec.ts";
import { carriesProducts, readCarriedProducts, readProducts } from "../../../formats/products.ts";
import { NO_PRODUCTS } from "../../../gnss/product-sets.ts";
import type { Products } from "../../../gnss/products.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { reduceFile, stationId } from "../../../observations/reduce.ts";
import { SETTLING_S } from "../../shared/store.ts";
import { mapLimited } from "../concurrency.ts";
import { builderOf } from "../env.ts";
import { type FileKind, KINDS_OF_FORMAT, UNDATED_SSR } from "./kinds.ts";
import { acceptedSpan, Packer, type Span } from "./packer.ts";
import { encoded, storeProducts } from "./products.ts";
import { allTargets, logReject, type TargetRegions } from "./target-regions.ts";

export interface IntakeOptions {
  /** A file that does not hold this is refused. */
  readonly kind?: FileKind;
  /** Observations outside it are left out. By default, all that the builder accepts. */
  readonly span?: Span;
  /** A product replaces the last one stored under this name. By default it replaces none. */
  readonly productName?: string;
  /** About when an RTCM capture was made, for one that does not say. */
  readonly captureDate?: GpsTime;
}

export interface Receipt {
  readonly file: string;
  readonly format: FileFormat;
  readonly kind: FileKind;
  readonly stations: readonly string[];
  /** The regions that got it. */
  readonly regions: readonly string[];
  /** Epochs of observations, or records of products, that are now stored. */
  readonly stored: number;
  /** How many of those records are epochs of SSR. Absent if none is. */
  readonly ssrEpochs?: number;
  /** The first hundred. */
  readonly problems: readonly Problem[];
  readonly problemCount: number;
}

const MAX_PROBLEMS = 100;

const whereAndWhy = (line: number | null | undefined, reason: string): string =>
  line ? `line ${line}: ${reason}` : reason;

class ProblemList {
  readonly first: Problem[] = [];
  count = 0;

  readonly add: ProblemHandler = (problem) => {
    if (++this.count <= MAX_PROBLEMS) this.first.push(problem);
  };

  /** For a file that gave nothing. */
  failure(file: string, reason: string): SlantwiseError {
    const [cause] = this.first;
    return new SlantwiseError("bad-input", cause?.reason ?? reason, { file, line: cause?.line ?? undefined });
  }
}

type Contents = Pick<Receipt, "stations" | "regions" | "stored" | "ssrEpochs">;

async function takeObservations(
  targets: TargetRegions,
  { name, chunks }: OpenedFile,
  { span = acceptedSpan(targets), captureDate }: IntakeOptions,
  problems: ProblemList,
): Promise<Contents> {
  const packer = new Packer(targets, span);
  try {
    for await (const batch of reduceFile({ name, chunks }, problems.add, { captureDate })) {
      packer.add(batch);
      await packer.flush(1);
    }
  } catch (error) {
    if (!(error instanceof SlantwiseError) || packer.epochsKept === 0) throw error;
    problems.add({ file: name, line: error.place.line ?? null, reason: error.reason });
  }
  if (packer.epochsKept > 0) await packer.deliver(problems.count > 0 ? "damaged-file" : "file", name);
  if (packer.refusal) problems.add({ file: name, line: null, reason: packer.refusal });
  if (packer.epochsKept === 0) throw problems.failure(name, "holds no dual-frequency code and phase");
  return { stations: packer.stations, regions: packer.regions, stored: packer.epochsKept };
}

/** Enough for steps of a minute, and a day of it fits in one call to a region. */
const SSR_EVERY_S = 60;

/** A capture's ephemerides count as those of one station, however they come. */
async function readCapture(
  opened: OpenedFile,
  captureDate: GpsTime | undefined,
  problems: ProblemList,
): Promise<Products> {
  const {
    utcOffsets: _,
    undatedSsr,
    ...products
  } = await readCarriedProducts(opened, problems.add, { captureDate, ssrEveryS: SSR_EVERY_S });
  if (undatedSsr) throw new SlantwiseError("missing-data", UNDATED_SSR, { file: opened.name });
  const senders = [stationId("", opened.name)];
  return { ...products, ephemerides: products.ephemerides.map((ephemeris) => ({ ...ephemeris, senders })) };
}

async function takeProducts(
  targets: TargetRegions,
  opened: OpenedFile,
  { productName, captureDate }: IntakeOptions,
  problems: ProblemList,
): Promise<Contents> {
  const isCapture = carriesProducts(opened.format);
  const { ssr = [], ...products } = await (isCapture
    ? readCapture(opened, captureDate, problems)
    : readProducts(opened, problems.add));
  const records = Object.values(products).reduce((sum, list) => sum + list.length, 0);
  if (records === 0 && !isCapture) throw problems.failure(opened.name, "holds no orbit, bias, coefficient or map");
  const [{ env, isFetched }, content] = [targets, encoded(products)];
  const corrections = ssr.length > 0 ? encodeProducts({ ...NO_PRODUCTS, ssr }) : null;
  let ssrStored = 0;
  const regions = await mapLimited(records + ssr.length > 0 ? allTargets(targets) : [], 1, async (region) => {
    if (records > 0) {
      const record = await storeProducts({ env, region }, content, productName, opened.name.split(/[\\/]/).pop());
      await builderOf({ env, region }).acceptProducts({ ...record, damaged: problems.count > 0 }, isFetched);
    }
    if (corrections) ssrStored = await builderOf({ env, region }).acceptSsr(corrections);
    return region.name;
  });
  release(content.bytes);
  if (ssrStored < ssr.length) {
    const reason = `${ssr.length - ssrStored} epochs of SSR are not of the last ${SETTLING_S / 3600} hours`;
    problems.add({ file: opened.name, line: null, reason });
  }
  return { stations: [], regions, stored: records + ssrStored, ...(ssrStored > 0 && { ssrEpochs: ssrStored }) };
}

async function take(targets: TargetRegions, file: InputFile, options: IntakeOptions): Promise<Receipt> {
  const problems = new ProblemList();
  const opened = await openFile(file, problems.add);
  const { format } = opened;
  const kind = KINDS_OF_FORMAT[format]?.find((held) => held === (options.kind ?? held));
  if (!kind) {
    await opened.close();
    throw wrongFormat(opened, `a file of ${options.kind ?? "observations, orbits, biases or maps"}`);
  }
  const contents =
    kind === "observations"
      ? await takeObservations(targets, opened, options, problems)
      : await takeProducts(targets, opened, options, problems);
  return { file: file.name, format, kind, ...contents, problems: problems.first, problemCount: problems.count };
}

/**
 * Stores what is good in a file, and lists the rest among the regions' rejects.
 * Throws a SlantwiseError if nothing was good; any other exception means that trying again may work.
 */
export async function takeFile(targets: TargetRegions, file: InputFile, options: IntakeOptions = {}): Promise<Receipt> {
  try {
    const receipt = await take(targets, file, options);
    if (receipt.problemCount > 0) {
      const more = receipt.problemCount > 1 ? ` (and ${receipt.problemCount - 1} more)` : "";
      const [{ line, reason }] = receipt.problems;
      await logReject(targets, receipt.regions, "damaged-file", file.name, whereAndWhy(line, reason) + more);
    }
    return receipt;
  } catch (error) {
    if (error instanceof SlantwiseError) {
      await logReject(targets, [], "refused-file", file.name, whereAndWhy(error.place.line, error.reason));
    }
    throw error;
  }
}
