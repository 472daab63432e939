// Reads a recorded RTCM 3 stream.
import { SlantwiseError } from "../../errors.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import { mergeSsr, type SsrEpoch } from "../../gnss/orbits/ssr.ts";
import { mergeProducts, NO_PRODUCTS } from "../../gnss/product-sets.ts";
import type { Products } from "../../gnss/products.ts";
import { DAY_S, type GpsTime, gpsFromWeek, gpsNow } from "../../gnss/time.ts";
import type { InputFile, ProblemHandler } from "../io/source.ts";
import { BesideRtcm } from "../receivers/ubx/beside-rtcm.ts";
import { unlessMalformed } from "./bits.ts";
import { CAPTURE_DATE_FLAG, type Dating, dateCapture, dayOf } from "./dating.ts";
import { type Decoded, type DecoderOptions, RtcmDecoder, readObservationHeader } from "./decoder.ts";
import { isEphemerisType } from "./ephemerides.ts";
import { MESSAGE_FAULTS, type MessageFault } from "./faults.ts";
import { FrameScanner, messageType } from "./frames.ts";
import { ReplyReader } from "./reply.ts";
import { readSsr, ssrKindOf } from "./ssr/messages.ts";
import { type SsrSummary, SsrTally } from "./ssr/summary.ts";
import { isVtec } from "./vtec.ts";

export interface CaptureOptions extends Pick<DecoderOptions, "wanted" | "everyS" | "ssrEveryS"> {
  /** A time within three days of the start, for a capture whose messages do not give its week. */
  readonly captureDate?: GpsTime;
}

/** What a capture held, besides its epochs and ephemerides. */
export interface CaptureSummary {
  /** Counts by message number. */
  readonly messages: Readonly<Record<number, number>>;
  readonly badCrc: number;
  readonly skippedBytes: number;
  /** Null if nothing gave the week; epochs and ephemerides cannot then be read. */
  readonly datedBy: Dating["source"] | null;
  /** Absent where there is no SSR. */
  readonly ssr?: readonly SsrSummary[];
}

/** Read ahead for a date and the station's description: about half an hour of MSM7 at 1 Hz. */
const HEAD_BYTES = 2 * 2 ** 20;
const TEXT_HEAD_BYTES = 16 * 2 ** 10;
/** Bounds how many epochs are decoded at once. */
const MESSAGES_PER_BATCH = 512;

/** One pass over a capture. Call `read` once; `summary` is complete when that has finished. */
export class RtcmCapture {
  /** It holds maps of TEC, which were not read since nothing gave the week. */
  hasUndatedMaps = false;
  private readonly scanner = new FrameScanner();
  private readonly messages: Record<number, number> = {};
  private readonly firstBytes: number[] = [];
  private readonly beside = new BesideRtcm();
  private readonly tally = new SsrTally();
  private dating: Dating | null = null;

  constructor(
    private readonly file: InputFile,
    private readonly onProblem: ProblemHandler,
    private readonly options: CaptureOptions = {},
  ) {}

  get summary(): CaptureSummary {
    const { badCrc } = this.scanner;
    const skippedBytes = Math.max(0, this.scanner.skippedBytes - this.beside.nmeaBytes);
    const ssr = this.tally.summaries;
    const datedBy = this.dating?.source ?? null;
    return { messages: this.messages, badCrc, skippedBytes, datedBy, ...(ssr.length > 0 && { ssr }) };
  }

  /**
   * Yields what the messages hold. If the week cannot be told it counts them, then throws "missing-data", unless they
   * are only SSR, whose times are then off by whole weeks.
   */
  async *read(): AsyncGenerator<Decoded> {
    for await (const decoded of this.decode()) {
      for (const epoch of decoded.ssr) this.tally.add(epoch);
      yield decoded;
    }
  }

  private async *decode(): AsyncGenerator<Decoded> {
    const batches = this.payloadBatches();
    try {
      const head = await takeHead(batches);
      const decoder = this.startDecoder(head.flat());
      const undated = decoder ? null : this.undatedDecoder(head.flat());
      for (const source of [head, batches]) {
        for await (const payloads of source) {
          if (decoder) yield decoder.push(payloads);
          else if (undated) yield { ...nothing(), ssr: undated.push(payloads.filter(ssrKindOf)).ssr };
        }
      }
      const used = decoder ?? undated;
      if (used) yield { ...nothing(), epochs: used.flush(), ssr: used.flushSsr() };
      this.reportFaults(used);
      if (!decoder && head.some((payloads) => payloads.some(needsWeek))) {
        const reason = `no message or file name gives the week of this RTCM capture; add ${CAPTURE_DATE_FLAG} YYYY-MM-DD`;
        throw new SlantwiseError("missing-data", reason, { file: this.file.name });
      }
      this.hasUndatedMaps = !decoder && head.some((payloads) => payloads.some(isVtec));
    } finally {
      await batches.return(undefined);
    }
  }

  private async *payloadBatches(): AsyncGenerator<Uint8Array[]> {
    const reply = new ReplyReader();
    const scan = (parts: Uint8Array[]): Uint8Array[] => parts.flatMap((part) => this.scanner.push(part));
    for await (const chunk of this.file.chunks) {
      this.firstBytes.push(...chunk.subarray(0, TEXT_HEAD_BYTES - this.firstBytes.length));
      yield* this.counted(scan(reply.push(chunk).flatMap((part) => this.beside.push(part))));
    }
    yield* this.counted([...scan(this.beside.end()), ...this.scanner.end()]);
  }

  private *counted(payloads: Uint8Array[]): Generator<Uint8Array[]> {
    for (const type of payloads.map((payload) => messageType(payload))) {
      this.messages[type] = (this.messages[type] ?? 0) + 1;
    }
    for (let at = 0; at < payloads.length; at += MESSAGES_PER_BATCH) yield payloads.slice(at, at + MESSAGES_PER_BATCH);
  }

  private startDecoder(head: readonly Uint8Array[]): RtcmDecoder | null {
    const { captureDate } = this.options;
    const firstBytes = Uint8Array.from(this.firstBytes);
    const now = gpsNow();
    const receiverDate = this.beside.date;
    this.dating = dateCapture({ fileName: this.file.name, captureDate, receiverDate, payloads: head, firstBytes, now });
    if (!this.dating) return null;
    const { near, source, ambiguity } = this.dating;
    if (ambiguity)
      this.report(`read as of ${dayOf(near)}, but ${ambiguity}; ${CAPTURE_DATE_FLAG} YYYY-MM-DD settles it`);
    if (captureDate !== undefined && Math.abs(near - captureDate) > 3.5 * DAY_S) {
      this.report(`its messages date it ${dayOf(near)}, so ${CAPTURE_DATE_FLAG} ${dayOf(captureDate)} is not used`);
    }
    // The position and channels come only every so often, but hold from the first epoch.
    const decoder = new RtcmDecoder({ ...this.options, near });
    decoder.preview(head);
    if (source !== "messages" && Math.abs(decoder.near - near) > DAY_S) {
      const mismatch = `the ${source} says ${dayOf(near)}, but the first epoch is on another day of the week`;
      this.report(`${mismatch}; read as of ${dayOf(decoder.near)}`);
    }
    return decoder;
  }

  /** SSR can be dated later, by the ephemerides that it names. Until then it is put in GPS week 1. */
  private undatedDecoder(head: readonly Uint8Array[]): RtcmDecoder | null {
    const first = head
      .filter(ssrKindOf)
      .flatMap((payload) => unlessMalformed(() => readSsr(payload)) ?? [])
      .at(0);
    return first ? new RtcmDecoder({ ...this.options, near: gpsFromWeek(1, first.secondOfWeek) }) : null;
  }

  private reportFaults(decoder: RtcmDecoder | null): void {
    const { badCrc, skippedBytes } = this.summary;
    if (badCrc > 0) this.report(`RTCM frames with a bad CRC, and skipped: ${badCrc}`);
    if (skippedBytes > 0) this.report(`bytes outside any RTCM frame, and skipped: ${skippedBytes}`);
    for (const [fault, count] of Object.entries(decoder?.faults ?? {}) as [MessageFault, number][]) {
      // Every stream has messages that are of no use here; they are no damage.
      if (count > 0 && fault !== "unknown") this.report(`RTCM messages ${MESSAGE_FAULTS[fault]}: ${count}`);
    }
  }

  private report(reason: string): void {
    this.onProblem({ file: this.file.name, line: null, reason });
  }
}

const nothing = (): Decoded => ({ epochs: [], ephemerides: [], tecMaps: [], ssr: [] });

const needsWeek = (payload: Uint8Array): boolean =>
  isEphemerisType(messageType(payload)) || unlessMalformed(() => readObservationHeader(payload)) !== null;

async function takeHead(batches: AsyncIterator<Uint8Array[]>): Promise<Uint8Array[][]> {
  const head: Uint8Array[][] = [];
  // Each view costs about 100 bytes besides its payload.
  for (let bytes = 0; bytes < HEAD_BYTES; ) {
    const { done, value } = await batches.next();
    if (done) break;
    head.push(value);
    for (const payload of value) bytes += Math.max(100, payload.length);
  }
  return head;
}

/** A capture's epochs, in batches. */
export async function* readRtcmObservations(
  opened: InputFile,
  onProblem: ProblemHandler,
  options: CaptureOptions = {},
): AsyncGenerator<ObservationEpoch[]> {
  for await (const { epochs } of new RtcmCapture(opened, onProblem, options).read()) {
    if (epochs.length > 0) yield epochs;
  }
}

/** A capture's ephemerides, each once, its maps of TEC, and its SSR corrections. */
export async function readRtcmProducts(
  opened: InputFile,
  onProblem: ProblemHandler,
  options: Pick<CaptureOptions, "captureDate" | "ssrEveryS"> = {},
): Promise<Products> {
  let products = NO_PRODUCTS;
  const capture = new RtcmCapture(opened, onProblem, { ...options, everyS: DAY_S, ssrEveryS: options.ssrEveryS ?? 0 });
  const corrections: SsrEpoch[] = [];
  for await (const { ephemerides, tecMaps, ssr } of capture.read()) {
    corrections.push(...ssr);
    if (ephemerides.length + tecMaps.length === 0) continue;
    products = mergeProducts([products, { ...NO_PRODUCTS, ephemerides, tecMaps }]);
  }
  if (capture.hasUndatedMaps) {
    const reason = `its maps of TEC are not used, as nothing gives their week; add ${CAPTURE_DATE_FLAG} YYYY-MM-DD`;
    onProblem({ file: opened.name, line: null, reason });
  }
  if (corrections.length === 0) return products;
  if (capture.summary.datedBy === null) return { ...products, undatedSsr: [corrections] };
  return { ...products, ...mergeSsr([{ ephemerides: [], ssr: corrections }]) };
}
