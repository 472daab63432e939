// A service's history of grids, as one receiver needs it epoch after epoch.
import type { Blend } from "../../corrections/blend.ts";
import { type Grid, HISTORY_STEP_S } from "../../corrections/grid/grid.ts";
import { SlantwiseError } from "../../errors.ts";
import type { Site } from "../../gnss/frames.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import { addSeconds, floorTime, type GpsTime } from "../../gnss/time.ts";
import { Klobuchar } from "../../ionosphere/klobuchar.ts";
import { gridSatellites } from "../../solve/ranging/corrected-source.ts";
import type { SatelliteSource } from "../../solve/ranging/satellite-source.ts";
import { serverGrids } from "../server-grids.ts";

export interface ServiceFlags {
  server?: string;
  region?: string;
  /** Minutes. */
  age?: number;
}

/** Low rays often leave the grid. One this high does so only if the receiver is outside its coverage. */
const HIGH_RAY_RAD = Math.PI / 4;
const NO_GRID: IonosphereModel = { name: "tomography", slant: () => null };
const NO_SATELLITES: SatelliteSource = {
  kind: "broadcast",
  stateAt: () => null,
  biasOf: () => ({ biasM: 0, sigmaM: 0 }),
};

/** A new grid takes over from the last during its five minutes: a step at each change would spoil short-term stability. */
function fadingIn(model: IonosphereModel, before: IonosphereModel, start: GpsTime): IonosphereModel {
  return {
    name: model.name,
    slant(site, direction, time) {
      const slant = model.slant(site, direction, time);
      const old = slant && before.slant(site, direction, time);
      if (!slant || !old) return slant;
      const oldShare = Math.max(0, 1 - (time - start) / HISTORY_STEP_S);
      return { ...slant, tecu: slant.tecu + oldShare * (old.tecu - slant.tecu) };
    },
  };
}

/** Ask in time order: it downloads the grids once for every five minutes, and none is newer than the time asked for. */
export class ServiceFeed {
  /** The receiver's place picks the regions. Until it is known, all are fetched. */
  site: Site | undefined;
  private readonly grids: ReturnType<typeof serverGrids>;
  private readonly ageS: number;
  private readonly noted = new Set<string>();
  private held: { slot: GpsTime; blend: Blend | null } | undefined;
  private image: { slot: GpsTime; own: IonosphereModel; model: IonosphereModel } | undefined;
  private orbits: { grid: Grid; source: SatelliteSource } | undefined;

  constructor(
    { server, region, age = 0 }: ServiceFlags,
    what: string,
    private readonly onNote: (text: string) => void,
  ) {
    if (!server) throw new SlantwiseError("missing-data", `${what} needs a Slantwise service: give --server URL`);
    this.grids = serverGrids({ server, region });
    this.ageS = 60 * age;
  }

  async tomographyAt(time: GpsTime): Promise<IonosphereModel> {
    const { slot, blend } = await this.gridsAt(time);
    if (this.image?.slot === slot) return this.image.model;
    const isCurrent = ({ epoch, voxels }: Grid): boolean =>
      time - epoch <= (voxels?.horizonS ?? HISTORY_STEP_S + this.ageS);
    const own = blend?.grids.some(isCurrent) ? this.watched(blend) : NO_GRID;
    const before = this.image?.slot === slot - HISTORY_STEP_S ? this.image.own : NO_GRID;
    this.image = { slot, own, model: fadingIn(own, before, addSeconds(slot, this.ageS)) };
    return this.image.model;
  }

  /** Klobuchar, with the coefficients that the grids carry. */
  async klobucharAt(time: GpsTime): Promise<IonosphereModel> {
    const coefficients = (await this.gridsAt(time)).blend?.grid.klobuchar;
    return coefficients ? new Klobuchar(coefficients) : NO_GRID;
  }

  /** One region's ephemerides and range corrections, since each region has a clock level of its own. */
  async satellitesAt(time: GpsTime, ranges: boolean): Promise<SatelliteSource> {
    const { blend } = await this.gridsAt(time);
    if (!blend) return NO_SATELLITES;
    const candidates = [(this.site && blend.at(this.site, time).grid) ?? blend.grid, ...blend.grids];
    const grid =
      candidates.find((each) => ranges && each.ranges?.satellites.length) ??
      candidates.find((each) => each.ephemerides.length > 0);
    if (!grid) return NO_SATELLITES;
    if (this.orbits?.grid !== grid) this.orbits = { grid, source: gridSatellites(grid, { ranges }) };
    return this.orbits.source;
  }

  private async gridsAt(time: GpsTime): Promise<NonNullable<ServiceFeed["held"]>> {
    const slot = floorTime(addSeconds(time, -this.ageS), HISTORY_STEP_S);
    if (this.held?.slot === slot) return this.held;
    const blend = await this.grids.around(slot, this.site);
    if (blend?.simulated) this.note("the service's grids are simulated");
    this.held = { slot, blend };
    return this.held;
  }

  /** Learns the receiver's place from its rays, and notes where a fallback model serves them. */
  private watched(blend: Blend): IonosphereModel {
    return {
      name: blend.name,
      slant: (site, direction, time) => {
        this.site = site;
        const slant = blend.slant(site, direction, time);
        if (slant.source !== blend.name && direction.elevationRad > HIGH_RAY_RAD) {
          this.note(`at times the grid does not cover the sky above this receiver, and ${slant.source} is used`);
        }
        return slant;
      },
    };
  }

  private note(text: string): void {
    if (!this.noted.has(text)) this.onNote(text);
    this.noted.add(text);
  }
}
