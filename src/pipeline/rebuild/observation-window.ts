import { SlantwiseError } from "../../errors.ts";
import type { Place } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type ObservationBatch, sliceBatch } from "../../tomography/batch.ts";
import { decodeBatch } from "../../tomography/batch-codec.ts";
import { spreadEvenly } from "../../tomography/thinning.ts";
import { mapLimited } from "../concurrency.ts";
import type { RegionContext } from "../env.ts";
import { decodePack, type PackEntry, stepOf } from "../intake/pack.ts";
import type { Span } from "../intake/packer.ts";
import { getBytes } from "../objects.ts";
import type { PackRecord } from "../records/observation-ledger.ts";
import type { Records } from "../records/records.ts";
import { fillGaps } from "./fill-gaps.ts";

/** Stations read for one run. A few more than the filter uses, so that it has stand-ins for those it quarantines. */
const ROSTER_SIZE = 110;
/** The platform's limit on open connections. */
const PARALLEL_READS = 6;

/** Seats stay taken while their stations deliver, since a change of station costs its arcs and its bias. */
function chooseRoster(
  present: ReadonlySet<string>,
  seated: readonly string[],
  places: ReadonlyMap<string, Place | null>,
): string[] {
  const stations = [...present].sort();
  const placed = stations.flatMap((station) => {
    const place = places.get(station);
    return place ? [{ station, place }] : [];
  });
  const spread = spreadEvenly(
    placed,
    ROSTER_SIZE,
    ({ place }) => place,
    ({ station }) => seated.includes(station),
  );
  // Stations with no position yet take the seats that are left.
  return [...new Set([...spread.map(({ station }) => station), ...stations])].slice(0, ROSTER_SIZE).sort();
}

async function readPack({ env }: RegionContext, records: Records, pack: PackRecord): Promise<PackEntry[]> {
  const { key } = pack;
  try {
    const bytes = await getBytes(env.STORE, key);
    if (!bytes) throw new SlantwiseError("missing-data", "the observation pack is gone");
    return decodePack(bytes);
  } catch (error) {
    if (!(error instanceof SlantwiseError)) throw error;
    records.journal.reject("damaged-object", key, error.message);
    // Once forgotten, it is taken as new if it is delivered again.
    records.observations.forget(key);
    records.jobs.refetchFiles(pack);
    return [];
  }
}

/** The observations of up to an hour of steps, still encoded. */
export class ObservationWindow {
  private constructor(
    /** In order of precedence. */
    private readonly entries: readonly PackEntry[],
    private readonly span: Span,
    readonly roster: readonly string[],
    readonly leftOut: readonly string[],
  ) {}

  static async load(
    context: RegionContext,
    records: Records,
    span: Span,
    seated: readonly string[],
  ): Promise<ObservationWindow> {
    const packs = records.observations.overlapping(span.after, span.until);
    const present = new Set(packs.flatMap(({ stations }) => stations));
    const places = new Map(records.observations.stations().map(({ station, place }) => [station, place]));
    const roster = new Set(chooseRoster(present, seated, places));
    const isWanted = ({ station, step }: PackEntry): boolean =>
      roster.has(station) && step > span.after && step <= stepOf(span.until);
    const wantedPacks = packs.filter(({ stations }) => stations.some((station) => roster.has(station)));
    const entries = await mapLimited(wantedPacks, PARALLEL_READS, async (pack) => {
      const wanted = (await readPack(context, records, pack)).filter(isWanted);
      // Copies, so that the rest of the pack can be freed.
      return wanted.map((entry) => ({ ...entry, batch: entry.batch.slice() }));
    });
    const leftOut = [...present].filter((station) => !roster.has(station));
    return new ObservationWindow(entries.flat(), span, [...roster], leftOut);
  }

  /** One batch for each station that has epochs in the step that ends at `epoch`, each sample in it once. */
  batchesAt(epoch: GpsTime): ObservationBatch[] {
    const entries = this.entries.filter(({ step }) => step === stepOf(epoch));
    return this.roster.flatMap((station) => {
      const [best, ...others] = entries
        .filter((entry) => entry.station === station)
        .map(({ batch }) => decodeBatch(batch));
      if (!best) return [];
      const batch = sliceBatch(others.reduce(fillGaps, best), this.span.after, epoch);
      return batch.epochs.length > 0 ? [batch] : [];
    });
  }
}
