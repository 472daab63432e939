// How long 90 streams take to come back, with a deployment's own waits, when each part is killed in turn.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { writePosition } from "../../src/formats/rtcm/message-writers.ts";
import { LoopbackCaster } from "../../src/node/caster/loopback.ts";
import { siteOf } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { type StreamingService, startStreaming } from "../../test/workers/builder/streams/support/service.ts";
import type { Figure } from "./figure.ts";

const STREAMS = 90;
const BACK_WITHIN_S = 120;
/** Long enough for the waits between tries to have grown to their longest. */
const CASTER_DOWN_S = 90;
const LOGIN = { user: "simulated", password: "simulated" };

export async function run(): Promise<Figure[]> {
  const mounts = new Simulation({ stations: STREAMS }).stations.map((station) => ({ ...station, mount: station.id }));
  let caster = await LoopbackCaster.start({ mounts, login: LOGIN });
  const { port, url } = caster;
  const persistDir = mkdtempSync(join(tmpdir(), "slantwise-store-"));
  const streams = [{ name: "simulated", url, radiusKm: 20_000 }];
  const start = (): Promise<StreamingService> =>
    startStreaming({
      config: { regions: [{ name: "europe", observations: [], products: [], streams }] },
      builderVars: { NTRIP_USER: LOGIN.user, NTRIP_PASSWORD: LOGIN.password },
      persistDir,
    });
  let service = await start();
  // Any message keeps a stream from being taken for dead.
  const sender = setInterval(() => {
    for (const base of mounts)
      void caster.send(base.mount, writePosition(siteOf(base).positionM, { east: 0, north: 0, up: 0 }));
  }, 5000);

  const figures: Figure[] = [];
  let mostListeners = 0;
  /** Times the return of every stream, from when `cause` is over. */
  const recover = async (name: string, cause: () => Promise<unknown>): Promise<void> => {
    const [before, { requests }] = [caster, caster];
    await cause();
    const isBack = (): boolean =>
      caster.subscribed.size === STREAMS && caster.requests >= (caster === before ? requests : 0) + STREAMS;
    const startMs = Date.now();
    while (!isBack() && Date.now() - startMs < 3000 * BACK_WITHIN_S) await sleep(100);
    mostListeners = Math.max(mostListeners, caster.mostListeners);
    figures.push({ name, value: (Date.now() - startMs) / 1000, unit: "s", atMost: BACK_WITHIN_S });
  };
  try {
    await recover("all streams connected, from the first cron", service.tick);
    await recover("all back after the planner and the reader are killed", async () => {
      for (const kill of ["planner", "reader-0"]) await service.probeStreams({ kill });
    });
    await recover(`all back after the caster was down for ${CASTER_DOWN_S} s`, async () => {
      await caster.close();
      await sleep(1000 * CASTER_DOWN_S);
      caster = await LoopbackCaster.start({ mounts, login: LOGIN, port });
    });
    await recover("all back after the whole builder is killed, with no cron", async () => {
      await service.close();
      service = await start();
    });
    return [...figures, { name: "most connections to one mount point", value: mostListeners, unit: "", atMost: 1 }];
  } finally {
    clearInterval(sender);
    await Promise.all([service.close(), caster.close()]);
    rmSync(persistDir, { recursive: true });
  }
}
