// Reads a recording of a u-blox receiver's output.
import type { ObservationEpoch } from "../../../gnss/observations.ts";
import { mergeProducts, NO_PRODUCTS } from "../../../gnss/product-sets.ts";
import type { Products } from "../../../gnss/products.ts";
import type { InputFile, ProblemHandler } from "../../io/source.ts";
import type { UtcOffset } from "../../rinex/navigation-utc.ts";
import type { Selection } from "../../rinex/obs/collector.ts";
import { type RawEpoch, RawEpochs } from "../raw-epochs.ts";
import { isMessage, UBX, type UbxMessage, UbxScanner } from "./frames.ts";
import { MeasurementDecoder } from "./measurements.ts";
import { NavigationDecoder } from "./navigation.ts";
import { readSfrb, readSfrbx } from "./subframes.ts";

export interface BroadcastProducts extends Products {
  readonly utcOffsets: readonly UtcOffset[];
}

/** One pass over a log. Call `read` once; `messages` and `products` are complete when that has finished. */
export class UbxLog {
  /** Counts by class and id. */
  readonly messages = new Map<number, number>();
  private readonly scanner = new UbxScanner();
  private readonly measurements = new MeasurementDecoder();
  private readonly navigation = new NavigationDecoder();
  private readonly epochs: RawEpochs;
  private last: RawEpoch | null = null;

  constructor(
    private readonly file: InputFile,
    private readonly onProblem: ProblemHandler,
    selection: Selection = {},
  ) {
    this.epochs = new RawEpochs("mass-market", "u-blox", selection);
  }

  get products(): BroadcastProducts {
    const { utcOffsets, ...rest } = this.navigation.broadcast;
    return { ...mergeProducts([{ ...NO_PRODUCTS, ...rest }]), utcOffsets };
  }

  /** Why the log has no epochs, or null if it has some. */
  get whyEmpty(): string | null {
    if (this.last) return null;
    if (this.measurements.undated > 0) return "the receiver never decoded the date, so its measurements have no time";
    if (this.messages.has(UBX.rxmRawx) || this.messages.has(UBX.rxmRaw)) return "the receiver tracked no satellite";
    return "the log has no raw measurements: switch on UBX-RXM-RAWX, or use `slantwise follow`, which needs only fixes";
  }

  /** The epochs, in batches. */
  async *read(): AsyncGenerator<ObservationEpoch[]> {
    for await (const chunk of this.file.chunks) yield* this.batch(this.scanner.push(chunk));
    yield* this.batch(this.scanner.end());
    this.navigation.resolveWeeks(this.last?.time ?? null);
    const { badChecksums, isCutShort } = this.scanner;
    const { malformed } = this.measurements;
    const faults = [
      badChecksums > 0 && `UBX frames with a bad checksum, and skipped: ${badChecksums}`,
      malformed > 0 && `UBX messages too short for their measurements, and skipped: ${malformed}`,
      ...this.epochs.faults(),
      isCutShort && "the log ends inside a UBX frame, which is skipped",
    ];
    for (const reason of faults) if (reason) this.onProblem({ file: this.file.name, line: null, reason });
  }

  private *batch(pieces: readonly (UbxMessage | Uint8Array)[]): Generator<ObservationEpoch[]> {
    const epochs = pieces.filter(isMessage).flatMap((message) => this.take(message) ?? []);
    if (epochs.length > 0) yield epochs;
  }

  private take({ type, payload }: UbxMessage): ObservationEpoch | null {
    this.messages.set(type, (this.messages.get(type) ?? 0) + 1);
    const page = type === UBX.rxmSfrbx ? readSfrbx(payload) : type === UBX.rxmSfrb ? readSfrb(payload) : null;
    if (page) this.navigation.take(page);
    if (type !== UBX.rxmRawx && type !== UBX.rxmRaw) return null;
    const raw = type === UBX.rxmRawx ? this.measurements.rawx(payload) : this.measurements.raw(payload);
    if (!raw?.measurements.length) return null;
    this.last = raw;
    this.navigation.resolveWeeks(raw.time);
    return this.epochs.epochOf(raw);
  }
}

/** The ephemerides and coefficients that the receiver decoded, each once. */
export async function readUbxProducts(opened: InputFile, onProblem: ProblemHandler): Promise<BroadcastProducts> {
  const log = new UbxLog(opened, onProblem, { wanted: () => false });
  for await (const _ of log.read());
  return log.products;
}
