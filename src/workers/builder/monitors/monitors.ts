// Scores the answers that users got on the stations that were withheld, and keeps the results.
import { decodeGrid } from "../../../corrections/grid/blob.ts";
import { GridIonosphere } from "../../../corrections/grid/grid-ionosphere.ts";
import { orbitsOf } from "../../../gnss/orbits/orbits.ts";
import type { Products } from "../../../gnss/products.ts";
import { summarise } from "../../../gnss/statistics.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime, gpsTime } from "../../../gnss/time.ts";
import { Klobuchar } from "../../../ionosphere/klobuchar.ts";
import { TecMaps } from "../../../ionosphere/tec-maps.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import { satelliteLevels } from "../../../tomography/validation/truth.ts";
import {
  byModel,
  MONITOR_DAYS,
  type MonitorHistory,
  type MonitorHour,
  monitorHistoryKey,
} from "../../shared/monitor-status.ts";
import type { RegionContext } from "../env.ts";
import { pacedWrite } from "../pacing.ts";
import type { Records } from "../records/records.ts";
import type { ServedGrid } from "../records/served-grids.ts";
import {
  type Adjustment,
  emptyLog,
  extendLog,
  type MonitorLog,
  type Served,
  type Sky,
  trialsOf,
} from "./monitor-log.ts";
import { adjustmentOf, debiased, meanScores, scoresOf } from "./scoring.ts";

const HOUR_S = 3600;
/** An hour is scored again this many times, as its arcs grow long enough and late files come. */
const REVISED_HOURS = 6;

const skies = new WeakMap<Products, Sky>();

function servedAt(time: GpsTime, { blob, adjustment }: ServedGrid, products: Products): Served {
  const grid = decodeGrid(blob);
  const models = {
    slantwise: new GridIonosphere(grid),
    klobuchar: grid.klobuchar && new Klobuchar(grid.klobuchar),
    map: new TecMaps(products.tecMaps),
  };
  return { ...adjustment, time, ageS: time - grid.epoch, models };
}

/** The monitors' logs during one slice of a rebuild. */
export class Monitors {
  private logs: Map<string, MonitorLog>;
  private isChanged = false;

  constructor(private readonly records: Records) {
    this.logs = new Map(records.get("monitorLogs"));
  }

  /** Keeps the logs of these stations only. */
  select(ids: readonly string[]): void {
    this.isChanged ||= ids.length !== this.logs.size || ids.some((id) => !this.logs.has(id));
    this.logs = new Map(ids.map((id) => [id, this.logs.get(id) ?? emptyLog()]));
  }

  adjustmentAt(epoch: GpsTime): Adjustment {
    return adjustmentOf([...this.logs.values()], epoch);
  }

  /** `grid` is what users got at `epoch`; null if there was none. */
  score(epoch: GpsTime, batches: readonly ObservationBatch[], products: Products, grid: ServedGrid | null): void {
    let served: Served | null | undefined;
    for (const batch of batches) {
      const log = this.logs.get(batch.station);
      if (!log || batch.epochs[batch.epochs.length - 1].time <= (log.time ?? 0)) continue;
      const sky = skies.get(products) ?? { orbits: orbitsOf(products), levelOf: satelliteLevels(products) };
      skies.set(products, sky);
      served ??= grid && servedAt(epoch, grid, products);
      extendLog(log, batch, sky, served);
      this.isChanged = true;
    }
  }

  /** Stores the logs, with the scores of the last day and of each hour that has ended. */
  save(): void {
    if (!this.isChanged) return;
    const { records, logs } = this;
    const newest = gpsTime(Math.max(0, ...Array.from(logs.values(), ({ time }) => time ?? 0)));
    const trials = byModel((model) => Array.from(logs.values(), (log) => debiased(trialsOf(log, model))));
    const daily = byModel((model) => trials[model].map((own) => scoresOf(own, true)));
    const meanAgeS = (isIn: (time: GpsTime) => boolean): number =>
      summarise(trials.slantwise.flat().flatMap(({ time, ageS }) => (isIn(time) ? [ageS] : []))).mean || 0;
    const status = {
      stations: [...logs.keys()].map((id, i) => ({ id, scores: byModel((model) => daily[model][i]) })),
      scores: byModel((model) => meanScores(daily[model])),
      ageS: meanAgeS(() => true),
      ...this.adjustmentAt(newest),
    };
    records.set("monitorLogs", [...logs]);
    records.set("monitors", logs.size > 0 ? status : null);

    // The last five-minute mark of an hour completes it.
    const end = floorTime(addSeconds(newest, 300), HOUR_S);
    const history = records.get("monitorHistory");
    if (end <= (history?.end ?? 0)) return;
    const revised = Array.from({ length: REVISED_HOURS }, (_, i): MonitorHour => {
      const start = addSeconds(end, (i - REVISED_HOURS) * HOUR_S);
      const isIn = (time: GpsTime): boolean => floorTime(time, HOUR_S) === start;
      const scores = byModel((model) =>
        meanScores(
          trials[model].map((own) =>
            scoresOf(
              own.filter(({ time }) => isIn(time)),
              false,
            ),
          ),
        ),
      );
      return { time: start, ageS: meanAgeS(isIn), scores };
    }).filter(({ scores }) => scores.slantwise);
    const isKept = ({ time }: MonitorHour): boolean =>
      end - time <= MONITOR_DAYS * DAY_S && !revised.some((hour) => hour.time === time);
    const hours = [...(history?.hours ?? []).filter(isKept), ...revised].sort((a, b) => a.time - b.time);
    records.set("monitorHistory", { end, hours });
  }
}

/** Writes the hourly scores for the edge, if an hour has been added. */
export async function publishMonitorHistory({ env, region }: RegionContext, records: Records): Promise<void> {
  const stored = records.get("monitors") && records.get("monitorHistory");
  if (!stored || stored.end === records.get("monitorHistoryPublished")) return;
  const history: MonitorHistory = { format: "slantwise-monitors", version: 1, hours: stored.hours };
  const key = monitorHistoryKey(region.name);
  await pacedWrite(key, () => env.STORE.put(key, JSON.stringify(history)));
  records.set("monitorHistoryPublished", stored.end);
}
