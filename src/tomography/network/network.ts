import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { type Ecef, placeOf, Site } from "../../gnss/frames.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import type { RotatedFrame } from "../../ionosphere/voxels/rotated-grid.ts";
import type { ObservationBatch } from "../../observations/batch.ts";
import { spreadEvenly } from "../../observations/thinning.ts";
import { rotiOf } from "../monitor.ts";
import type { StationReport, StationState } from "../report.ts";
import { checkPosition, locate } from "./position-check.ts";
import type { Ray } from "./rays.ts";
import { checkSignals } from "./signal-check.ts";
import { followTracks, newStation, type Station, type StationStep } from "./station.ts";

/** More would add time and memory but little information, since their rays would cross the same voxels. */
export const MAX_STATIONS = 100;
const SILENT_S = 900;
const FORGET_S = 2 * DAY_S;
/** A station that stops reporting still counts as covering its surroundings for as long as a forecast lasts. */
const COVERS_S = 3 * 3600;
/** The selection is kept, for the sake of its arcs, and only made afresh this often. */
const RESELECT_S = 6 * 3600;

/** The stations that have reported: where they are, which of them are used, and their tracks. */
export class Network {
  private readonly frame: RotatedFrame;
  private readonly byId: Map<string, Station>;

  constructor(frame: RotatedFrame, stations: readonly Station[] = []) {
    this.frame = frame;
    this.byId = new Map(
      stations.map((station) => [station.id, { ...newStation(station.id, station.lastObservation), ...station }]),
    );
  }

  /** In order of name, so that results do not depend on the order in which data arrive. */
  get stations(): Station[] {
    return [...this.byId.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** Unit vectors of the stations that the image rests on. */
  get footprint(): Ecef[] {
    const latest = Math.max(...this.stations.map(({ lastUsed }) => lastUsed ?? 0));
    return this.stations.flatMap(({ lastUsed, positionM }) =>
      lastUsed !== null && positionM && latest - lastUsed <= COVERS_S ? [Site.fromEcef(positionM).up] : [],
    );
  }

  /** Takes in the batches of the step from `previous` to `now`, each already cut to it. */
  admit(batches: readonly ObservationBatch[], orbits: OrbitSource, previous: GpsTime, now: GpsTime): StationStep[] {
    const batchOf = new Map(batches.filter(({ epochs }) => epochs.length > 0).map((batch) => [batch.station, batch]));
    for (const { station: id, positionM, epochs } of batchOf.values()) {
      const station = this.byId.get(id) ?? newStation(id, epochs[0].time);
      this.byId.set(id, station);
      station.lastObservation = epochs[epochs.length - 1].time;
      locate(station, positionM, epochs, orbits);
    }
    for (const { id, lastObservation } of this.stations) if (now - lastObservation > FORGET_S) this.byId.delete(id);
    this.select(now, Math.floor(previous / RESELECT_S) !== Math.floor(now / RESELECT_S));

    return this.stations.flatMap((station) => {
      const batch = station.isSelected ? batchOf.get(station.id) : undefined;
      const trackSteps = followTracks(station, batch?.epochs ?? [], now);
      if (!batch) return [];
      checkPosition(station, batch.epochs, orbits, now);
      checkSignals(station, batch.epochs, trackSteps, now);
      return station.positionM ? [{ station, site: Site.fromEcef(station.positionM), trackSteps }] : [];
    });
  }

  report(now: GpsTime, raysOf: ReadonlyMap<Station, readonly Ray[]>): StationReport[] {
    return this.stations.map((station) => {
      const [state, reason] = this.stateOf(station, now);
      const rays = raysOf.get(station) ?? [];
      const place = station.positionM && placeOf(station.positionM);
      return {
        station: station.id,
        state,
        reason,
        place,
        lastObservation: station.lastObservation,
        rays: rays.length,
        rotiTecuPerMin: rotiOf(rays),
      };
    });
  }

  private isInside(positionM: Ecef): boolean {
    return this.frame.marginDeg(Site.fromEcef(positionM).up) > 0;
  }

  private select(now: GpsTime, afresh: boolean): void {
    const candidates = this.stations.flatMap((station) =>
      station.positionM && this.isInside(station.positionM) && now - station.lastObservation <= SILENT_S
        ? [{ station, place: placeOf(station.positionM) }]
        : [],
    );
    const chosen = spreadEvenly(
      candidates,
      MAX_STATIONS,
      ({ place }) => place,
      ({ station }) => station.isSelected && !afresh,
    );
    for (const station of this.byId.values()) station.isSelected = false;
    for (const { station } of chosen) station.isSelected = true;
  }

  private stateOf(station: Station, now: GpsTime): [StationState, string | null] {
    const silentS = now - station.lastObservation;
    if (silentS > SILENT_S) return ["silent", `no observations for ${Math.round(silentS / 60)} minutes`];
    if (!station.positionM) return ["quarantined", "it states no position, and none could be solved from its ranges"];
    if (!this.isInside(station.positionM)) return ["outside", "it lies outside the region's grid"];
    if (!station.isSelected) return ["thinned", `only ${MAX_STATIONS} evenly spread stations are used`];
    return station.quarantine ? ["quarantined", station.quarantine.reason] : ["used", null];
  }
}
