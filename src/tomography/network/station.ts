import type { Ecef, Site } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { median, summarise } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { TecEpoch } from "../../observations/batch.ts";
import { extendTrack, MAX_GAP_S, startTrack, type Track } from "./track.ts";

export interface Quarantine {
  readonly cause: "position" | "signals" | "bias" | "data";
  readonly reason: string;
  /** When it ends, unless the fault shows again. Null: when a check of the position passes. */
  readonly until: GpsTime | null;
}

/** The filter's record of a station: plain data, so that checkpoints can hold it. */
export interface Station {
  readonly id: string;
  positionM: Ecef | null;
  /** Set where the position was solved from the ranges, for want of one in the source. */
  solvedSigmaM: number | null;
  lastObservation: GpsTime;
  lastUsed: GpsTime | null;
  isSelected: boolean;
  quarantine: Quarantine | null;
  /** The cumulative sum of Page's test on its data. */
  cusum: number;
  /** The same for swapped frequencies. Checkpoints before version 3 lack it. */
  swapCusum: number;
  tracks: Record<SatelliteId, Track>;
}

/** One step's samples of one track, summarised. */
export interface TrackStep {
  readonly id: SatelliteId;
  readonly track: Track;
  readonly samples: number;
  readonly slips: number;
  readonly codeMinusPhaseTecu: number;
  readonly codeScatterTecu: number;
  readonly swapLogOdds: number;
}

/** A selected station's data in one step. */
export interface StationStep {
  readonly station: Station;
  readonly site: Site;
  readonly trackSteps: readonly TrackStep[];
}

interface Tally {
  slips: number;
  codeMinusPhaseTecu: number[];
}

/** A code this far from the step's median is a blunder, not noise. */
const CODE_BLUNDER_TECU = 30;

export function newStation(id: string, firstObservation: GpsTime): Station {
  return {
    id,
    positionM: null,
    solvedSigmaM: null,
    lastObservation: firstObservation,
    lastUsed: null,
    isSelected: false,
    quarantine: null,
    cusum: 0,
    swapCusum: 0,
    tracks: {},
  };
}

/** Runs a step's epochs through the station's tracks, and drops tracks that ended before `now`. */
export function followTracks(station: Station, epochs: readonly TecEpoch[], now: GpsTime): TrackStep[] {
  const tallies = new Map<SatelliteId, Tally>();
  for (const { time, samples } of epochs) {
    for (const sample of samples) {
      const tally = tallies.get(sample.id) ?? { slips: 0, codeMinusPhaseTecu: [] };
      const track: Track | undefined = station.tracks[sample.id];
      if (track && time <= track.time) continue;
      const [gapS, earlierCodes] = track ? [time - track.time, track.codes] : [Number.POSITIVE_INFINITY, null];
      const continuity = track ? extendTrack(track, time, sample) : "broken";
      if (continuity === "broken") station.tracks[sample.id] = startTrack(time, sample);
      if (continuity === "broken" || sample.codes !== earlierCodes) tally.codeMinusPhaseTecu = [];
      if (continuity === "repaired" || (continuity === "broken" && gapS <= MAX_GAP_S)) tally.slips++;
      tally.codeMinusPhaseTecu.push(station.tracks[sample.id].codeMinusPhaseTecu);
      tallies.set(sample.id, tally);
    }
  }
  const trackSteps = [...tallies].map(([id, tally]) => toTrackStep(id, station.tracks[id], tally));
  station.tracks = Object.fromEntries(Object.entries(station.tracks).filter(([, { time }]) => now - time < MAX_GAP_S));
  return trackSteps;
}

function toTrackStep(id: SatelliteId, track: Track, { slips, codeMinusPhaseTecu }: Tally): TrackStep {
  const { swapLogOdds = 0 } = track;
  track.swapLogOdds = 0;
  const middleTecu = median(codeMinusPhaseTecu);
  const deviationsTecu = codeMinusPhaseTecu.map((tecu) => Math.abs(tecu - middleTecu));
  const sound = summarise(codeMinusPhaseTecu.filter((_, i) => deviationsTecu[i] < CODE_BLUNDER_TECU));
  return {
    id,
    track,
    samples: Math.max(sound.count, 1),
    slips,
    codeMinusPhaseTecu: sound.count > 0 ? sound.mean : middleTecu,
    codeScatterTecu: median(deviationsTecu),
    swapLogOdds,
  };
}
