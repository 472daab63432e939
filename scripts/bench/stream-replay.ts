// Sends a folder's observation files to a builder the long way: as MSM, through a caster.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { concatBytes } from "../../src/formats/io/bytes.ts";
import { readObservations } from "../../src/formats/observations.ts";
import { openFile } from "../../src/formats/open.ts";
import { writePosition } from "../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../src/formats/rtcm/msm/msm-writer.ts";
import { type Ecef, type Place, placeOf } from "../../src/gnss/frames.ts";
import type { ObservationEpoch } from "../../src/gnss/observations.ts";
import type { SatelliteId } from "../../src/gnss/satellites.ts";
import { formatUtc, type GpsTime } from "../../src/gnss/time.ts";
import { LoopbackCaster } from "../../src/node/caster/loopback.ts";
import { fileFromPath, listFiles } from "../../src/node/files.ts";
import { startRelay } from "../../src/node/relay/relay.ts";
import type { Service } from "../../src/node/serve/start.ts";
import { parseSource } from "../../src/ntrip/sources.ts";
import { Reducer, stationId } from "../../src/observations/reduce.ts";
import { isImagingType } from "../../src/observations/signal-choice.ts";
import { KINDS_OF_FORMAT } from "../../src/workers/builder/intake/kinds.ts";
import type { StreamStatus } from "../../src/workers/shared/stream-status.ts";
import { startStreaming } from "../../test/workers/builder/streams/support/service.ts";

type Channels = ReadonlyMap<SatelliteId, number>;

/** A part of a recording. The next is sent only once this one is stored. */
interface Piece {
  readonly bytes: Uint8Array;
  /** Of its last sample; 0 if it has none. */
  readonly last: number;
}

interface Recording extends Place {
  readonly mount: string;
  readonly start: GpsTime;
  readonly pieces: readonly Piece[];
}

/** A folder's stations as their receivers would have streamed them, and its other files. */
export interface Recorded {
  readonly recordings: readonly Recording[];
  readonly productPaths: readonly string[];
}

/** One caster or several, with every recording's mount point. */
interface Casting {
  readonly urls: readonly string[];
  send(mount: string, bytes: Uint8Array): unknown;
  close(): unknown;
}

/**
 * Up to 2 KB each. str2str gives a socket 64 KiB and drops the client once two thirds of that wait to be sent, so a
 * whole piece must fit even while the builder is too busy to read.
 */
const EPOCHS_PER_PIECE = 10;
const PATIENCE_MS = 300_000;
const ignore = (): void => {};

async function until(what: string, condition: () => boolean | Promise<boolean>): Promise<void> {
  for (const endMs = Date.now() + PATIENCE_MS; !(await condition()); await sleep(50)) {
    if (Date.now() > endMs) throw new Error(`waited in vain for ${what}`);
  }
}

/** Nothing for a file that is not a station's. */
async function* epochsIn(path: string): AsyncGenerator<ObservationEpoch> {
  const opened = await openFile(fileFromPath(path), ignore);
  if (KINDS_OF_FORMAT[opened.format]?.[0] !== "observations") return opened.close();
  for await (const epochs of readObservations(opened, ignore, { wanted: isImagingType })) yield* epochs;
}

/** MSM cannot carry a GLONASS phase without its channel. A receiver always knows that, though its file may not say. */
async function channelsIn(paths: readonly string[]): Promise<Channels> {
  const channels = new Map<SatelliteId, number>();
  for (const path of paths) {
    for await (const { station } of epochsIn(path)) {
      for (const [id, channel] of station.glonassChannels) channels.set(id, channel);
      break;
    }
  }
  return channels;
}

/** Null for a file that is not a station's. */
async function recordFile(path: string, channels: Channels): Promise<Recording | null> {
  const epochs: ObservationEpoch[] = [];
  for await (const epoch of epochsIn(path)) {
    const glonassChannels = new Map([...channels, ...epoch.station.glonassChannels]);
    epochs.push({ ...epoch, station: { ...epoch.station, glonassChannels } });
  }
  if (epochs.length === 0) return null;
  const { markerName, positionM, antennaOffsetM } = epochs[0].station;
  const mount = stationId(markerName, path);
  const [writer, reducer] = [new MsmWriter(7), new Reducer(mount)];
  const pieces = Array.from({ length: Math.ceil(epochs.length / EPOCHS_PER_PIECE) }, (_, index): Piece => {
    const own = epochs.slice(index * EPOCHS_PER_PIECE, (index + 1) * EPOCHS_PER_PIECE);
    for (const epoch of own) reducer.push(epoch);
    const frames = [writePosition(positionM as Ecef, antennaOffsetM), ...own.map((epoch) => writer.write(epoch))];
    return { bytes: concatBytes(frames), last: reducer.take().epochs.at(-1)?.time ?? 0 };
  });
  return { ...placeOf(positionM as Ecef), mount, start: epochs[0].time, pieces };
}

export async function recordFolder(folder: string): Promise<Recorded> {
  const [recordings, productPaths]: [Recording[], string[]] = [[], []];
  const paths = listFiles([folder]);
  const channels = await channelsIn(paths);
  for (const path of paths) {
    const recording = await recordFile(path, channels);
    if (recording) recordings.push(recording);
    else productPaths.push(path);
  }
  return { recordings, productPaths };
}

/** The builder chooses the stations from its source table. */
async function ownCaster(recordings: readonly Recording[]): Promise<Casting> {
  const caster = await LoopbackCaster.start({ mounts: recordings });
  return { urls: [caster.url], send: (mount, bytes) => caster.send(mount, bytes), close: () => caster.close() };
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** RTKLIB's caster has one mount point, so each station gets a process. */
async function str2strCasters(recordings: readonly Recording[]): Promise<Casting> {
  const [urls, children] = [[] as string[], new Map<string, ChildProcess>()];
  for (const { mount } of recordings) {
    const port = await freePort();
    children.set(
      mount,
      spawn("str2str", ["-out", `ntripc://:${port}/${mount}`], { stdio: ["pipe", "ignore", "ignore"] }),
    );
    urls.push(`ntrip://127.0.0.1:${port}/${mount}`);
  }
  return {
    urls,
    send: (mount, bytes) => children.get(mount)?.stdin?.write(bytes),
    close: () => [...children.values()].map((child) => child.kill("SIGKILL")),
  };
}

const CASTERS = { "our caster": ownCaster, str2str: str2strCasters };
export type CasterKind = keyof typeof CASTERS;

/** Orbits and biases go as files, as they do in live use. */
async function finish(service: Service, { productPaths }: Recorded): Promise<void> {
  for (const path of productPaths) await service.operator.upload(fileFromPath(path));
  await service.rebuild();
}

/** A replaying service that has read the recordings on its own sockets, and rebuilt. */
export async function streamedService(recorded: Recorded, kind: CasterKind): Promise<Service> {
  const { recordings } = recorded;
  const casting = await CASTERS[kind](recordings);
  const captureDate = formatUtc(recordings[0].start);
  const streams = casting.urls.map((url, index) => ({ name: `s${index}`, url, radiusKm: 20_000, captureDate }));
  const service = await startStreaming(
    { mode: "replay", config: { regions: [{ name: "europe", observations: [], products: [], streams }] } },
    // A day passes in a minute, so the waits for an epoch's other stations are shortened.
    { roundMs: 1000, timing: { retry: [100, 1000], epochQuietMs: 50, gatherMs: 100, stragglerMs: 100 } },
  );
  const statuses = async (): Promise<readonly StreamStatus[]> =>
    (await service.streamsStatus())?.regions.europe.streams ?? [];
  try {
    await service.tick();
    await until("the streams to flow", async () => {
      // A stream flows once a byte has come.
      for (const { mount } of recordings) await casting.send(mount, Uint8Array.of(0));
      return (await statuses()).filter(({ state }) => state === "flowing").length === recordings.length;
    });
    for (let index = 0; recordings.some(({ pieces }) => index < pieces.length); index++) {
      const due = recordings.flatMap(({ mount, pieces }) => (pieces[index] ? [{ mount, ...pieces[index] }] : []));
      await Promise.all(due.map(({ mount, bytes }) => casting.send(mount, bytes)));
      await until(`part ${index} to be stored`, async () => {
        const lost = (await statuses()).find(({ state }) => state !== "flowing");
        if (lost) throw new Error(`${lost.url} was cut in part ${index}: ${lost.reason}`);
        const { stations } = await service.operator.status();
        const storedUntil = (mount: string): number =>
          stations.find(({ station }) => station === mount)?.lastObservation ?? 0;
        return due.every(({ mount, last }) => storedUntil(mount) >= last);
      });
    }
    await finish(service, recorded);
    return service;
  } catch (error) {
    await service.close();
    throw error;
  } finally {
    await casting.close();
  }
}

/** Feeds a replaying service through the relay, and rebuilds. */
export async function relayRecorded(service: Service, recorded: Recorded): Promise<void> {
  const { recordings } = recorded;
  const caster = await LoopbackCaster.start({ mounts: recordings });
  const spoolDir = mkdtempSync(join(tmpdir(), "slantwise-spool-"));
  const relay = await startRelay({
    sources: recordings.map(({ mount }) => parseSource(`${caster.url}/${mount}`)),
    builderUrl: service.builderUrl,
    token: service.token,
    region: service.region.name,
    spoolDir,
    captureDate: recordings[0].start,
    // The relay stops when it has read everything, and must then post it all.
    timing: { lastPostMs: 120_000 },
    log: (level, event, fields) => level === "error" && console.error(event, fields),
  });
  try {
    await until("the relay to connect", () => caster.subscribed.size === recordings.length);
    const wholes = recordings.map(({ pieces }) => concatBytes(pieces.map(({ bytes }) => bytes)));
    await Promise.all(recordings.map(({ mount }, index) => caster.send(mount, wholes[index])));
    const totalBytes = wholes.reduce((sum, { length }) => sum + length, 0);
    await until("the relay to read it all", () => relay.counters().bytes >= totalBytes);
  } finally {
    await relay.close();
    await caster.close();
    rmSync(spoolDir, { recursive: true });
  }
  await finish(service, recorded);
}
