// Tides and wind-up against the values in RTKLIB's trace, on real orbits.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { unpackTo } from "../../scripts/figures/against-rtklib.ts";
import { trueMarkerM } from "../../scripts/figures/positions.ts";
import { L1_HZ, SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import { distanceM, Site } from "../../src/gnss/frames.ts";
import { windUpCycles } from "../../src/gnss/model/attitude.ts";
import { sunAndMoonAt } from "../../src/gnss/model/sun-moon.ts";
import { solidTideM } from "../../src/gnss/model/tides.ts";
import { BroadcastOrbits } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { carrierHz, satelliteId } from "../../src/gnss/satellites.ts";
import { loadProducts } from "../../src/node/solve/inputs.ts";
import { describeProgram, describeShared, sharedPath } from "../support/shared.ts";

const NAVIGATION = sharedPath("data/europe-2020-001/input/brdc0010.20n");
const NARROW_LANE_M = SPEED_OF_LIGHT_M_S / (L1_HZ + carrierHz("G", 2));

/** By the hour: the tide, and each satellite's phase less code before the update. Ambiguities start anew each epoch. */
function traceOf(observations, windUp) {
  const options = `posmode=ppp-kine elmask=10 navsys=1 ionoopt=dual-freq tropopt=saas tidecorr=on posopt3=${windUp}`;
  const lines = [
    ...options.split(" ").map((each) => `pos1-${each}`),
    "pos2-armode=instantaneous",
    "pos2-rejionno=0",
    "",
  ];
  const [config, output] = ["conf", "pos"].map((ending) => `${observations}.${ending}`);
  writeFileSync(config, lines.join("\n"));
  execFileSync("rnx2rtkp", ["-k", config, "-x", "5", "-ti", "3600", "-o", output, observations, NAVIGATION], {
    stdio: "ignore",
  });
  const epochs = readFileSync(`${output}.trace`, "latin1").split("3 pppos   : time=").slice(1);
  return epochs.map((text) => {
    const [x, y, z] = /tidedisp: dr=(.*)/.exec(text)[1].split(" ").map(Number);
    const residualsM = new Map();
    for (const [, number, kind, value] of text.matchAll(/sat= ?(\d+) ([LP])1 res= *(\S+)/g)) {
      const key = satelliteId("G", Number(number)) + kind;
      if (!residualsM.has(key)) residualsM.set(key, Number(value));
    }
    const ids = [...residualsM.keys()].filter((key) => key[3] === "L").map((key) => key.slice(0, 3));
    const phasesM = new Map(ids.map((id) => [id, residualsM.get(`${id}L`) - residualsM.get(`${id}P`)]));
    return { time: parseTime(`${text.slice(0, 19)} GPS`), tideM: { x, y, z }, phasesM };
  });
}

describeShared("a day at BRUX", () => {
  describeProgram("rnx2rtkp", "against RTKLIB", () => {
    let [site, on, off] = [];
    beforeAll(async () => {
      const folder = mkdtempSync(join(tmpdir(), "slantwise-test-"));
      const observations = join(folder, "brux.rnx");
      await unpackTo(observations, sharedPath("data/europe-2020-001/rover/BRUX00BEL_R_20200010000_01D_30S_MO.crx.gz"));
      site = Site.fromEcef(trueMarkerM("europe-2020-001", "BRUX"));
      [on, off] = ["on", "off"].map((windUp) => traceOf(observations, windUp));
      return () => rmSync(folder, { recursive: true });
    });

    test("the solid tide is within 2 mm", () => {
      expect(on).toHaveLength(24);
      const apartM = on.map(({ time, tideM }) => distanceM(tideM, solidTideM(site.positionM, sunAndMoonAt(time))));
      expect(Math.max(...apartM)).toBeLessThan(0.002);
    });

    test("wind-up is within 0.01 cycle", async () => {
      const orbits = new BroadcastOrbits((await loadProducts({ products: [NAVIGATION] })).ephemerides);
      const pairs = on.flatMap(({ time, phasesM }, at) =>
        [...phasesM].map(([id, phaseM]) => {
          // RTKLIB points the satellite's x axis away from the Sun. That is a constant half cycle, which ambiguities absorb.
          const theirs = (off[at].phasesM.get(id) - phaseM) / NARROW_LANE_M + 0.5;
          return [theirs, windUpCycles(orbits.stateAt(id, time).positionM, site, sunAndMoonAt(time).sunM, theirs)];
        }),
      );
      expect(pairs.filter(([theirs]) => Math.abs(theirs) > 0.1).length).toBeGreaterThan(100);
      expect(Math.max(...pairs.map(([theirs, ours]) => Math.abs(theirs - ours)))).toBeLessThan(0.01);
    });
  });
});
