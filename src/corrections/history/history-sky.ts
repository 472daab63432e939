import { SlantwiseError } from "../../errors.ts";
import type { RayContent, Sky } from "../../formats/rinex/corrected.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { type Ecef, Site } from "../../gnss/frames.ts";
import type { StationInfo } from "../../gnss/observations.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { addSeconds, floorTime, formatUtc, type GpsTime, gpsTime } from "../../gnss/time.ts";
import type { Blend } from "../blend.ts";
import { type Grid, HISTORY_STEP_S } from "../grid/grid.ts";
import { GridOrbits } from "../grid/grid-orbits.ts";
import { blendFrom, type GridSource } from "./grid-source.ts";

export interface SkyOptions {
  /** Used in place of any position that the file gives. */
  readonly positionM?: Ecef;
  /** Used until the file gives one. */
  readonly startM?: Ecef;
  /** For satellites that the grids have no orbit for. */
  readonly orbits?: OrbitSource;
}

/** The grids that serve one five-minute mark, and the leading one with its orbits. */
interface Mark {
  readonly time: GpsTime;
  readonly grid: Grid;
  readonly ionosphere: Blend;
  readonly orbits: GridOrbits;
  /** Those asked for so far. */
  readonly residualsTecu: Map<SatelliteId, number>;
}

/** Refraction and a high antenna bring in satellites a little below the horizon. Lower ones mean a wrong position. */
const LOWEST_ELEVATION_RAD = -0.1;

/** A grid images only from its epoch on, so the first one serves unchanged for the minutes before it. */
const instantOf = ({ grid, time }: Mark): GpsTime => gpsTime(Math.max(grid.epoch, time));

/** A grid identifies a satellite by its direction at that instant, which is up to 2.5° from where an epoch sees it. */
function residualTecu(mark: Mark, id: SatelliteId, site: Site): number {
  const { ionosphere, orbits } = mark;
  const time = instantOf(mark);
  const state = orbits.stateAt(id, time);
  const direction = state && site.directionTo(state.positionM);
  if (!direction || direction.elevationRad < 0) return 0;
  return ionosphere.slant(site, direction, time).tecu - ionosphere.smoothSlant(site, direction, time).tecu;
}

/**
 * The delays along a station's rays, from a service's history. It interpolates between the grids before and after
 * each epoch, so that the corrected phase has no step where one grid follows another.
 */
export class HistorySky implements Sky {
  /** Of the rays asked for so far. */
  readonly tally = {
    tomography: 0,
    fallback: 0,
    noOrbit: new Set<SatelliteId>(),
    belowHorizon: new Set<SatelliteId>(),
  };
  private readonly gridAt: GridSource;
  private readonly options: SkyOptions;
  private marks: Mark[] = [];
  private sitedAtM: Ecef | undefined;
  private site: Site | undefined;

  constructor(gridAt: GridSource, options: SkyOptions = {}) {
    this.gridAt = gridAt;
    this.options = options;
  }

  get simulated(): boolean {
    return this.marks.some(({ ionosphere }) => ionosphere.simulated);
  }

  async prepare(time: GpsTime): Promise<void> {
    const start = floorTime(time, HISTORY_STEP_S);
    if (this.marks[0]?.time === start) return;
    const end = addSeconds(start, HISTORY_STEP_S);
    const after = await this.markAt(end);
    if (!after) throw new SlantwiseError("missing-data", `the service has no grid at or before ${formatUtc(end)}`);
    // History starts with the first grid after a service's first observations.
    this.marks = [(await this.markAt(start)) ?? { ...after, time: start }, after];
  }

  rayTo(id: SatelliteId, station: StationInfo, time: GpsTime): RayContent | null {
    const [before, after] = this.marks;
    const site = this.siteOf(station);
    const state =
      before.orbits.stateAt(id, time) ?? after.orbits.stateAt(id, time) ?? this.options.orbits?.stateAt(id, time);
    const seen = state && site.directionTo(state.positionM);
    if (!seen || seen.elevationRad < LOWEST_ELEVATION_RAD) {
      this.tally[seen ? "belowHorizon" : "noOrbit"].add(id);
      return null;
    }
    const direction = { ...seen, elevationRad: Math.max(0, seen.elevationRad) };
    const [early, late] = this.marks.map((mark) => {
      const { tecu, source } = mark.ionosphere.smoothSlant(site, direction, instantOf(mark));
      const residual = mark.residualsTecu.get(id) ?? residualTecu(mark, id, site);
      mark.residualsTecu.set(id, residual);
      return { tecu: tecu + residual, source };
    });
    const share = (time - before.time) / HISTORY_STEP_S;
    this.tally[(share < 0.5 ? early : late).source === "tomography" ? "tomography" : "fallback"]++;
    const glonassChannel = systemOf(id) === "R" ? before.orbits.channelOf(id) : null;
    return { tecu: early.tecu + share * (late.tecu - early.tecu), glonassChannel };
  }

  describe(): string[] {
    const region = this.marks[0]?.grid.region ?? "none";
    return [
      ...(this.simulated ? ["THE IONOSPHERE THAT WAS REMOVED IS SIMULATED"] : []),
      `3-D tomography, region ${region}`,
    ];
  }

  private async markAt(time: GpsTime): Promise<Mark | null> {
    const held = this.marks.find((mark) => mark.time === time);
    if (held) return held;
    const positionM = this.options.positionM ?? this.sitedAtM ?? this.options.startM;
    const ionosphere = await blendFrom(this.gridAt, time, positionM && Site.fromEcef(positionM));
    if (!ionosphere) return null;
    const { grid } = ionosphere;
    return { time, grid, ionosphere, orbits: new GridOrbits(grid), residualsTecu: new Map() };
  }

  private siteOf(station: StationInfo): Site {
    const positionM = this.options.positionM ?? station.positionM ?? this.sitedAtM ?? this.options.startM;
    if (!positionM) throw new SlantwiseError("missing-data", "the file gives no position: give --position X,Y,Z");
    if (!this.site || positionM !== this.sitedAtM) [this.site, this.sitedAtM] = [Site.fromEcef(positionM), positionM];
    return this.site;
  }
}
