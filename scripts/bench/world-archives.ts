// The presets' archives at their real sizes, filled with simulated stations.
import type { Place } from "../../src/gnss/frames.ts";
import { addSeconds, type GpsTime } from "../../src/gnss/time.ts";
import { type SimStation, Simulation } from "../../src/simulator/simulation.ts";
import { PRESETS } from "../../src/workers/builder/archives/presets.ts";
import { WORLD_REGIONS } from "../../src/workers/shared/regions.ts";
import type { Cutter, Layout, MockArchive } from "../../test/workers/builder/support/mock-archive.ts";
import { bytesOf, stockArchive } from "../../test/workers/builder/support/simulated-archive.ts";

export interface ArchivedStation extends SimStation {
  /** Of nine characters. */
  readonly name: string;
  readonly layouts: readonly Layout[];
}

/** Stations with a daily file in September 2026, with the centre and half-width of where most of them are. */
const NATIONAL = [
  { country: "USA", count: 1627, latDeg: 38, lonDeg: -97, spreadDeg: 12, layouts: ["noaa-hourly"] },
  { country: "AUS", count: 740, latDeg: -27, lonDeg: 135, spreadDeg: 9, layouts: ["ga-hourly", "ga-highrate"] },
  { country: "NZL", count: 206, latDeg: -41, lonDeg: 174, spreadDeg: 2.5, layouts: ["geonet-hourly"] },
  { country: "BRA", count: 87, latDeg: -14, lonDeg: -52, spreadDeg: 8, layouts: ["ibge-highrate"] },
] as const;
/** Geoscience Australia has seven in eight of these too, which makes its 1,023. */
const IGS_STATIONS = 330;
const COUNTRIES_PER_REGION = 12;

/** An even scatter, by the golden ratio's sequence in two dimensions. */
function scatter(index: number, { latDeg, lonDeg }: Place, spreadDeg: number): Place {
  const [north, east] = [0.7548776662, 0.569840291].map((step) => 2 * (((index + 1) * step) % 1) - 1);
  return { latDeg: latDeg + spreadDeg * north, lonDeg: lonDeg + 1.6 * spreadDeg * east };
}

/** Half of the IGS's and of Europe's stations have 15-minute files: that share is a guess. */
export function worldStations(): ArchivedStation[] {
  const stations: ArchivedStation[] = [];
  const add = (place: Place, country: string, layouts: readonly Layout[], name?: string): void => {
    const id = name?.slice(0, 4) ?? `Q${stations.length.toString(36).toUpperCase().padStart(3, "0")}`;
    stations.push({ ...place, heightM: 0, id, name: name ?? `${id}00${country}`, layouts });
  };
  for (const [index, name] of (PRESETS.europe.stations as string[]).entries()) {
    const layouts: Layout[] = index % 2 ? ["euref-hourly"] : ["euref-hourly", "euref-highrate"];
    add(scatter(index, WORLD_REGIONS[0].centre, 14), "", layouts, name);
  }
  for (let index = 0; index < IGS_STATIONS; index++) {
    const [region, rank] = [index % WORLD_REGIONS.length, Math.floor(index / WORLD_REGIONS.length)];
    const country = `X${String.fromCharCode(65 + region, 65 + (rank % COUNTRIES_PER_REGION))}`;
    const layouts: Layout[] = [
      "igs-hourly",
      ...(rank % 2 ? [] : ["igs-highrate" as const]),
      ...(index % 8 ? ["ga-hourly" as const] : []),
    ];
    add(scatter(rank, WORLD_REGIONS[region].centre, 20), country, layouts);
  }
  for (const { country, count, spreadDeg, layouts, ...centre } of NATIONAL) {
    for (let index = 0; index < count; index++) add(scatter(index, centre, spreadDeg), country, layouts);
  }
  return stations;
}

/** Repeats each 30 s epoch under the time tags in between. The builder reads those, and keeps none of them. */
function atOneHertz(text: string): string {
  const [header, ...epochs] = text.split(/^(?=> )/m);
  const repeats = (epoch: string): string[] =>
    Array.from({ length: 30 }, (_, second) => {
      const tag = String(Number(epoch.slice(18, 21)) + second).padStart(3);
      return `${epoch.slice(0, 18)}${tag}${epoch.slice(21)}`;
    });
  return header.replace(/^ +30\.000(?= +INTERVAL)/m, "     1.000") + epochs.flatMap(repeats).join("");
}

/** Every station's files from `from` to `until`, and the broadcast orbits. */
export function stockWorld(
  archive: MockArchive,
  stations: readonly ArchivedStation[],
  from: GpsTime,
  until: GpsTime,
): Simulation {
  const simulation = new Simulation({ stations, broadcastErrors: true });
  archive.keysPerPage = 1000;
  stockArchive(archive, new Simulation({ stations: [], broadcastErrors: true }), "igs-hourly", from, until);
  for (const station of stations) {
    const cut: Cutter = (start, end) => {
      const bytes = bytesOf(simulation.observationFile(station, addSeconds(start, -1), addSeconds(end, -1)));
      return end - start < 3600 ? atOneHertz(new TextDecoder().decode(bytes)) : bytes;
    };
    for (const layout of station.layouts) archive.addStation(layout, station.name, cut, from, until);
  }
  return simulation;
}
