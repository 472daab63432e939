// The real-time global map in workerd, from its caster to the answers.
import { expect, test } from "vitest";
import { concatBytes } from "../../../../src/formats/io/bytes.ts";
import { formatIonex } from "../../../../src/formats/ionex/write.ts";
import { FrameScanner } from "../../../../src/formats/rtcm/frames.ts";
import { mapOfVtec, readVtec } from "../../../../src/formats/rtcm/vtec.ts";
import { formatUtc } from "../../../../src/gnss/time.ts";
import { fetchPatiently } from "../../../../src/node/serve/operator.ts";
import { casterWith, MOUNTS, receiver, START, simulation, until } from "../../../node/relay/support.ts";
import { vtecFrame } from "../../../ntrip/vtec-frame.ts";
import { streaming } from "./support/rig.ts";

const TIMES = [START, START + 900, START + 1800];
/** The mean, the slope from south to north, and two terms in longitude. */
const [PREDICTED, LIVE, STRAY] = [
  [20, 0, 0, 0],
  [60, -34, 0, 0],
  [150, 0, 0, 0],
];
const framesOf = (terms) => TIMES.map((time) => vtecFrame(time, [{ terms }]));

function ionexOf(terms) {
  const maps = framesOf(terms).map((frame, i) => mapOfVtec(readVtec(new FrameScanner().push(frame)[0]), TIMES[i]));
  return { name: "predicted.inx", chunks: [new TextEncoder().encode([...formatIonex(maps, [])].join(""))] };
}

/** Vertical TEC inside the image, some way from its stations, and on the far side of the Earth. */
async function answersWith(predicted, live) {
  const [bases, maps] = [await casterWith(), await casterWith({ mounts: [{ mount: "IONO", latDeg: 0, lonDeg: 0 }] })];
  const service = await streaming([bases.url, { url: `${maps.url}/IONO`, carries: "map" }]);
  for (const file of [...simulation.productFiles(START, START + 7200), ionexOf(predicted)])
    await service.operator.upload(file);
  await until(() => bases.subscribed.size === MOUNTS.length && maps.subscribed.size === 1);
  if (live) {
    await bases.send("S001", concatBytes(framesOf(STRAY)));
    await maps.send("IONO", concatBytes(framesOf(live)));
    const store = await service.miniflare.getR2Bucket("STORE");
    const isMap = ({ key }) => key.startsWith("products");
    await until(async () => (await store.list()).objects.filter(isMap).length >= 2 + TIMES.length);
  }
  for (const { id } of MOUNTS) await bases.send(id, receiver(id)(20));
  await service.untilStored(MOUNTS.length, START + 600);
  await service.rebuild();
  const zenithAt = async (lat, lon) => {
    const satellites = [{ id: "G01", azimuth: 0, elevation: 90 }];
    const response = await fetchPatiently(`${service.url}/v1/corrections`, () => ({
      method: "POST",
      body: JSON.stringify({ lat, lon, time: formatUtc(START + 600), satellites }),
      headers: { "content-type": "application/json" },
    }));
    return (await response.json()).satellites[0];
  };
  const answers = { imaged: await zenithAt(32, 15), far: await zenithAt(-35, 149) };
  await service.close();
  return answers;
}

test("a named stream's map takes the predicted map's place in the filter and the fallback, and a base's does not", async () => {
  const [streamed, asFile, without] = await Promise.all([
    answersWith(PREDICTED, LIVE),
    answersWith(LIVE),
    answersWith(PREDICTED),
  ]);
  expect([streamed.imaged.source, streamed.far.source]).toEqual(["tomography", asFile.far.source]);
  for (const place of ["imaged", "far"]) {
    expect(Math.abs(streamed[place].tecu - asFile[place].tecu), place).toBeLessThan(0.1);
    expect(Math.abs(streamed[place].tecu - without[place].tecu), place).toBeGreaterThan(0.5);
  }
});
