import { beforeAll, expect, it } from "vitest";
import { distanceM } from "../../src/gnss/frames.ts";
import { BroadcastOrbits } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { keplerState } from "../../src/gnss/orbits/kepler.ts";
import { orbitsOf } from "../../src/gnss/orbits/orbits.ts";
import { PreciseOrbits } from "../../src/gnss/orbits/precise-orbits.ts";
import { NO_PRODUCTS, trimProducts } from "../../src/gnss/product-sets.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { gps, sharedProducts } from "../support/products.ts";
import { describeShared } from "../support/shared.ts";

const HOUR_S = 3600;

/** The distances from samples to where a source puts their satellites, where it covers them and they are healthy. */
const missesM = (source, samples) =>
  samples.flatMap(({ id, time, positionM }) => {
    const state = source.stateAt(id, time);
    return state?.healthy ? distanceM(state.positionM, positionM) : [];
  });

/** Prints the figure that docs/reference/products.md quotes, and checks it. */
function expectRms(name, values, leastCount, mostRms) {
  const { count, rms } = summarise(values);
  console.info(`${name}: ${rms.toPrecision(2)} m RMS over ${count}`);
  expect(count).toBeGreaterThanOrEqual(leastCount);
  expect(rms).toBeLessThan(mostRms);
}

/** As they were numbered in 2020. */
const isBeidouGeo = (id) => /^C(0[1-5]|59|6\d)$/.test(id);

describeShared("broadcast orbits against a precise product", () => {
  const DAY = gps(2020, 6, 25);
  let products = NO_PRODUCTS;
  beforeAll(async () => {
    products = await sharedProducts(
      "formats/rinex-nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz",
      "formats/sp3/Sta21114.sp3.gz",
    );
  });

  // The difference includes the metre or two from the centre of mass to the antenna.
  it.each([
    ["GPS", (id) => id[0] === "G", 2000, 1.6],
    ["Galileo", (id) => id[0] === "E", 1400, 1.4],
    ["BeiDou", (id) => id[0] === "C" && !isBeidouGeo(id), 1400, 2.2],
    ["BeiDou GEO", isBeidouGeo, 90, 20],
    ["GLONASS", (id) => id[0] === "R", 900, 4],
    ["QZSS", (id) => id[0] === "J", 80, 2.6],
  ])("%s", (name, isWanted, leastCount, mostRmsM) => {
    const samples = products.orbitSamples.filter(({ id }) => isWanted(id));
    expectRms(name, missesM(new BroadcastOrbits(products.ephemerides), samples), leastCount, mostRmsM);
  });

  it("tells BeiDou's geostationary satellites by their orbits, whatever numbers they are given", () => {
    const swapped = (id) => (isBeidouGeo(id) ? "C30" : "C03");
    const beidou = products.ephemerides.filter(({ id }) => id[0] === "C");
    expect(new Set(beidou.map(({ id, message }) => `${isBeidouGeo(id)} ${message}`))).toEqual(
      new Set(["true D2", "false D1"]),
    );
    for (const ephemeris of beidou) {
      const time = ephemeris.toe + 1000;
      expect(keplerState({ ...ephemeris, id: swapped(ephemeris.id) }, time)).toEqual(keplerState(ephemeris, time));
    }
  });

  // The relativistic term, worked out from elements on one side and from r·v on the other, is up to 50 ns.
  it.each(Object.entries({ G: 2.5, E: 0.7, R: 9 }))("clocks of %s agree within %f ns", (system, mostNs) => {
    const [broadcast, precise] = [new BroadcastOrbits(products.ephemerides), new PreciseOrbits(products.orbitSamples)];
    const differencesNs = products.orbitSamples.flatMap(({ id, time }) => {
      const state = id[0] === system ? broadcast.stateAt(id, time + 300) : null;
      return state?.healthy ? 1e9 * (state.clockS - (precise.stateAt(id, time + 300)?.clockS ?? Number.NaN)) : [];
    });
    expect(summarise(differencesNs).deviation).toBeLessThan(mostNs);
  });

  it("uses a stale ephemeris for directions only, for up to a day", () => {
    const ephemerides = products.ephemerides.filter(({ toe }) => toe <= DAY + HOUR_S);
    const late = products.orbitSamples.filter(({ time }) => time === DAY + 23 * HOUR_S);
    const orbits = orbitsOf({ ephemerides, orbitSamples: [] });
    expect(missesM(new BroadcastOrbits(ephemerides), late)).toEqual([]);
    expectRms("broadcast, a day old", missesM(orbits, late), 50, 3000);
    expect(orbits.stateAt("G05", DAY + 23 * HOUR_S).clockS).toBeNull();
    expect(orbits.stateAt("G05", DAY + 26 * HOUR_S)).toBeNull();
  });

  it("carries broadcast health over to a precise orbit", () => {
    const ephemerides = products.ephemerides.filter(({ toe }) => toe <= DAY + 12 * HOUR_S);
    const orbits = orbitsOf({ ...products, ephemerides });
    expect(["E18", "E01"].map((id) => orbits.stateAt(id, DAY + 23 * HOUR_S).healthy)).toEqual([false, true]);
  });

  it.each([0, 11.1, 23.9, 30])("answers the same from a set trimmed to the hour after hour %f", (hour) => {
    const from = DAY + hour * HOUR_S;
    for (const whole of [products, { ...products, ephemerides: [] }, { ...products, orbitSamples: [] }]) {
      const trimmed = trimProducts(whole, from, from + HOUR_S);
      expect(trimmed.orbitSamples.length + trimmed.ephemerides.length).toBeLessThan(4000);
      const [all, few] = [orbitsOf(whole), orbitsOf(trimmed)];
      const states = (source) =>
        [0, 1700, HOUR_S].flatMap((s) => all.satellites.map((id) => source.stateAt(id, from + s)));
      expect(states(few)).toEqual(states(all));
    }
  });
});

describeShared("precise orbits, given every third sample of a five-minute product", () => {
  const DAY = gps(2023, 2, 19);
  const LAST = DAY + 23.75 * HOUR_S;
  let truth = [];
  let given = [];
  beforeAll(async () => {
    truth = (await sharedProducts("formats/sp3/COD0MGXFIN_20230500000_01D_05M_ORB.SP3.gz")).orbitSamples;
    given = truth.filter(({ time }) => time % 900 === 0 && time <= LAST);
  });

  const isEccentric = (id) => id === "E14" || id === "E18";
  it.each([
    ["between samples", ({ id, time }) => !isEccentric(id) && time < LAST, 20_000, 0.002],
    [
      "in the first and last step",
      ({ id, time }) => !isEccentric(id) && (time < DAY + 900 || (time > LAST - 900 && time < LAST)),
      400,
      0.01,
    ],
    ["E14 and E18, in eccentric orbits", ({ id, time }) => isEccentric(id) && time < LAST, 300, 0.06],
  ])("%s", (name, isWanted, leastCount, mostRmsM) => {
    const withheld = truth.filter((sample) => sample.time % 900 !== 0 && isWanted(sample));
    expectRms(name, missesM(new PreciseOrbits(given), withheld), leastCount, mostRmsM);
  });

  it("reaches midnight from 23:45, marked and without a clock", () => {
    const orbits = new PreciseOrbits(given);
    expectRms(
      "23:45 to midnight",
      missesM(
        orbits,
        truth.filter(({ time }) => time > LAST),
      ),
      340,
      2,
    );
    expect(orbits.stateAt("G05", LAST + 900)).toMatchObject({ extrapolated: true, clockS: null });
    expect(orbits.stateAt("G05", DAY - 0.07)).toMatchObject({ extrapolated: false, clockS: expect.any(Number) });
    expect([orbits.stateAt("G05", LAST + 901), orbits.stateAt("G05", DAY - 60)]).toEqual([null, null]);
  });

  it.each([
    [3, 600],
    [21, 6000],
  ])("gives directions %i hours past its data through orbitsOf", (hours, mostRmsM) => {
    const orbits = orbitsOf({ ephemerides: [], orbitSamples: given.filter(({ time }) => time <= DAY + 3 * HOUR_S) });
    const later = truth.filter(({ time }) => time === DAY + (3 + hours) * HOUR_S);
    expectRms(`precise, carried on for ${hours} h`, missesM(orbits, later), 110, mostRmsM);
  });

  it("does not interpolate across a missing sample or clock", () => {
    const [hole, blank] = [DAY + 6 * HOUR_S, DAY + 12 * HOUR_S];
    const samples = given
      .filter(({ time }) => time !== hole)
      .map((s) => (s.time === blank ? { ...s, clockS: null } : s));
    const orbits = new PreciseOrbits(samples);
    expect([-1000, -800, 0, 800, 1000].map((s) => orbits.stateAt("G05", hole + s) !== null)).toEqual([
      true,
      false,
      false,
      false,
      true,
    ]);
    expect([-1000, -800, 800, 1000].map((s) => orbits.stateAt("G05", blank + s).clockS !== null)).toEqual([
      true,
      false,
      false,
      true,
    ]);
  });

  it("gives only directions near a sample with one wrong digit", () => {
    const noon = DAY + 12 * HOUR_S;
    const garbled = (s) => (s.time === noon ? { ...s, positionM: { ...s.positionM, x: s.positionM.x + 100 } } : s);
    const orbits = new PreciseOrbits(given.map(garbled));
    expect([-2, -0.6, 0.1, 2].map((h) => orbits.stateAt("G05", noon + h * HOUR_S) !== null)).toEqual([
      true,
      false,
      false,
      true,
    ]);
    expect(orbits.coastTo("G05", noon + 300, 0)).not.toBeNull();
  });

  it("joins files of different steps", () => {
    const noon = DAY + 12 * HOUR_S;
    const orbits = new PreciseOrbits(truth.filter(({ time }) => time % 900 === 0 || time > noon));
    const misses = missesM(
      orbits,
      truth.filter(({ id, time }) => id[0] === "G" && Math.abs(time - noon) <= 900),
    );
    expect(misses).toHaveLength(7 * 32);
    expect(Math.max(...misses)).toBeLessThan(0.02);
  });
});
