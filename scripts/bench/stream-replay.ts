// Sends a folder's observation files to a builder the long way: as MSM, through a caster and the relay.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Service } from "../../src/cli/service/start.ts";
import { concatBytes } from "../../src/formats/io/bytes.ts";
import { readObservations } from "../../src/formats/observations.ts";
import { openFile } from "../../src/formats/open.ts";
import { writePosition } from "../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../src/formats/rtcm/msm/msm-writer.ts";
import type { GpsTime } from "../../src/gnss/time.ts";
import { fileFromPath, listFiles } from "../../src/node/files.ts";
import { KINDS_OF_FORMAT } from "../../src/pipeline/intake/kinds.ts";
import { LoopbackCaster } from "../../src/relay/caster.ts";
import { startRelay } from "../../src/relay/relay.ts";
import { parseSource } from "../../src/ntrip/sources.ts";
import { stationId } from "../../src/tomography/reduce.ts";
import { isImagingType } from "../../src/tomography/signal-choice.ts";

interface Recording {
  readonly mount: string;
  readonly start: GpsTime;
  readonly bytes: Uint8Array;
}

const ignore = (): void => {};

/** A station file as its receiver would have streamed it. Null for any other file. */
async function encodeFile(path: string): Promise<Recording | null> {
  const opened = await openFile(fileFromPath(path), ignore);
  if (KINDS_OF_FORMAT[opened.format]?.[0] !== "observations") {
    await opened.close();
    return null;
  }
  const writer = new MsmWriter(7);
  const frames: Uint8Array[] = [];
  let first: Omit<Recording, "bytes"> | null = null;
  for await (const epochs of readObservations(opened, ignore, { wanted: isImagingType })) {
    for (const epoch of epochs) {
      const { markerName, positionM, antennaOffsetM } = epoch.station;
      if (!first && positionM) frames.push(writePosition(positionM, antennaOffsetM));
      first ??= { mount: stationId(markerName, path), start: epoch.time };
      frames.push(writer.write(epoch));
    }
  }
  return first && { ...first, bytes: concatBytes(frames) };
}

/** Feeds a service in replay mode, and rebuilds. Orbits and biases go as files, as they do in live use. */
export async function streamFolder(service: Service, folder: string): Promise<void> {
  const recordings: Recording[] = [];
  for (const path of listFiles([folder])) {
    const recording = await encodeFile(path);
    if (recording) recordings.push(recording);
    else await service.operator.upload(fileFromPath(path));
  }
  const caster = await LoopbackCaster.start({
    mounts: recordings.map(({ mount }) => ({ mount, latDeg: 0, lonDeg: 0 })),
  });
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
    while (caster.heard.size < recordings.length) await sleep(50);
    await Promise.all(recordings.map(({ mount, bytes }) => caster.send(mount, bytes)));
    const totalBytes = recordings.reduce((sum, { bytes }) => sum + bytes.length, 0);
    while (relay.counters().bytes < totalBytes) await sleep(50);
  } finally {
    await relay.close();
    await caster.close();
    rmSync(spoolDir, { recursive: true });
  }
  await service.rebuild();
}
