// RTKLIB solves the virtual station's own ranges, with its own reading of BeiDou's ephemerides, time and group delays.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { positionError } from "../../../scripts/rnx2rtkp.ts";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { rtcmEpoch } from "../../../src/corrections/rtcm/encode.ts";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { fileProducts, IGS_NAVIGATION } from "../../formats/rtcm/ssr-support.ts";
import { at } from "../../formats/rtcm/support.ts";
import { siteAt } from "../../support/edge.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { plainGrid, typesOf } from "./support.ts";

const TIME = at(2026, 5, 22, 14, 20);
/** Those that RTKLIB assumes where a navigation file has none. */
const KLOBUCHAR = { alpha: [1.118e-8, -7.451e-9, -5.961e-8, 1.192e-7], beta: [116_700, -229_400, -131_100, 1_049_000] };

describeShared("BeiDou in RTCM 3", () => {
  describeProgram("rnx2rtkp", "solved by RTKLIB", () => {
    test("puts the station where it is", async () => {
      const site = siteAt(31.8, 130.6);
      const products = { ...(await fileProducts(IGS_NAVIGATION)), klobuchar: [{ time: TIME, value: KLOBUCHAR }] };
      const evaluator = new Evaluator(plainGrid(TIME, { products }));
      const epochAt = (laterS, systems) => rtcmEpoch(evaluator, site, TIME + laterS, { version: 3, systems });
      const msmOf = (systems) => typesOf(epochAt(0, systems)).filter((type) => type > 1070);
      expect([msmOf("GEC"), msmOf(undefined)]).toEqual([
        [1124, 1094, 1074],
        [1094, 1074],
      ]);

      const [capture, base, navigation] = ["base.rtcm3", "base.obs", "all.nav"].map((name) =>
        join(scratchFolder(), name),
      );
      writeFileSync(capture, concatBytes([0, 300, 600, 900].map((laterS) => epochAt(laterS, "C"))));
      writeFileSync(navigation, gunzipSync(readFileSync(sharedPath(IGS_NAVIGATION))));
      execFileSync("convbin", ["-r", "rtcm3", "-tr", "2026/05/22", "14:00:00", "-o", base, capture], {
        stdio: "ignore",
      });
      const settings = { "pos1-navsys": "32", "pos1-ionoopt": "brdc" };
      const { epochs, rmsM } = await positionError(base, navigation, site.positionM, settings);
      console.log("BeiDou alone, 3-D RMS in metres:", rmsM);
      expect(epochs).toBe(4);
      // The two tropospheres differ.
      expect(rmsM).toBeLessThan(0.4);
    });
  });
});
