import { ByteWriter, concatBytes } from "../../../../src/formats/io/bytes.ts";
import type { InputFile } from "../../../../src/formats/io/source.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime } from "../../../../src/gnss/time.ts";
import type { ObservationBatch } from "../../../../src/observations/batch.ts";
import { encodeBatch } from "../../../../src/observations/batch-codec.ts";
import { Reducer } from "../../../../src/observations/reduce.ts";
import type { SimStation, Simulation } from "../../../../src/simulator/simulation.ts";
import { broadcastPath, type Layout, type MockArchive } from "./mock-archive.ts";

export const bytesOf = ({ chunks }: InputFile): Uint8Array => concatBytes([...(chunks as Iterable<Uint8Array>)]);

export function batchOf(simulation: Simulation, station: SimStation, after: GpsTime, until: GpsTime): ObservationBatch {
  const reducer = new Reducer(station.id);
  for (const epoch of simulation.epochs(station, after, until)) reducer.push(epoch);
  return reducer.take();
}

/** The body that a relay would post for every station. */
export function postOf(
  simulation: Simulation,
  after: GpsTime,
  until: GpsTime,
  spoil = (batch: ObservationBatch) => batch,
): Uint8Array {
  const body = new ByteWriter();
  for (const station of simulation.stations) {
    const bytes = encodeBatch(spoil(batchOf(simulation, station, after, until)));
    body.u32(bytes.length).bytes(bytes);
  }
  return body.finish();
}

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
