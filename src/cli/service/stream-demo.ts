// `serve --stream`: the simulated network, as RTCM 3, through a loopback caster and the real relay.
import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { concatBytes } from "../../formats/io/bytes.ts";
import { writeEphemeris, writePosition } from "../../formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../formats/rtcm/msm/msm-writer.ts";
import { addSeconds, floorTime, type GpsTime, gpsNow, gpsTime } from "../../gnss/time.ts";
import type { Logger } from "../../ntrip/logging.ts";
import { parseSource } from "../../ntrip/sources.ts";
import { pause } from "../../ntrip/timing.ts";
import { LoopbackCaster } from "../../relay/caster.ts";
import { startRelay } from "../../relay/relay.ts";
import { DEFAULT_REGION } from "../../service/regions.ts";
import type { Simulation } from "../../simulator/simulation.ts";
import { SAMPLE_INTERVAL_S } from "../../tomography/batch.ts";

export interface StreamDemoOptions {
  readonly builderUrl: string;
  readonly token: string;
  readonly simulation: Simulation;
  readonly region?: string;
  /** Streams begin after this, catching up if it is past. Default now. */
  readonly after?: GpsTime;
}

/** How far a stream catches up, as after the machine has slept. The relay would drop older data. */
const MAX_CATCH_UP_S = 1800;
const POLL_MS = 100;

const logTrouble: Logger = (level, event, fields) => {
  if (level !== "info") console.error(`relay: ${event} ${JSON.stringify(fields)}`);
};

/** Sends each epoch as its time comes. With each 30 s go every station's position and, on one stream, the orbits. */
export async function broadcast(
  caster: LoopbackCaster,
  simulation: Simulation,
  { after, intervalS }: { readonly after: GpsTime; readonly intervalS: number },
  signal: AbortSignal,
): Promise<void> {
  const { stations } = simulation;
  const writers = stations.map(() => new MsmWriter());
  while (caster.heard.size < stations.length && !signal.aborted) await pause(POLL_MS, signal);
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

export async function startStreamDemo(options: StreamDemoOptions): Promise<{ close(): Promise<void> }> {
  const { builderUrl, token, simulation, region = DEFAULT_REGION, after = gpsNow() } = options;
  const login = { user: "simulated", password: randomUUID() };
  const mounts = simulation.stations.map((station) => ({ ...station, mount: station.id }));
  const caster = await LoopbackCaster.start({ mounts, login });
  const spoolDir = mkdtempSync(join(tmpdir(), "slantwise-spool-"));
  // `serve` ends by a signal, without closing anything.
  const removeSpool = (): void => rmSync(spoolDir, { recursive: true, force: true });
  process.once("exit", removeSpool);
  const source = parseSource(caster.url);
  const relay = await startRelay({
    sources: [source],
    logins: new Map([[source.host, login]]),
    choice: { centre: mounts[0], radiusM: Number.POSITIVE_INFINITY, count: mounts.length },
    builderUrl,
    token,
    region,
    spoolDir,
    // The caster is our own, and the spool is thrown away.
    timing: { connectSpacingMs: 0, lastPostMs: 0 },
    log: logTrouble,
  });
  const stopper = new AbortController();
  const broadcasting = broadcast(caster, simulation, { after, intervalS: SAMPLE_INTERVAL_S }, stopper.signal);
  return {
    async close(): Promise<void> {
      stopper.abort();
      await broadcasting;
      await relay.close();
      await caster.close();
      process.off("exit", removeSpool);
      removeSpool();
    },
  };
}
