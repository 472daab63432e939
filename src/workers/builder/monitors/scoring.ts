// The monitors' scores, and the adjustment that follows from them.
import { L1_HZ, metersPerTecu, RAD_PER_DEG } from "../../../gnss/constants.ts";
import { designRow, weightOf } from "../../../gnss/dop.ts";
import { fitLinear } from "../../../gnss/least-squares.ts";
import { groupBy, quantile, summarise } from "../../../gnss/statistics.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { CLOCK_MASK_DEG, NS_PER_TECU, score } from "../../../tomography/validation/scores.ts";
import type { MonitorScores } from "../../shared/monitor-status.ts";
import { type Adjustment, type MonitorLog, type MonitorTrial, trialsOf } from "./monitor-log.ts";

export const NO_ADJUSTMENT: Adjustment = { sigmaScale: 1, mapWeight: 0 };

/** With fewer, a fix is too weak for a receiver to report. */
const MIN_FIX_SATELLITES = 6;
/** Errors persist for about an hour, so a shorter span would widen the sigmas by chance. */
const WIDENING_S = 2 * 3600;
const LEANING_S = 6 * 3600;
/** An hour's worth. */
const MIN_RAYS = 60;
/** With no bias product, the truth is too poor to tell which model is the better. */
const MAX_TRUTH_SIGMA_TECU = 5;
const MAX_SIGMA_SCALE = 10;
/** Some of the image must stay in the answers, or the monitors could not see it recover. */
const MAX_MAP_WEIGHT = 0.8;

const meanOf = <Item>(items: readonly Item[], value: (item: Item) => number): number =>
  summarise(items.map(value)).mean;
const errorOf = ({ errorTecu }: MonitorTrial): number => errorTecu;

/** Less their mean, which is the receiver's unknown code bias. */
export function debiased(trials: readonly MonitorTrial[]): MonitorTrial[] {
  const biasTecu = meanOf(trials, errorOf);
  return trials.map((trial) => ({ ...trial, errorTecu: trial.errorTecu - biasTecu }));
}

/** How far one epoch's slant errors move a code fix on L1. NaN if there are too few. */
function positionErrorM(trials: readonly MonitorTrial[]): number {
  const rows = trials.map(({ ray }) => designRow(ray.direction, "mobile"));
  const weights = trials.map(({ ray }) => weightOf(ray.direction.elevationRad));
  const fit = trials.length >= MIN_FIX_SATELLITES ? fitLinear(rows, trials.map(errorOf), weights) : null;
  return fit ? Math.hypot(...fit.unknowns.slice(0, 3)) * metersPerTecu(L1_HZ) : Number.NaN;
}

const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);

/** The scores of some or all of one station's `debiased` trials. dSTEC needs whole arcs. */
export function scoresOf(trials: readonly MonitorTrial[], hasWholeArcs: boolean): MonitorScores | null {
  if (trials.length === 0) return null;
  const epochs = [...groupBy(trials, ({ time }) => time).values()];
  const isHigh = ({ ray }: MonitorTrial): boolean => ray.direction.elevationRad >= CLOCK_MASK_DEG * RAD_PER_DEG;
  const clock = summarise(epochs.map((epoch) => meanOf(epoch.filter(isHigh), errorOf)));
  const isWithin = ({ errorTecu, sigmaTecu, ray }: MonitorTrial): number =>
    Number(Math.abs(errorTecu) <= 2 * Math.hypot(sigmaTecu, ray.sigmaTecu));
  return {
    rays: trials.length,
    slantTecu: summarise(trials.map(errorOf)).rms,
    dstecTecu: hasWholeArcs ? finite(score(trials).dstecTecu) : null,
    clockNs: finite(clock.rms * NS_PER_TECU),
    positionM: finite(summarise(epochs.map(positionErrorM)).rms),
    within2Sigma: meanOf(trials, isWithin),
  };
}

/** The plain mean over stations, as `validate` takes it. */
export function meanScores(each: readonly (MonitorScores | null)[]): MonitorScores | null {
  const all = each.filter((scores) => scores !== null);
  const mean = (name: keyof MonitorScores): number => meanOf(all, (scores) => scores[name] ?? Number.NaN);
  if (all.length === 0) return null;
  return {
    rays: all.reduce((sum, { rays }) => sum + rays, 0),
    slantTecu: mean("slantTecu"),
    dstecTecu: finite(mean("dstecTecu")),
    clockNs: finite(mean("clockNs")),
    positionM: finite(mean("positionM")),
    within2Sigma: mean("within2Sigma"),
  };
}

/** 1 while 90% of errors are within twice the unwidened sigma. Otherwise the factor that would bring 95% within. */
function sigmaScaleOf(trials: readonly MonitorTrial[]): number {
  const needed = trials.map(
    ({ errorTecu, sigmaTecu, sigmaScale, ray }) =>
      (sigmaScale * Math.sqrt(Math.max(0, (errorTecu / 2) ** 2 - ray.sigmaTecu ** 2))) / sigmaTecu,
  );
  return quantile(needed, 0.9) > 1 ? Math.min(MAX_SIGMA_SCALE, quantile(needed, 0.95)) : 1;
}

/** The least-squares weight of the map, once the answers have been worse than it. */
function mapWeightOf(served: readonly MonitorTrial[], map: readonly MonitorTrial[]): number {
  const mapErrors = new Map(map.map(({ ray, errorTecu }) => [ray.direction, errorTecu]));
  const pairs = served.flatMap(({ ray, errorTecu }) => {
    const theirs = mapErrors.get(ray.direction);
    return theirs === undefined || ray.sigmaTecu > MAX_TRUTH_SIGMA_TECU
      ? []
      : [{ ours: errorTecu, gap: errorTecu - theirs }];
  });
  const step = meanOf(pairs, ({ ours, gap }) => ours * gap) / meanOf(pairs, ({ gap }) => gap * gap);
  const applied = meanOf(served, ({ mapWeight }) => mapWeight);
  // A step of over a half means that the map had the smaller RMS.
  if (pairs.length < MIN_RAYS || !(applied > 0 ? Number.isFinite(step) : step > 0.5)) return 0;
  return Math.max(0, Math.min(MAX_MAP_WEIGHT, applied + step * (1 - applied)));
}

/** The lower median, so that one faulty monitor among several changes nothing. */
const lowerMedian = (values: number[]): number => values.sort((a, b) => a - b)[(values.length - 1) >> 1];

/** Each monitor's spans end at its own newest sample. One that is silent at `epoch` for longer than that is ignored. */
export function adjustmentOf(logs: readonly MonitorLog[], epoch: GpsTime): Adjustment {
  const each = logs.flatMap((log) => {
    const end = log.time ?? 0;
    const [served, map] = (["slantwise", "map"] as const).map((model) => debiased(trialsOf(log, model)));
    const [recent, longer] = [WIDENING_S, LEANING_S].map((spanS) => served.filter(({ time }) => end - time < spanS));
    if (recent.length < MIN_RAYS || epoch - end > WIDENING_S) return [];
    return [{ sigmaScale: sigmaScaleOf(recent), mapWeight: mapWeightOf(longer, map) }];
  });
  if (each.length === 0) return NO_ADJUSTMENT;
  return {
    sigmaScale: lowerMedian(each.map(({ sigmaScale }) => sigmaScale)),
    mapWeight: lowerMedian(each.map(({ mapWeight }) => mapWeight)),
  };
}
