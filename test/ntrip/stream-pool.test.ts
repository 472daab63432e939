// What is made of a stream's content, in simulated time.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { concatBytes } from "../../src/formats/io/bytes.ts";
import { decodeProducts } from "../../src/formats/products/codec.ts";
import { writeEphemeris } from "../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../src/formats/rtcm/msm/msm-writer.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { describeShared, sharedPath } from "../support/shared.ts";
import { GRID, MemoryCaster, readFrom } from "./memory-caster.ts";

const CASTER = "ntrip://caster.example";
const productsOf = ({ posts }) =>
  posts.filter(({ route }) => route === "products").map(({ body }) => decodeProducts(body));

test.each(["\r\n", "\n", "\r\n\r\n"])(
  "a stream that sends only %j has a reason in seconds, and is dropped",
  async (blank) => {
    const caster = Object.assign(new MemoryCaster(), { isMute: true });
    const run = readFrom(caster, [`${CASTER}/M100`], { timing: { silenceTimeoutMs: 75_000 } });
    const sendFor = async (seconds) => {
      for (let left = seconds; left > 0; left--) await run.minutes(1 / 60).then(() => caster.send("M100", blank));
    };
    await sendFor(4);
    expect([...run.pool.reports.values()]).toMatchObject([
      { state: "connecting", reason: expect.stringContaining("only line ends") },
    ]);
    await sendFor(75);
    expect(run.logs.filter(({ event }) => event === "stream-lost")).toMatchObject([
      { reason: "only line ends came for 75 s" },
    ]);
  },
);

test("a stream that is not RTCM 3 has its reason within a quarter of a minute", async () => {
  const run = readFrom(new MemoryCaster(), [`${CASTER}/M100`]);
  await run.minutes(0.3);
  expect([...run.pool.reports.values()]).toMatchObject([{ state: "flowing", reason: "what comes is not RTCM 3" }]);
});

test("an ephemeris is posted with its first three senders and any stream of products, and a wrong twin hides none", async () => {
  const captureDate = parseTime("2024-03-13");
  const [right] = new Simulation({ stations: 1 }).products(captureDate, captureDate).ephemerides;
  const wrong = {
    ...right,
    meanAnomalyRad: right.meanAnomalyRad > 0 ? right.meanAnomalyRad - 0.5 : right.meanAnomalyRad + 0.5,
  };
  const mounts = ["M100", "M101", "M102", "M103", "M104", "BCEP00BKG0"];
  const caster = new MemoryCaster();
  const run = readFrom(
    caster,
    mounts.map((mount) => `${CASTER}/${mount}`),
    { captureDate },
  );
  await run.minutes(0.1);
  for (const mount of mounts) {
    const frame = writeEphemeris(mount === "M100" ? wrong : right);
    // The zeros end the frame that the caster began.
    caster.send(mount, concatBytes([new Uint8Array(8), frame, frame]));
    await run.minutes(0.001);
  }
  await run.minutes(1);
  expect(productsOf(run).flatMap(({ ephemerides }) => ephemerides)).toMatchObject([
    { meanAnomalyRad: expect.closeTo(wrong.meanAnomalyRad, 6), senders: ["M100"] },
    { meanAnomalyRad: expect.closeTo(right.meanAnomalyRad, 6), senders: ["M101", "M102", "M103", "BCEP00BKG0"] },
  ]);
});

describeShared("a real SSR stream", () => {
  async function stream(path, mount, before = []) {
    const capture = readFileSync(sharedPath("data/ssr-2026-142/input/igsrts_ssr.rtcm3")).subarray(0, 120_000);
    const caster = new MemoryCaster({ mounts: GRID.slice(0, 1) });
    const run = readFrom(caster, [`${CASTER}${path}`], { captureDate: parseTime("2026-05-22") });
    await run.minutes(0.1);
    caster.send(mount, concatBytes([new Uint8Array(8), ...before, capture]));
    await run.minutes(3);
    return { ssr: productsOf(run).flatMap(({ ssr = [] }) => ssr), logs: run.logs };
  }

  test("is posted every 30 s for each system, from a mount point of any name", async () => {
    const { ssr } = await stream("/CORRECTIONS", "CORRECTIONS");
    for (const system of "GE") {
      const times = ssr.filter((epoch) => epoch.system === system).map(({ time }) => Math.floor(time / 30));
      expect(times.length).toBeGreaterThan(3);
      expect(times).toEqual(times.map((_, index) => times[0] + index));
    }
  });

  test("is not taken from a base, whether it was chosen from a table or named", async () => {
    expect((await stream("", "M100")).ssr).toEqual([]);
    const [start, writer] = [parseTime("2026-05-22"), new MsmWriter()];
    const observations = new Simulation({ stations: 1 })
      .epochs("S001", start, start + 120)
      .map((epoch) => writer.write(epoch));
    expect((await stream("/M100", "M100", observations)).ssr).toEqual([]);
  });

  test.each([
    ["SSRC02IGS0", /centres of mass; use SSRA02IGS0/],
    ["SSRA02IGS0_EUREF", /regional frame; use SSRA02IGS0/],
  ])("is not taken from %s, and the log says why", async (mount, reason) => {
    const { ssr, logs } = await stream(`/${mount}`, mount);
    expect([ssr, logs.find(({ event }) => event === "stream-fault").reason]).toEqual([
      [],
      expect.stringMatching(reason),
    ]);
  });
});
