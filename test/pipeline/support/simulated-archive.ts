import { concatBytes } from "../../../src/formats/bytes.ts";
import type { InputFile } from "../../../src/formats/source.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime } from "../../../src/gnss/time.ts";
import type { Simulation } from "../../../src/simulator/simulation.ts";
import { broadcastPath, type Layout, type MockArchive } from "./mock-archive.ts";

export const bytesOf = ({ chunks }: InputFile): Uint8Array => concatBytes([...(chunks as Iterable<Uint8Array>)]);

/** Fills an archive with a simulated network's files, and a broadcast file for each day. Returns the former's paths. */
export function stockArchive(
  archive: MockArchive,
  simulation: Simulation,
  layout: Layout,
  from: GpsTime,
  until: GpsTime,
): string[] {
  const [broadcast] = simulation.productFiles(from, addSeconds(until, 3600));
  for (let day = floorTime(from, DAY_S); day <= until; day = addSeconds(day, DAY_S)) {
    archive.addFile(broadcastPath(day), bytesOf(broadcast));
  }
  return simulation.stations.flatMap((station) => {
    const cut = (start: GpsTime, end: GpsTime): Uint8Array =>
      bytesOf(simulation.observationFile(station, addSeconds(start, -1), addSeconds(end, -1)));
    return archive.addStation(layout, `${station.id}00SIM`, cut, from, until);
  });
}
