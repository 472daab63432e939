import { SlantwiseError } from "../../../errors.ts";
import { groupBy } from "../../../gnss/statistics.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { type ObservationBatch, sliceBatch } from "../../../observations/batch.ts";
import { decodeBatch } from "../../../observations/batch-codec.ts";
import { identify, type KnownStation } from "../../../observations/station-identity.ts";
import { getBytes } from "../../shared/store.ts";
import { mapLimited } from "../concurrency.ts";
import { type RegionContext, schedulerOf } from "../env.ts";
import { decodePack, type PackEntry, stepOf } from "../intake/pack.ts";
import type { Span } from "../intake/packer.ts";
import type { ObservationLedger, PackRecord } from "../records/observation-ledger.ts";
import type { Records } from "../records/records.ts";
import { fillGaps } from "./fill-gaps.ts";
import { chooseStationSet } from "./station-set.ts";

/** The platform's limit on open connections. */
const PARALLEL_READS = 6;

const joined = (batches: readonly ObservationBatch[]): ObservationBatch => batches.reduce(fillGaps);

async function readPack(
  { env }: RegionContext,
  records: Records,
  ledger: ObservationLedger,
  pack: PackRecord,
): Promise<PackEntry[]> {
  const { key } = pack;
  try {
    const bytes = await getBytes(env.STORE, key);
    if (!bytes) throw new SlantwiseError("missing-data", "the observation pack is gone");
    return decodePack(bytes);
  } catch (error) {
    if (!(error instanceof SlantwiseError)) throw error;
    await schedulerOf(env).refetch(pack);
    records.journal.reject("damaged-object", key, error.message);
    // Once forgotten, it is taken as new if it is delivered again.
    ledger.forget(key);
    return [];
  }
}

/** Which stations to read. */
interface Choice {
  /** The set of the slice before. */
  readonly previous: readonly string[];
  readonly maxSites: number;
  /** Names that are read in any case, and names that are not. */
  readonly included?: readonly string[];
  readonly excluded?: readonly string[];
}

/** The observations of up to an hour of steps, still encoded. */
export class ObservationWindow {
  private constructor(
    /** In order of precedence. */
    private readonly entries: readonly PackEntry[],
    private readonly span: Span,
    readonly stationSet: readonly string[],
    readonly leftOut: readonly string[],
  ) {}

  static async load(
    context: RegionContext,
    records: Records,
    ledger: ObservationLedger,
    span: Span,
    { previous, maxSites, included = [], excluded = [] }: Choice,
  ): Promise<ObservationWindow> {
    const packs = ledger.overlapping(span.after, span.until);
    const present = new Set(packs.flatMap(({ stations }) => stations));
    for (const name of excluded) present.delete(name);
    const chosen = chooseStationSet(present, previous, ledger.sources(), maxSites);
    const stationSet = new Set([...chosen, ...included.filter((name) => present.has(name))]);
    const isWanted = ({ station, step }: PackEntry): boolean =>
      stationSet.has(station) && step > span.after && step <= stepOf(span.until);
    const wantedPacks = packs.filter(({ stations }) => stations.some((station) => stationSet.has(station)));
    const entries = await mapLimited(wantedPacks, PARALLEL_READS, async (pack) => {
      // A pack may also hold other regions' stations.
      const own = (await readPack(context, records, ledger, pack)).filter(({ station }) =>
        pack.stations.includes(station),
      );
      // Copies, so that the rest of the pack can be freed.
      return own.filter(isWanted).map((entry) => ({ ...entry, batch: entry.batch.slice() }));
    });
    const leftOut = [...present].filter((station) => !stationSet.has(station));
    return new ObservationWindow(entries.flat(), span, [...stationSet], leftOut);
  }

  /** One batch for each station that has epochs in the step that ends at `epoch`, each sample in it once. */
  stationsAt(
    epoch: GpsTime,
    before: readonly KnownStation[],
  ): { batches: ObservationBatch[]; known: readonly KnownStation[] } {
    const all = this.entries.filter(({ step }) => step === stepOf(epoch)).map(({ batch }) => decodeBatch(batch));
    // A stream's posts are joined first, so that there are few batches to tell apart.
    const sources = groupBy(all, ({ station, positionM: at }) => `${station} ${at?.x} ${at?.y} ${at?.z}`);
    const cut = Array.from(sources.values(), (batches) => sliceBatch(joined(batches), this.span.after, epoch));
    const { stations, known } = identify(
      before,
      cut.filter(({ epochs }) => epochs.length > 0),
      epoch,
    );
    return { batches: stations.map(joined), known };
  }
}
