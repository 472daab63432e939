// Reads a recording of a u-blox receiver's output.
import type { ObservationEpoch } from "../../../gnss/observations.ts";
import { mergeProducts, NO_PRODUCTS } from "../../../gnss/product-sets.ts";
import type { Products } from "../../../gnss/products.ts";
import type { InputFile, ProblemHandler } from "../../io/source.ts";
import type { UtcOffset } from "../../rinex/navigation-utc.ts";
import type { Selection } from "../../rinex/obs/collector.ts";
import { isMessage, UBX, type UbxMessage, UbxScanner } from "./frames.ts";
import { UbxRawDecoder } from "./raw.ts";

export interface BroadcastProducts extends Products {
  readonly utcOffsets: readonly UtcOffset[];
}

/** One pass over a log. Call `read` once; `messages` and `products` are complete when that has finished. */
export class UbxLog {
  /** Counts by class and id. */
  readonly messages = new Map<number, number>();
  private readonly scanner = new UbxScanner();
  private readonly decoder: UbxRawDecoder;

  constructor(
    private readonly file: InputFile,
    private readonly onProblem: ProblemHandler,
    selection: Selection = {},
  ) {
    this.decoder = new UbxRawDecoder(selection);
  }

  get products(): BroadcastProducts {
    const { utcOffsets, ...rest } = this.decoder.navigation.broadcast;
    return { ...mergeProducts([{ ...NO_PRODUCTS, ...rest }]), utcOffsets };
  }

  /** Why the log has no epochs, or null if it has some. */
  get whyEmpty(): string | null {
    if (this.decoder.hasEpochs) return null;
    if (this.decoder.measurements.undated > 0)
      return "the receiver never decoded the date, so its measurements have no time";
    if (this.messages.has(UBX.rxmRawx) || this.messages.has(UBX.rxmRaw)) return "the receiver tracked no satellite";
    return "the log has no raw measurements: switch on UBX-RXM-RAWX, or use `slantwise follow`, which needs only fixes";
  }

  /** The epochs, in batches. */
  async *read(): AsyncGenerator<ObservationEpoch[]> {
    for await (const chunk of this.file.chunks) yield* this.batch(this.scanner.push(chunk));
    yield* this.batch(this.scanner.end());
    this.decoder.resolveWeeks();
    const { badChecksums, isCutShort } = this.scanner;
    const { malformed, skipped } = this.decoder.measurements;
    const faults = [
      badChecksums > 0 && `UBX frames with a bad checksum, and skipped: ${badChecksums}`,
      malformed > 0 && `UBX messages too short for their measurements, and skipped: ${malformed}`,
      ...this.decoder.epochs.faults(),
      isCutShort && "the log ends inside a UBX frame, which is skipped",
    ];
    for (const reason of faults) if (reason) this.onProblem({ file: this.file.name, line: null, reason });
    skipped.report(this.file.name, "raw signals", this.onProblem);
  }

  private *batch(pieces: readonly (UbxMessage | Uint8Array)[]): Generator<ObservationEpoch[]> {
    const messages = pieces.filter(isMessage);
    for (const { type } of messages) this.messages.set(type, (this.messages.get(type) ?? 0) + 1);
    const epochs = messages.flatMap((message) => this.decoder.take(message) ?? []);
    if (epochs.length > 0) yield epochs;
  }
}

/** The ephemerides and coefficients that the receiver decoded, each once. */
export async function readUbxProducts(opened: InputFile, onProblem: ProblemHandler): Promise<BroadcastProducts> {
  const log = new UbxLog(opened, (problem) => problem.isNotice || onProblem(problem), { wanted: () => false });
  for await (const _ of log.read());
  return log.products;
}
