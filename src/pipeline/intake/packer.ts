import { SlantwiseError } from "../../errors.ts";
import { placeOf } from "../../gnss/frames.ts";
import { groupBy } from "../../gnss/statistics.ts";
import { addSeconds, formatUtc, type GpsTime, gpsNow, gpsTime } from "../../gnss/time.ts";
import { type ObservationBatch, sliceBatch } from "../../tomography/batch.ts";
import { builderOf, type RegionContext } from "../env.ts";
import { packPrefix, putByContent, timeInKey } from "../objects.ts";
import type { Origin, PackRecord, Sighting } from "../records/observation-ledger.ts";
import { encodePack, entriesOf, type PackEntry, stepOf } from "./pack.ts";

/** Times after `after`, up to and including `until`. */
export interface Span {
  readonly after: GpsTime;
  readonly until: GpsTime;
}

const HOUR_S = 3600;
const OLDEST_ACCEPTED_S = 24 * HOUR_S;
/** One observation from a receiver with a wrong date would otherwise pull the filter into the future. */
const CLOCK_SLACK_S = 90;
/** The range of the pack's times. */
const ALL_TIME: Span = { after: gpsTime(0), until: gpsTime(2 ** 32 - HOUR_S) };

/** The times of which the builder takes observations. */
export function acceptedSpan({ replay }: RegionContext): Span {
  return replay
    ? ALL_TIME
    : { after: addSeconds(gpsNow(), -OLDEST_ACCEPTED_S), until: addSeconds(gpsNow(), CLOCK_SLACK_S) };
}

interface Draft {
  readonly entries: PackEntry[];
  first: GpsTime;
  last: GpsTime;
}

/** Sorts batches into packs of an hour each, and writes those to R2. */
export class Packer {
  readonly sightings = new Map<string, Sighting>();
  epochsKept = 0;
  private epochsRefused = 0;
  private lateness: string | null = null;
  private readonly packs: PackRecord[] = [];
  private readonly drafts = new Map<number, Draft>();

  constructor(
    private readonly context: RegionContext,
    private readonly span: Span,
  ) {}

  get hoursHeld(): number {
    return this.drafts.size;
  }

  /** Why some epochs were left out; null if none was. */
  get refusal(): string | null {
    if (this.epochsRefused === 0) return this.lateness;
    const [after, until] = [this.span.after, this.span.until].map((time) => formatUtc(gpsTime(Math.round(time))));
    return `${this.epochsRefused} epochs are not dated between ${after} and ${until}`;
  }

  add(whole: ObservationBatch): void {
    const batch = sliceBatch(whole, this.span.after, this.span.until);
    this.epochsRefused += whole.epochs.length - batch.epochs.length;
    this.epochsKept += batch.epochs.length;
    // Hours as archives cut them, so that an hourly file makes one pack.
    for (const [hour, epochs] of groupBy(batch.epochs, ({ time }) => Math.floor(time / HOUR_S))) {
      this.addHour(hour, { ...batch, epochs });
    }
  }

  /** Writes what is left, and hands it all to the region's builder. Throws if all of it came too late. */
  async deliver(origin: Origin, file?: string): Promise<void> {
    await this.flush();
    const settledUntil = await builderOf(this.context).acceptObservations(origin, this.packs, [
      ...this.sightings.values(),
    ]);
    if (settledUntil === null || this.packs.every(({ first }) => first > settledUntil)) return;
    this.lateness = `epochs up to ${formatUtc(settledUntil)} came too late: those grids are settled`;
    if (this.packs.every(({ last }) => last <= settledUntil))
      throw new SlantwiseError("bad-input", this.lateness, { file });
  }

  /** Writes all but the `keep` hours that were begun last, which may yet grow. */
  async flush(keep = 0): Promise<void> {
    for (const [hour, { entries, first, last }] of this.drafts) {
      if (this.drafts.size <= keep) return;
      this.drafts.delete(hour);
      const prefix = `${packPrefix(this.context.region.name)}${timeInKey(stepOf(last))}-`;
      const key = await putByContent(this.context.env.STORE, prefix, encodePack(entries));
      this.packs.push({ key, first, last, stations: [...new Set(entries.map(({ station }) => station))] });
    }
  }

  private addHour(hour: number, batch: ObservationBatch): void {
    const { station, epochs } = batch;
    const [first, last] = [epochs[0].time, epochs[epochs.length - 1].time];
    const draft = this.drafts.get(hour) ?? { entries: [], first, last };
    draft.entries.push(...entriesOf(batch));
    if (first < draft.first) draft.first = first;
    if (last > draft.last) draft.last = last;
    this.drafts.set(hour, draft);
    if (last > (this.sightings.get(station)?.last ?? 0)) {
      this.sightings.set(station, { station, place: batch.positionM && placeOf(batch.positionM), last });
    }
  }
}
