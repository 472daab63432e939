// The part of a region in /v1/status that says how far its answers can be trusted.
import * as z from "zod/mini";
import { rounded } from "../../../corrections/answer.ts";
import { formatUtc, type GpsTime } from "../../../gnss/time.ts";
import { byModel, type MonitorHour, type ScoresByModel } from "../../shared/monitor-status.ts";
import type { RegionStatus } from "../../shared/status.ts";
import { described, instantSchema } from "../answer-schemas.ts";

const figure = z.nullable(z.number());
const modelScores = z.nullable(
  z.object({
    rays: z.int(),
    slantTecu: z.number(),
    dstecTecu: figure,
    clockNs: figure,
    positionMeters: figure,
    within2Sigma: z.number(),
  }),
);
const scoresSchema = described(
  z.object(byModel(() => modelScores)),
  "RMS errors that the ionosphere leaves on GPS L1: with our answers, with Klobuchar's model, and with the global map.",
);

export const integritySchemas = {
  ranges: described(
    z.nullable(
      z.object({
        epoch: instantSchema,
        ageSeconds: z.number(),
        systems: z.array(
          z.object({
            system: z.enum(["G", "E"]),
            source: z.enum(["network", "ssr"]),
            satellites: described(z.int(), "Those that the source observes now."),
            medianSigmaMeters: figure,
            levelMeters: described(figure, "Added to the source's clocks to keep them on broadcast time."),
          }),
        ),
        problems: z.array(z.string()),
      }),
    ),
    "The newest range corrections, and each system's source.",
  ),
  sigmaScale: described(
    z.number(),
    "The factor by which the newest grid's sigmas are widened, after errors outgrew them.",
  ),
  orbitFaults: described(
    z.array(z.object({ satellite: z.string(), source: z.string(), reason: z.string(), flagged: z.boolean() })),
    "Orbits that were found wrong. A `flagged` satellite has no other, and is left out.",
  ),
  loadShedding: described(z.nullable(z.string()), "What the builder leaves out after killed rebuilds."),
  monitors: described(
    z.nullable(
      z.object({
        stations: z.array(z.object({ id: z.string(), scores: scoresSchema })),
        scores: scoresSchema,
        ageSeconds: described(z.number(), "The mean age of the grids that were scored."),
        sigmaScale: described(z.number(), "The monitors' part in the region's `sigmaScale`."),
        mapWeight: described(z.number(), "The least weight that they give the global map in the forecast."),
        history: z.array(z.object({ time: instantSchema, ageSeconds: z.number(), scores: scoresSchema })),
      }),
    ),
    "The served answers, scored on withheld stations over the last 24 hours, and for each hour in `history`.",
  ),
};

const thousandths = (value: number | null): number | null => (value === null ? null : rounded(value, 1e3));

function scoresAnswer(all: ScoresByModel): z.output<typeof scoresSchema> {
  return byModel((model) => {
    const scores = all[model];
    return (
      scores && {
        rays: scores.rays,
        slantTecu: rounded(scores.slantTecu, 1e3),
        dstecTecu: thousandths(scores.dstecTecu),
        clockNs: thousandths(scores.clockNs),
        positionMeters: thousandths(scores.positionM),
        within2Sigma: rounded(scores.within2Sigma, 1e3),
      }
    );
  });
}

export function integrityAnswer(
  status: RegionStatus | null,
  time: GpsTime,
  hours: readonly MonitorHour[],
): z.output<z.ZodMiniObject<typeof integritySchemas>> {
  const { grid, ranges = null, orbitFaults = [], loadShedding = null, monitors = null } = status ?? {};
  return {
    ranges: ranges && {
      epoch: formatUtc(ranges.epoch),
      ageSeconds: Math.round(time - ranges.epoch),
      systems: ranges.systems.map(({ system, source, satellites, medianSigmaM, levelM }) => ({
        system,
        source,
        satellites,
        medianSigmaMeters: thousandths(medianSigmaM),
        levelMeters: thousandths(levelM),
      })),
      problems: [...ranges.problems],
    },
    sigmaScale: rounded(grid?.sigmaScale ?? 1, 100),
    orbitFaults: [...orbitFaults],
    loadShedding,
    monitors: monitors && {
      stations: monitors.stations.map(({ id, scores }) => ({ id, scores: scoresAnswer(scores) })),
      scores: scoresAnswer(monitors.scores),
      ageSeconds: Math.round(monitors.ageS),
      sigmaScale: rounded(monitors.sigmaScale, 100),
      mapWeight: rounded(monitors.mapWeight, 100),
      history: hours.map((hour) => ({
        time: formatUtc(hour.time),
        ageSeconds: Math.round(hour.ageS),
        scores: scoresAnswer(hour.scores),
      })),
    },
  };
}
