import { SlantwiseError } from "../../../errors.ts";
import { placeOf } from "../../../gnss/frames.ts";
import { groupBy } from "../../../gnss/statistics.ts";
import { addSeconds, formatUtc, type GpsTime, gpsNow, gpsTime } from "../../../gnss/time.ts";
import { type ObservationBatch, sliceBatch } from "../../../observations/batch.ts";
import type { Region } from "../../shared/regions.ts";
import { allFinished } from "../concurrency.ts";
import { builderOf } from "../env.ts";
import { packPrefix, putByContent, timeInKey } from "../objects.ts";
import type { Origin, PackRecord, StationArrival } from "../records/observation-ledger.ts";
import { encodePack, entriesOf, type PackEntry, stepOf } from "./pack.ts";
import { offerDistant, regionsAt, regionsNear, type TargetRegions } from "./target-regions.ts";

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
export function acceptedSpan({ replay }: { readonly replay: boolean }): Span {
  return replay
    ? ALL_TIME
    : { after: addSeconds(gpsNow(), -OLDEST_ACCEPTED_S), until: addSeconds(gpsNow(), CLOCK_SLACK_S) };
}

/** One station's epochs in one hour, and their target regions. */
interface Part extends StationArrival {
  readonly first: GpsTime;
  readonly entries: readonly PackEntry[];
  readonly regions: readonly Region[];
  /** Those that may use it for their range filter alone. */
  readonly distant: readonly Region[];
}

/** One region's part of a delivery. */
interface RegionDelivery {
  readonly region: Region;
  readonly packs: PackRecord[];
  readonly arrivals: StationArrival[];
}

const lastOf = (parts: readonly Part[]): GpsTime => gpsTime(parts.reduce((most, { last }) => Math.max(most, last), 0));

function recordOf(key: string, parts: readonly Part[]): PackRecord {
  const first = gpsTime(parts.reduce((least, part) => Math.min(least, part.first), Number.POSITIVE_INFINITY));
  return { key, first, last: lastOf(parts), stations: [...new Set(parts.map(({ station }) => station))] };
}

/** Adds a pack to the delivery of each region that reads some of its parts. */
function addPack(
  deliveries: Map<string, RegionDelivery>,
  key: string,
  parts: readonly Part[],
  readersOf: (part: Part) => readonly Region[],
): void {
  for (const [name, region] of new Map(parts.flatMap(readersOf).map((region) => [region.name, region]))) {
    const own = parts.filter((part) => readersOf(part).some((reader) => reader.name === name));
    const delivery = deliveries.get(name) ?? { region, packs: [], arrivals: [] };
    delivery.packs.push(recordOf(key, own));
    for (const { station, place, last } of own) delivery.arrivals.push({ station, place, last });
    deliveries.set(name, delivery);
  }
}

/** Sorts batches into packs of an hour each, and writes each to R2 once, however many regions will read it. */
export class Packer {
  epochsKept = 0;
  private epochsRefused = 0;
  private lateness: string | null = null;
  private readonly names = new Set<string>();
  private readonly deliveries = new Map<string, RegionDelivery>();
  private readonly distant = new Map<string, RegionDelivery>();
  private readonly pending = new Map<number, Part[]>();

  constructor(
    private readonly targets: TargetRegions,
    private readonly span: Span,
  ) {}

  get hoursHeld(): number {
    return this.pending.size;
  }

  get stations(): string[] {
    return [...this.names];
  }

  /** Those that get some of what has been written. */
  get regions(): string[] {
    return [...this.deliveries.keys()];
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
    const { station, positionM } = batch;
    const place = positionM && placeOf(positionM);
    const regions = regionsAt(this.targets, place);
    const distant = regionsNear(this.targets, place).filter(({ name }) => !regions.some((own) => own.name === name));
    // Hours as archives cut them, so that an hourly file makes one pack.
    for (const [hour, epochs] of groupBy(batch.epochs, ({ time }) => Math.floor(time / HOUR_S))) {
      const [first, last] = [epochs[0].time, epochs[epochs.length - 1].time];
      const parts = this.pending.get(hour) ?? [];
      parts.push({ station, place, first, last, regions, distant, entries: entriesOf({ ...batch, epochs }) });
      this.pending.set(hour, parts);
      this.names.add(station);
    }
  }

  /** Writes what is left, and hands it all to the regions' builders. Throws if all of it came too late for them all. */
  async deliver(origin: Origin, file?: string): Promise<void> {
    await this.flush();
    const { env, isFetched } = this.targets;
    let isAnyUsed = false;
    const calls = Array.from(this.deliveries.values(), async ({ region, packs, arrivals }) => {
      const settled = await builderOf({ env, region }).acceptObservations({ origin, packs, arrivals }, isFetched);
      isAnyUsed ||= packs.some(({ last }) => last > (settled ?? 0));
      if (settled !== null && packs.some(({ first }) => first <= settled))
        this.lateness = `epochs up to ${formatUtc(settled)} came too late: those grids are settled`;
    });
    const offers = Array.from(this.distant.values(), ({ region, ...delivery }) =>
      offerDistant(this.targets, region, { origin, ...delivery }),
    );
    await allFinished([...calls, ...offers]);
    if (!isAnyUsed && this.lateness) throw new SlantwiseError("bad-input", this.lateness, { file });
  }

  /** Writes all but the `keep` hours that were begun last, which may yet grow. */
  async flush(keep = 0): Promise<void> {
    for (const [hour, parts] of this.pending) {
      if (this.pending.size <= keep) return;
      this.pending.delete(hour);
      // All regions expire packs at the same age, so any region's prefix will do.
      const prefix = `${packPrefix(parts[0].regions[0].name)}${timeInKey(stepOf(lastOf(parts)))}-`;
      const pack = encodePack(parts.flatMap(({ entries }) => entries));
      const key = await putByContent(this.targets.env.STORE, prefix, pack);
      addPack(this.deliveries, key, parts, ({ regions }) => regions);
      addPack(this.distant, key, parts, ({ distant }) => distant);
    }
  }
}
