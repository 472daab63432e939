// Real broadcast ephemerides: which issue is on air, and whether RTKLIB agrees with the virtual station's ranges.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { positionError } from "../../../scripts/rnx2rtkp.ts";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { rtcmEpoch } from "../../../src/corrections/rtcm/encode.ts";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { Site } from "../../../src/gnss/frames.ts";
import { floorTime, WEEK_S } from "../../../src/gnss/time.ts";
import { BRUSSELS, siteAt } from "../../support/edge.ts";
import { gps, sharedProducts } from "../../support/products.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { gpsdecode, plainGrid } from "./support.ts";

const evaluatorAt = (time, products) => new Evaluator(plainGrid(floorTime(time, 300), { products, simulated: false }));

/** Each record's satellite, issue, health, and the time at which a station first receivedAt it, which no reader of ours keeps. */
function transmissions(path, weekStart) {
  const lines = readFileSync(sharedPath(path), "latin1")
    .split(/END OF HEADER *\r?\n/)[1]
    .trimEnd()
    .split("\n");
  return Array.from({ length: lines.length / 8 }, (_, index) => {
    const field = (row, column) =>
      Number(lines[8 * index + row].slice(3 + 19 * column, 22 + 19 * column).replace("D", "e"));
    const prn = Number(lines[8 * index].slice(0, 2));
    return {
      prn,
      issue: field(1, 0),
      healthy: field(6, 1) === 0,
      toe: weekStart + field(3, 0),
      receivedAt: weekStart + field(7, 0),
    };
  }).sort((a, b) => a.receivedAt - b.receivedAt);
}

describeShared("real ephemerides", () => {
  describeProgram("gpsdecode", "in RTCM 2", () => {
    test("name the issue that a receiver holds, all day and through every change", async () => {
      const path = "data/europe-2020-303/input/brdc3030.20n";
      const midnight = gps(2020, 10, 29);
      const [products, records] = [await sharedProducts(path), transmissions(path, floorTime(midnight, WEEK_S))];
      const times = [];
      for (let hour = 2; hour < 22; hour += 2) {
        for (const second of [-30, 0, 30, 60, 89, 90, 120, 300, 599, 600, 1800, 3600, 5400])
          times.push(midnight + 3600 * hour + second);
      }
      const named = [];
      const bytes = concatBytes(
        times.map((time) => rtcmEpoch(evaluatorAt(time, products), BRUSSELS, time, { version: 2 })),
      );
      for (const { type, satellites } of gpsdecode(bytes)) {
        if (type === 3) named.push([]);
        else if (type === 1) named.at(-1).push(...satellites);
      }
      expect(named).toHaveLength(times.length);

      const misses = [];
      let checked = 0;
      for (const [index, time] of times.entries()) {
        for (const ident of new Set(named[index].map((satellite) => satellite.ident))) {
          const issues = named[index].filter((satellite) => satellite.ident === ident).map(({ iod }) => iod);
          // A quick receiver has an ephemeris at the end of its frame, and a slow one two minutes later.
          for (const lagS of [30, 120]) {
            const held = records.findLast(({ prn, receivedAt }) => prn === (ident || 32) && receivedAt + lagS <= time);
            const next = records.find(({ prn, receivedAt }) => prn === held.prn && receivedAt > held.receivedAt);
            // A station that did not see the change receivedAt the next one late, and the file cannot tell what was on air.
            if (time >= held.toe && next.receivedAt > held.toe + 60) continue;
            checked++;
            if (!held.healthy || !issues.includes(held.issue))
              misses.push({ second: time - midnight, lagS, ...held, issues });
          }
        }
      }
      console.log({ checked, misses: misses.length });
      expect(checked).toBeGreaterThan(2000);
      expect(misses).toEqual([]);
    });
  });

  describeProgram("rnx2rtkp", "in RTCM 3", () => {
    const path = "formats/rinex-nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz";

    /** With no ionosphere, all that is in the ranges is what RTKLIB models too. */
    const withoutIonosphere = (evaluator) => ({
      // RTKLIB takes the ephemeris with the nearest toe.
      grid: { ...evaluator.grid, otherEphemerides: [] },
      corrections(query) {
        const answer = evaluator.corrections(query);
        return { ...answer, satellites: answer.satellites.map((each) => ({ ...each, delayMeters: 0 })) };
      },
    });

    test.each([
      ["GPS", "G", "1", 4],
      ["Galileo", "E", "8", 7],
    ])("give %s ranges from which RTKLIB finds the station to 3 cm", async (_, systems, navsys, msm) => {
      const products = await sharedProducts(path);
      const site = new Site({ ...siteAt(55.5, 8.5), heightM: 1200 });
      const times = [15, 16, 17, 18, 19].map((minute) => gps(2020, 6, 25, 12, minute));
      const folder = scratchFolder();
      const [capture, observations, navigation] = ["station.rtcm3", "station.obs", "day.nav"].map((name) =>
        join(folder, name),
      );
      const epochAt = (time) =>
        rtcmEpoch(withoutIonosphere(evaluatorAt(time, products)), site, time, { version: 3, msm, systems });
      writeFileSync(capture, concatBytes(times.map(epochAt)));
      execFileSync("convbin", ["-r", "rtcm3", "-tr", "2020/06/25", "00:00:00", "-o", observations, capture], {
        stdio: "ignore",
      });
      // For Galileo, RTKLIB takes the group delay from the file's first record, of whatever hour or message.
      const isUsed = (record) => record[0] !== "E" || /^E.. 2020 06 25 12 10.* 5\.170+e\+02/s.test(record);
      const records = gunzipSync(readFileSync(sharedPath(path)))
        .toString()
        .split(/^(?=[A-Z]\d\d 2020)/m);
      writeFileSync(navigation, records.filter(isUsed).join(""));
      const settings = { "pos1-navsys": navsys, "pos1-ionoopt": "off", "pos1-tropopt": "sbas", "pos1-elmask": "5" };
      const { epochs, rmsM } = await positionError(observations, navigation, site.positionM, settings);
      console.log({ systems, epochs, rmsM });
      expect(epochs).toBe(times.length);
      expect(rmsM).toBeLessThan(0.03);
    });
  });
});
