// One monitor's last day: its slant TEC, levelled as `validate` levels it, beside each model's answers.
import type { OrbitSource } from "../../../gnss/ephemeris.ts";
import { type Direction, Site } from "../../../gnss/frames.ts";
import type { IonosphereModel } from "../../../gnss/model/ionosphere.ts";
import { type SatelliteId, systemOf } from "../../../gnss/satellites.ts";
import { DAY_S, type GpsTime } from "../../../gnss/time.ts";
import type { ObservationBatch, TecSample } from "../../../observations/batch.ts";
import { extendTrack, MAX_GAP_S, startTrack, type Track } from "../../../tomography/network/track.ts";
import type { Trial } from "../../../tomography/validation/scores.ts";
import { LEAST_POINTS, MASK_RAD, type satelliteLevels } from "../../../tomography/validation/truth.ts";
import { MONITOR_MODELS, type MonitorModel } from "../../shared/monitor-status.ts";

/** What the monitors had done to a grid. */
export interface Adjustment {
  readonly sigmaScale: number;
  /** The least weight of the global map in the forecast. */
  readonly mapWeight: number;
}

/** The answers that users got at one time. */
export interface Served extends Adjustment {
  readonly time: GpsTime;
  readonly ageS: number;
  readonly models: Readonly<Record<MonitorModel, IonosphereModel | null>>;
}

interface Ray extends Direction, Omit<Served, "models"> {
  readonly phaseTecu: number;
  /** In the order of `MONITOR_MODELS`. */
  readonly answers: readonly (readonly [tecu: number, sigmaTecu: number] | null)[];
}

/** A GPS arc with no possible slip. */
interface Arc {
  readonly id: SatelliteId;
  readonly codes: string;
  readonly track: Track;
  /** Of the satellite's code bias. */
  readonly biasTecu: number;
  readonly sigmaTecu: number;
  /** Sums over the samples above the mask, weighted by sin² elevation. */
  samples: number;
  weight: number;
  codeMinusPhaseTecu: number;
  rays: Ray[];
}

/** Plain data, stored as it is. */
export interface MonitorLog {
  readonly version: 1;
  /** Of the newest sample. Earlier ones are ignored, so a repeated step counts nothing twice. */
  time: GpsTime | null;
  arcs: Arc[];
}

export interface MonitorTrial extends Trial, Omit<Served, "models"> {}

export interface Sky {
  readonly orbits: OrbitSource;
  readonly levelOf: ReturnType<typeof satelliteLevels>;
}

export const emptyLog = (): MonitorLog => ({ version: 1, time: null, arcs: [] });

/** The sample's arc, extended or new. Null if the satellite's bias is unknown. */
function arcOf(log: MonitorLog, time: GpsTime, sample: TecSample, levelOf: Sky["levelOf"]): Arc | null {
  const { id, codes } = sample;
  const open = log.arcs.findLast((arc) => arc.id === id);
  if (open?.codes === codes && extendTrack(open.track, time, sample) === "smooth") return open;
  const level = levelOf(id, codes, time);
  if (!level) return null;
  const arc = { id, codes, track: startTrack(time, sample), ...level };
  return log.arcs[log.arcs.push({ ...arc, samples: 0, weight: 0, codeMinusPhaseTecu: 0, rays: [] }) - 1];
}

/** Adds a step's samples, and the served answers for the rays at their time. */
export function extendLog(
  log: MonitorLog,
  { positionM, epochs }: ObservationBatch,
  sky: Sky,
  served: Served | null,
): void {
  if (!positionM) return;
  const site = Site.fromEcef(positionM);
  for (const { time, samples } of epochs.filter((epoch) => epoch.time > (log.time ?? 0))) {
    log.time = time;
    for (const sample of samples.filter(({ id }) => systemOf(id) === "G")) {
      const arc = arcOf(log, time, sample, sky.levelOf);
      const satelliteM = sky.orbits.stateAt(sample.id, time)?.positionM;
      const direction = satelliteM && site.directionTo(satelliteM);
      if (!arc || !direction || direction.elevationRad < MASK_RAD) continue;
      const weight = Math.sin(direction.elevationRad) ** 2;
      arc.samples++;
      arc.weight += weight;
      arc.codeMinusPhaseTecu += weight * arc.track.codeMinusPhaseTecu;
      if (time !== served?.time) continue;
      const { models, ...grid } = served;
      const answers = MONITOR_MODELS.map((name) => {
        const answer = models[name]?.slant(site, direction, time);
        return answer ? ([answer.tecu, answer.sigmaTecu] as const) : null;
      });
      arc.rays.push({ ...grid, ...direction, phaseTecu: arc.track.phaseTecu, answers });
    }
  }
  const now = log.time ?? 0;
  for (const arc of log.arcs) arc.rays = arc.rays.filter(({ time }) => now - time < DAY_S);
  log.arcs = log.arcs.filter(
    ({ track, samples, rays }) => now - track.time <= MAX_GAP_S || (samples >= LEAST_POINTS && rays.length > 0),
  );
}

/** One model's errors on the arcs that are long enough to level. They still hold the receiver's code bias. */
export function trialsOf({ arcs }: MonitorLog, model: MonitorModel): MonitorTrial[] {
  const index = MONITOR_MODELS.indexOf(model);
  return arcs.flatMap(({ samples, weight, codeMinusPhaseTecu, biasTecu, sigmaTecu, rays }, arc) =>
    (samples < LEAST_POINTS ? [] : rays).flatMap((ray) => {
      const [{ time, ageS, sigmaScale, mapWeight }, answer] = [ray, ray.answers[index]];
      if (!answer) return [];
      const tecu = ray.phaseTecu + codeMinusPhaseTecu / weight + biasTecu;
      const truth = { time, arc, direction: ray, tecu, sigmaTecu };
      return [{ ray: truth, errorTecu: answer[0] - tecu, sigmaTecu: answer[1], time, ageS, sigmaScale, mapWeight }];
    }),
  );
}
