import { L1_HZ } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Site } from "../../gnss/frames.ts";
import { carrierHz, type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { groupBy } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { RangeSource, SatelliteCorrection } from "../../ranges/corrections.ts";
import {
  type BroadcastError,
  broadcastError,
  codeBiasM,
  isInFitInterval,
  MAX_LEAD_S,
  SERVED_CODES,
} from "../../ranges/evaluate.ts";
import { termsAt } from "../../ranges/polynomials.ts";
import { Issues } from "../rtcm/issues.ts";
import type { Grid } from "./grid.ts";

export interface RangeCorrection {
  /** Subtract it from the pseudorange, as well as the ionosphere's delay. */
  readonly correctionMeters: number;
  readonly sigmaMeters: number;
  /** The IODE or IODnav of the ephemeris, with its group delay, to which the correction applies. */
  readonly issue: number;
  readonly source: RangeSource;
}

export interface RangeRequest {
  /** The carrier, by default L1 or E1. It stands for that band's usual code, which on GPS L1 is C/A. */
  readonly frequencyHz?: number;
  /** A RINEX 3 code such as `C2L`, in place of `frequencyHz`. */
  readonly code?: string;
  /** The issue of data that the receiver holds. By default, the one on air. */
  readonly issue?: number;
  /** The receiver's own ephemeris, in place of `issue`. The grid need not have it. */
  readonly ephemeris?: KeplerEphemeris;
}

function usualCode(correction: SatelliteCorrection, frequencyHz: number): string | undefined {
  const system = systemOf(correction.ephemeris.id);
  const isOnCarrier = (code: string): boolean =>
    Math.abs((carrierHz(system, Number(code[1])) ?? 0) - frequencyHz) < 1e5;
  return SERVED_CODES[system]?.find((code) => isOnCarrier(code) && codeBiasM(correction, code) !== null);
}

/** One satellite, with its last code and error, since queries share their signal and time. */
interface Entry {
  readonly correction: SatelliteCorrection;
  usual?: { readonly frequencyHz: number; readonly code: string | undefined };
  last?: {
    readonly time: GpsTime;
    readonly issue: number | undefined;
    readonly error: BroadcastError | null;
  };
}

/**
 * A grid's range corrections, for any signal and issue of data. Each grid has its own clock level, so take all the
 * satellites of one epoch from the same one.
 * @example new GridRanges(grid).correction("G05", site, time, { issue: 57 })?.correctionMeters
 */
export class GridRanges {
  /** All that the grid holds, for a receiver that has none. */
  readonly ephemerides: readonly KeplerEphemeris[];
  private readonly entries: Map<SatelliteId, Entry>;
  private readonly bySatellite: Map<SatelliteId, KeplerEphemeris[]>;
  private readonly issues: Issues;

  constructor(private readonly grid: Grid) {
    const { ephemerides, otherEphemerides = [], rangeEphemerides = [], ranges } = grid;
    const satellites = ranges?.satellites ?? [];
    const references = satellites.map(({ ephemeris }) => ephemeris);
    this.ephemerides = [...new Set([...ephemerides, ...otherEphemerides, ...rangeEphemerides, ...references])];
    this.entries = new Map(satellites.map((correction) => [correction.ephemeris.id, { correction }]));
    this.bySatellite = groupBy(this.ephemerides, ({ id }) => id);
    this.issues = new Issues(this.ephemerides);
  }

  satellite(id: SatelliteId): SatelliteCorrection | null {
    return this.entries.get(id)?.correction ?? null;
  }

  /** Null for a satellite with no correction or an unhealthy one, and for an unknown issue or bias. */
  correction(id: SatelliteId, site: Site, time: GpsTime, request: RangeRequest = {}): RangeCorrection | null {
    const entry = this.entries.get(id);
    if (!entry) return null;
    const { correction } = entry;
    const { ephemeris, issue, frequencyHz = L1_HZ } = request;
    if (entry.usual?.frequencyHz !== frequencyHz)
      entry.usual = { frequencyHz, code: usualCode(correction, frequencyHz) };
    const code = request.code ?? entry.usual.code;
    if (!ephemeris && (entry.last?.time !== time || entry.last.issue !== issue)) {
      entry.last = { time, issue, error: this.errorOf(correction, time, issue) };
    }
    const error = ephemeris ? broadcastError(correction, ephemeris, time) : entry.last?.error;
    const correctionMeters = error && code ? error.rangeM(site.positionM, code) : null;
    if (!error || correctionMeters === null) return null;
    const sigmaMeters = error.sigmaM(site.positionM);
    return { correctionMeters, sigmaMeters, issue: error.issue, source: correction.source };
  }

  private errorOf(correction: SatelliteCorrection, time: GpsTime, issue: number | undefined): BroadcastError | null {
    const { id } = correction.ephemeris;
    const onAir = this.issues.at(id, time);
    if (onAir && !onAir.healthy) return null;
    if (issue === undefined) return broadcastError(correction, onAir?.current ?? correction.ephemeris, time);
    const ephemeris = this.bySatellite.get(id)?.find((each) => each.issue === issue && isInFitInterval(each, time));
    if (ephemeris) return broadcastError(correction, ephemeris, time);
    const offset = this.grid.issueOffsets?.find((each) => each.id === id && each.issue === issue);
    if (!offset || time < offset.time - MAX_LEAD_S || time > offset.time + offset.spanS) return null;
    return broadcastError(correction, { ...correction.ephemeris, issue }, time, termsAt(offset, time));
  }
}
