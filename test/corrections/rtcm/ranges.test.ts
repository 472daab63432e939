import { describe, expect, test } from "vitest";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { epochCorrectionsAt } from "../../../src/corrections/rtcm/delays.ts";
import { rtcmEpoch } from "../../../src/corrections/rtcm/encode.ts";
import { SPEED_OF_LIGHT_M_S as C } from "../../../src/gnss/constants.ts";
import { BroadcastOrbits } from "../../../src/gnss/orbits/broadcast-orbits.ts";
import { prnOf } from "../../../src/gnss/satellites.ts";
import { independentErrors } from "../../../src/ranges/corrections.ts";
import { readCapture } from "../../formats/rtcm/support.ts";
import { BRUSSELS, EPOCH, memoryEdge } from "../../support/edge.ts";
import { describeProgram } from "../../support/shared.ts";
import { gpsdecode, plainGrid, simulation, textsOf } from "./support.ts";

/** Two minutes after the ephemerides have changed. */
const TIME = EPOCH + 120;
/** Tides and the gravitational delay come with the range corrections. */
const MOST_TIDE_M = 0.35;
const products = simulation.products(TIME - 7200, TIME + 3 * 3600);
const orbits = new BroadcastOrbits(products.ephemerides);
const inView = epochCorrectionsAt(new Evaluator(plainGrid(TIME)), BRUSSELS, TIME).delays.map(({ id }) => id);
const [gps, galileo] = ["G", "E"].map((system) => inView.filter((id) => id[0] === system));
/** Each satellite's true clock is this far ahead of the one that it broadcast before the change. */
const clockErrorM = (id) => 1 + (prnOf(id) % 4);

function gridWith(ids, changes = {}, time = TIME) {
  const satellites = ids.map((id) => {
    const ephemeris = orbits.ephemerisAt(id, TIME);
    return {
      ephemeris,
      source: "network",
      time,
      orbitM: [[0, 0, 0]],
      clockM: [clockErrorM(id)],
      spanS: 300,
      biasesM: { C1C: C * ephemeris.groupDelayS },
      biasSigmaM: 0.05,
      covarianceM2: independentErrors(0.1, 0.05),
      clockWalkMPerRootS: 0.002,
    };
  });
  return plainGrid(time, { products, ranges: { epoch: time, satellites }, ...changes });
}

async function rangesOf(grid, format) {
  const bytes = rtcmEpoch(new Evaluator(grid), BRUSSELS, TIME, { version: 3, msm: 7, ...format });
  const [{ satellites }] = (await readCapture(bytes, { captureDate: TIME })).epochs;
  const warning = textsOf(bytes).find((text) => text.includes("not corrected"));
  return { rangesM: new Map(satellites.map(({ id, values }) => [id, values[0]])), warning };
}
const idsOf = ({ rangesM }) => [...rangesM.keys()].sort();

describe("RTCM 3", () => {
  test("has the range corrections unless they are turned off", async () => {
    const [on, off] = [await rangesOf(gridWith(inView)), await rangesOf(gridWith(inView), { ranges: false })];
    expect(off).toEqual(await rangesOf(plainGrid(TIME, { products })));
    expect([idsOf(on), on.warning]).toEqual([inView.toSorted(), undefined]);
    const missesM = inView.map((id) => Math.abs(on.rangesM.get(id) - off.rangesM.get(id) + clockErrorM(id)));
    expect(Math.max(...missesM)).toBeLessThan(MOST_TIDE_M);
  });

  test.each([
    ["leaves out a satellite that has none", inView.slice(1), {}, inView.slice(1), undefined],
    ["leaves out a system that has none", gps, {}, gps, undefined],
    [
      "sends that system if it is named, and says so",
      gps.slice(1),
      { systems: "GE" },
      [...gps.slice(1), ...galileo],
      "Galileo",
    ],
    ["sends all without them if too few have one", gps.slice(0, 4), {}, inView, "Galileo or GPS"],
  ])("%s", async (_, corrected, format, sent, uncorrected) => {
    const answer = await rangesOf(gridWith(corrected), format);
    expect(idsOf(answer)).toEqual(sent.toSorted());
    expect(answer.warning).toBe(uncorrected && `orbits and clocks are not corrected for ${uncorrected}`);
  });

  test.each([true, false])("leaves out a contradicted satellite, with ranges %s", async (ranges) => {
    const grid = gridWith(inView, { integrity: { sigmaScale: 1, contradicted: [gps[0]] } });
    expect(idsOf(await rangesOf(grid, { ranges }))).toEqual(inView.filter((id) => id !== gps[0]).sort());
  });
});

describeProgram("gpsdecode", "RTCM 2", () => {
  const messagesOf = (grid, time, ranges) =>
    gpsdecode(rtcmEpoch(new Evaluator(grid), BRUSSELS, time, { version: 2, ranges })).filter(({ type }) => type === 1);

  test("has a correction of its own for each issue of data", () => {
    // The new ephemerides broadcast the true clocks.
    const mended = (each) =>
      each.id[0] === "G" && each.toe > TIME
        ? { ...each, clockBiasS: each.clockBiasS + clockErrorM(each.id) / C }
        : each;
    const grid = gridWith(gps, { products: { ...products, ephemerides: products.ephemerides.map(mended) } });
    const [old, current] = messagesOf(grid, TIME).map(({ satellites }) => satellites);
    expect(current).toHaveLength(gps.length);
    for (const id of gps) {
      const [before, after] = [old, current].map((list) => list.find(({ ident }) => ident === prnOf(id) % 32));
      expect([before.iod, after.iod]).toEqual([TIME, TIME + 7200].map((time) => orbits.ephemerisAt(id, time).issue));
      // The two ephemerides are rounded differently.
      expect(Math.abs(before.prc - after.prc - clockErrorM(id))).toBeLessThan(0.15);
    }
  });

  test("names the replaced issue for as long as RTKLIB would choose it", () => {
    const countAt = (laterS, ranges) => messagesOf(gridWith(gps, {}, EPOCH + laterS), EPOCH + laterS, ranges).length;
    expect([countAt(3000), countAt(3900), countAt(3000, false)]).toEqual([2, 1, 1]);
  });
});

test("the route has them by default, and names their source", async () => {
  const edge = memoryEdge([gridWith(inView)]);
  const path = `/v1/rtcm?lat=50.8&lon=4.36&week=${Math.floor(TIME / 604_800)}&tow=${TIME % 604_800}`;
  const sourceOf = async (query) => (await edge.fetch(path + query)).headers.get("slantwise-ranges");
  expect([await sourceOf(""), await sourceOf("&ranges=false")]).toEqual(["network", "none"]);
});
