// `serve --stream`: the simulated network, as RTCM 3, on a loopback caster that the builder reads.
import { randomUUID } from "node:crypto";
import { concatBytes } from "../../formats/io/bytes.ts";
import { writeEphemeris, writePosition } from "../../formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../formats/rtcm/msm/msm-writer.ts";
import { addSeconds, floorTime, type GpsTime, gpsNow, gpsTime } from "../../gnss/time.ts";
import { pause } from "../../ntrip/timing.ts";
import { SAMPLE_INTERVAL_S } from "../../observations/batch.ts";
import type { Simulation } from "../../simulator/simulation.ts";
import { LoopbackCaster } from "../caster/loopback.ts";

export interface DemoCaster {
  /** For one region's `streams`. It takes every station, and the builder gives each to the regions that it lies in. */
  readonly entry: { readonly name: string; readonly url: string; readonly stations: number; readonly radiusKm: number };
  /** For the builder's variables. */
  readonly secrets: Readonly<Record<string, string>>;
  /** Starts sending the epochs after this time, catching up if it is past. */
  broadcast(after: GpsTime, intervalS?: number): void;
  close(): Promise<void>;
}

/** How far a stream catches up, as after the machine has slept. The builder would drop older data. */
const MAX_CATCH_UP_S = 1800;
const POLL_MS = 100;
/** Sending starts once every mount point has a client, or none has connected for this long. */
const CONNECT_WAIT_MS = 10_000;

async function awaitClients(caster: LoopbackCaster, wanted: number, signal: AbortSignal): Promise<void> {
  for (let [count, sinceMs] = [0, 0]; count < wanted && !signal.aborted; await pause(POLL_MS, signal)) {
    if (caster.subscribed.size !== count) [count, sinceMs] = [caster.subscribed.size, Date.now()];
    else if (count > 0 && Date.now() - sinceMs > CONNECT_WAIT_MS) return;
  }
}

/** Sends each epoch as its time comes. With each 30 s go every station's position and, on one stream, the orbits. */
async function broadcast(
  caster: LoopbackCaster,
  simulation: Simulation,
  { after, intervalS }: { readonly after: GpsTime; readonly intervalS: number },
  signal: AbortSignal,
): Promise<void> {
  const { stations } = simulation;
  const writers = stations.map(() => new MsmWriter());
  await awaitClients(caster, stations.length, signal);
  for (let sent = floorTime(after, intervalS); !signal.aborted; ) {
    await pause((sent + intervalS - gpsNow()) * 1000 + POLL_MS, signal);
    const until = gpsTime(Math.max(sent, floorTime(gpsNow(), intervalS)));
    const from = gpsTime(Math.max(sent, until - MAX_CATCH_UP_S));
    if (floorTime(until, SAMPLE_INTERVAL_S) > from) {
      const { ephemerides } = simulation.products(until, addSeconds(until, MAX_CATCH_UP_S));
      await caster.send(stations[0].id, concatBytes(ephemerides.map(writeEphemeris)));
    }
    for (const [index, station] of stations.entries()) {
      const frames = simulation.epochs(station, from, until, intervalS).flatMap((epoch) => {
        const { positionM, antennaOffsetM } = epoch.station;
        const isSample = epoch.time % SAMPLE_INTERVAL_S === 0;
        return [
          ...(positionM && isSample ? [writePosition(positionM, antennaOffsetM)] : []),
          writers[index].write(epoch),
        ];
      });
      await caster.send(station.id, concatBytes(frames));
    }
    sent = until;
  }
}

export async function startDemoCaster(simulation: Simulation): Promise<DemoCaster> {
  const login = { user: "simulated", password: randomUUID() };
  const mounts = simulation.stations.map((station) => ({ ...station, mount: station.id }));
  const caster = await LoopbackCaster.start({ mounts, login });
  const stopper = new AbortController();
  let broadcasting = Promise.resolve();
  return {
    entry: { name: "simulated", url: caster.url, stations: Math.min(mounts.length, 1000), radiusKm: 20_000 },
    secrets: { NTRIP_USER: login.user, NTRIP_PASSWORD: login.password },
    broadcast(after, intervalS = SAMPLE_INTERVAL_S): void {
      broadcasting = broadcast(caster, simulation, { after, intervalS }, stopper.signal);
    },
    async close(): Promise<void> {
      stopper.abort();
      await broadcasting;
      await caster.close();
    },
  };
}
