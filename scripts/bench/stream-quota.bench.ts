// What five streams are worth: a real day fed to the live builder, and scored on the answers given at the time.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { placeOf } from "../../src/gnss/frames.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { groupBy } from "../../src/gnss/statistics.ts";
import { addSeconds, DAY_S, floorTime, formatUtc, type GpsTime } from "../../src/gnss/time.ts";
import { fileFromPath, listFiles } from "../../src/node/files.ts";
import { admitted, limitersOf } from "../../src/node/relay/requests.ts";
import { fetchPatiently } from "../../src/node/serve/operator.ts";
import { StreamChooser } from "../../src/ntrip/chooser.ts";
import { Outbox } from "../../src/ntrip/outbox.ts";
import { STREAM_TIMING } from "../../src/ntrip/timing.ts";
import { mergeBatches, type ObservationBatch, sliceBatch } from "../../src/observations/batch.ts";
import { reduceFile } from "../../src/observations/reduce.ts";
import type { BuilderEnv } from "../../src/workers/builder/env.ts";
import { setupOf } from "../../src/workers/builder/streams/setup.ts";
import { startProbed } from "../../test/workers/builder/support/probed-service.ts";
import { cutterOf } from "../../test/workers/builder/support/real-day.ts";
import { sharedPath } from "../shared-data.ts";
import { hasRealDays, replay } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";

const DAY = "europe-2018-308";
const ROVERS = ["BRUX", "GRAZ"];
const FILE_DELAY_S = 600;
/** Grids come once a minute, so at the moment of a query the newest is about this old. */
const STREAM_DELAY_S = 60;
const HOUR_S = 3600;

interface Ray {
  readonly rover: string;
  readonly place: Readonly<Record<string, number>>;
  readonly time: GpsTime;
  readonly id: string;
  readonly arc: string;
  readonly azimuth: number;
  readonly elevation: number;
  readonly measuredTecu: number;
}

type Scored = Ray & { readonly errorTecu: number };

function raysOf(rover: string): Ray[] {
  const [title, , ...rows] = readFileSync(sharedPath("data", DAY, "reference", `${rover}.csv`), "utf8")
    .trim()
    .split("\n");
  const place = Object.fromEntries(
    [...title.matchAll(/(lat|lon|height)=(\S+)/g)].map(([, key, text]) => [key, Number(text)]),
  );
  return rows.map((row) => {
    const [time, id, arc, ...numbers] = row.split(",");
    const [azimuth, elevation, measuredTecu] = numbers.map(Number);
    return { rover, place, time: parseTime(time) as GpsTime, id, arc, azimuth, elevation, measuredTecu };
  });
}

/** The errors of the answers for one epoch's rays. */
async function scoreEpoch(url: string, rays: readonly Ray[], asOf?: GpsTime): Promise<Scored[]> {
  const scored: Scored[] = [];
  for (const own of groupBy(rays, ({ rover }) => rover).values()) {
    const satellites = own.map(({ id, azimuth, elevation }) => ({ id, azimuth, elevation }));
    const body = JSON.stringify({
      ...own[0].place,
      time: formatUtc(own[0].time),
      asOf: asOf && formatUtc(asOf),
      satellites,
    });
    const response = await fetchPatiently(`${url}/v1/corrections`, () => ({ method: "POST", body }));
    const answer = await response.json<{ satellites: { tecu: number }[] }>();
    scored.push(...own.map((ray, index) => ({ ...ray, errorTecu: answer.satellites[index].tecu - ray.measuredTecu })));
  }
  return scored;
}

function dstecFigures(label: string, scored: readonly Scored[], bounds: Pick<Figure, "atMost" | "goal">): Figure[] {
  return [...groupBy(scored, ({ rover }) => rover)].map(([rover, rays]) => {
    const changes = [...groupBy(rays, ({ arc }) => arc).values()].flatMap((arc) => {
      const top = arc.reduce((a, b) => (b.elevation > a.elevation ? b : a));
      return arc.filter((ray) => ray !== top).map(({ errorTecu }) => errorTecu - top.errorTecu);
    });
    return {
      name: `${label}: dSTEC at ${rover}`,
      value: Math.hypot(...changes) / Math.sqrt(changes.length),
      unit: "TECU",
      ...bounds,
    };
  });
}

async function batchOf(path: string): Promise<ObservationBatch> {
  const batches: ObservationBatch[] = [];
  for await (const batch of reduceFile(fileFromPath(path), () => {})) batches.push(batch);
  return mergeBatches([batches[0], ...batches.slice(1)]);
}

/** What the builder reads, by default, from a caster of BKG's that lists every station. */
async function chosenOf(batches: readonly ObservationBatch[]): Promise<ObservationBatch[]> {
  const SOURCES = JSON.stringify({
    regions: [{ name: "europe", streams: [{ name: "euref", url: "ntrips://euref-ip.net" }] }],
  });
  const chooser = new StreamChooser(setupOf({ SOURCES } as BuilderEnv).configs, () => {});
  const streams = batches.flatMap(({ station, positionM }) =>
    positionM ? [{ ...placeOf(positionM), mount: station, hasMsm: true, needsGga: false }] : [],
  );
  await chooser.refresh(async () => ({ streams, leftOut: {} }));
  const mounts = admitted(chooser, limitersOf(chooser.requests)).assignments.map(({ source }) => source.mount);
  return batches.filter(({ station }) => mounts.includes(station));
}

async function withFiveStreams(paths: readonly string[], epochs: ReadonlyMap<GpsTime, Ray[]>): Promise<Scored[]> {
  const stationPaths = paths.filter((path) => !path.includes(".sp3"));
  const cutters = await Promise.all(stationPaths.map((path) => cutterOf(path)));
  const streamed = await chosenOf(await Promise.all(stationPaths.map(batchOf)));
  console.log(`  streams: ${streamed.map(({ station }) => station).join(", ")}`);
  const service = await startProbed({ config: { regions: [{ name: "europe", observations: [], products: [] }] } });
  const posts: Uint8Array[] = [];
  const outbox = new Outbox(STREAM_TIMING, (_, body) => posts.push(body));
  const start = floorTime(streamed[0].epochs[0].time, HOUR_S);
  const scored: Scored[] = [];
  try {
    await service.setClock(start);
    for (const path of paths.filter((each) => !stationPaths.includes(each)))
      await service.operator.upload(fileFromPath(path));
    for (let now = addSeconds(start, 300); now < floorTime(start, DAY_S) + DAY_S; now = addSeconds(now, 300)) {
      await service.setClock(now);
      const [until, fileEnd] = [addSeconds(now, -STREAM_DELAY_S), addSeconds(now, -FILE_DELAY_S)];
      for (const batch of streamed.map((whole) => sliceBatch(whole, addSeconds(until, -300), until))) {
        if (batch.epochs.length > 0) outbox.addBatch(batch.station, batch);
      }
      outbox.flush();
      for (const body of posts.splice(0)) await service.operator.call("POST", "/v1/batches", {}, [body]);
      for (const [index, cut] of fileEnd % HOUR_S === 0 ? cutters.entries() : []) {
        const text = cut(addSeconds(fileEnd, -HOUR_S), fileEnd);
        // An hour in which a station has no epoch has no file.
        if (!text.trimEnd().endsWith("END OF HEADER"))
          await service.operator.upload({ name: basename(stationPaths[index]), chunks: [Buffer.from(text)] });
      }
      await service.drain();
      scored.push(...(await scoreEpoch(service.url, epochs.get(now) ?? [])));
    }
    return scored;
  } finally {
    await service.close();
  }
}

export async function run(): Promise<Figure[]> {
  if (!hasRealDays()) return [];
  const input = sharedPath("data", DAY, "input");
  const epochs = groupBy(ROVERS.flatMap(raysOf), ({ time }) => time);
  const streamed = await withFiveStreams(listFiles([input]), epochs);
  const figures = dstecFigures("five streams, and hourly files ten minutes late", streamed, {
    atMost: 0.55,
    goal: 0.55,
  });
  // The grids do not depend on when files arrive, so with files alone a replay gives the answers of the time.
  await replay(input, "europe", async (url) => {
    for (const [spanS, atMost] of [
      [900, 0.48],
      [HOUR_S, 1.55],
    ]) {
      const scored: Scored[] = [];
      for (const [time, rays] of epochs) {
        scored.push(...(await scoreEpoch(url, rays, floorTime(addSeconds(time, -FILE_DELAY_S), spanS))));
      }
      figures.push(...dstecFigures(`only ${spanS / 60}-minute files, ten minutes late`, scored, { atMost }));
    }
  });
  return figures;
}
