// `follow --solver ppp` on BRUX's real measurements of one frequency, sent as a receiver would send them.
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { ubxBytes } from "../../../scripts/fuzz/receiver-logs.ts";
import { readObservations } from "../../../src/formats/observations.ts";
import { openFile } from "../../../src/formats/open.ts";
import { writeText } from "../../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../../src/formats/rtcm/msm/msm-writer.ts";
import { distanceM, Site } from "../../../src/gnss/frames.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { DAY_S } from "../../../src/gnss/time.ts";
import { fileFromPath, listFiles } from "../../../src/node/files.ts";
import { eventually, follow, followed, started } from "../../formats/receivers/support.ts";
import { replayedDay } from "../../support/replays.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { freePort } from "../relay/support.ts";

const MARKER_M = { x: 4027881.362, y: 306998.764, z: 4919499.031 };
/** Neither stream carries the antenna's height, so the solution is the antenna's place. */
const ANTENNA_M = Object.fromEntries(
  Object.entries(MARKER_M).map(([axis, meters]) => [axis, meters + 0.469 * Site.fromEcef(MARKER_M).up[axis]]),
);

describeShared("from 04:00 to 05:00 of europe-2020-303", () => {
  const epochs = [];
  let service = null;
  beforeAll(async () => {
    const opened = await openFile(fileFromPath(listFiles([sharedPath("data/europe-2020-303/rover")])[0]), () => {});
    const wanted = (system, type) => system[0] === "G" && /^[CL]1C$/.test(type);
    for await (const batch of readObservations(opened, () => {}, { wanted })) {
      epochs.push(...batch.filter(({ time }) => Math.floor((time % DAY_S) / 3600) === 4));
      if (epochs.length === 120) break;
    }
    service = await replayedDay("europe-2020-303");
  });
  afterAll(() => service?.close());

  function saved(bytes) {
    const path = join(scratchFolder(), "receiver.bin");
    writeFileSync(path, bytes);
    return path;
  }
  function rtcmFrames() {
    const writer = new MsmWriter();
    return [writeText("dated", epochs[0].time, 0), ...epochs.map((epoch) => writer.write(epoch))];
  }

  test.each([
    ["UBX", () => ubxBytes(epochs)],
    ["RTCM 3", () => Buffer.concat(rtcmFrames())],
  ])("%s gives a line for each epoch, good to decimetres", async (_, bytesOf) => {
    const answers = (
      await followed([saved(bytesOf()), "--solver", "ppp", "--json", "--server", service.url])
    ).answers();
    expect(answers).toHaveLength(120);
    expect(answers[0]).toMatchObject({ time: "2020-10-29T03:59:42Z", solution: { orbits: "corrected" } });
    expect(answers[0].satellites[0].range.source).toBe("network");
    const settled = answers.slice(40).map(({ solution }) => solution);
    expect(summarise(settled.map((solution) => distanceM(solution, ANTENNA_M))).rms).toBeLessThan(0.5);
  });

  test("a fixed receiver's table holds a clock that is steady to under half a nanosecond", async () => {
    const marker = Object.values(ANTENNA_M).join();
    const flags = ["--solver", "ppp", "--position", marker, "--csv", "--server", service.url];
    const { stdout } = await followed([saved(ubxBytes(epochs)), ...flags]);
    const [header, ...rows] = stdout
      .trim()
      .split("\n")
      .map((line) => line.split(","));
    const clocksNs = rows.slice(20).map((row) => Number(row[header.indexOf("clockNs")]));
    expect(Math.max(...clocksNs) - Math.min(...clocksNs)).toBeLessThan(1.5);
    expect(summarise(clocksNs).deviation).toBeLessThan(0.5);
  });

  test("raw measurements without --solver, and fixes with it, each get the cause", async () => {
    for (const [args, cause] of [
      [[saved(Buffer.concat(rtcmFrames()))], "for RTCM 3 add --solver ppp"],
      [[saved("$GPGGA,,,,,,0,,,,,,,,*66\r\n"), "--solver", "ppp"], "holds no raw measurements"],
    ]) {
      const run = follow([...args, "--server", service.url]);
      expect([await run.closed, run.stderr]).toEqual([1, expect.stringContaining(cause)]);
    }
  });

  describeProgram("gpsd", "gpsd", () => {
    test("reads the NMEA as a differential fix at the solved place", async () => {
      const run = follow(["-", "--nmea", "tcp://127.0.0.1:0", "--json", "--server", service.url]);
      const nmea = await eventually(() => /tcp:\S+/.exec(run.stderr)[0]);
      const port = await freePort();
      started("gpsd", ["-N", "-n", "-b", "-S", String(port), nmea], { GPSD_SHM_KEY: String(0x53570000 + port) });
      const socket = await eventually(
        () =>
          new Promise((resolve, reject) => {
            const each = connect(port, "127.0.0.1", () => resolve(each)).on("error", reject);
          }),
      );
      onTestFinished(() => socket.destroy());
      let reports = "";
      socket.on("data", (text) => (reports += text)).write('?WATCH={"enable":true,"json":true};\n');
      const frames = rtcmFrames();
      const fix = await eventually(() => {
        if (frames.length > 0 && run.answers().length > 117 - frames.length) run.child.stdin.write(frames.shift());
        return JSON.parse(reports.match(/^\{"class":"TPV".*"mode":3.*"time".*"altHAE".*\}/m)[0]);
      });
      const { solution } = await eventually(() => {
        const [answer] = run.answers().filter(({ time }) => time.slice(11, 19) === fix.time.slice(11, 19));
        return { solution: answer.solution };
      });
      expect(fix).toMatchObject({
        status: 2,
        lat: expect.closeTo(solution.lat, 7),
        lon: expect.closeTo(solution.lon, 7),
        altHAE: expect.closeTo(solution.height, 2),
      });
    });
  });
});
