import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { EARTH_RADIUS_M, RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { geodeticToEcef, Site } from "../../src/gnss/frames.ts";
import { inForceAt } from "../../src/gnss/product-sets.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { utcToGps } from "../../src/gnss/time.ts";
import { Klobuchar } from "../../src/ionosphere/klobuchar.ts";
import { effectiveIonisation, NtcmG } from "../../src/ionosphere/ntcm.ts";
import { piercePoint, shellMapping } from "../../src/ionosphere/shell.ts";
import { TecMaps } from "../../src/ionosphere/tec-maps.ts";
import { loadIri } from "../../src/node/iri-files.ts";
import { gps, sharedProducts } from "../support/products.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const place = (latDeg, lonDeg, heightM = 0) => ({
  latRad: latDeg * RAD_PER_DEG,
  lonRad: lonDeg * RAD_PER_DEG,
  heightM,
});
const site = (...at) => new Site(place(...at));
const towards = (azimuthDeg, elevationDeg) => ({
  azimuthRad: azimuthDeg * RAD_PER_DEG,
  elevationRad: elevationDeg * RAD_PER_DEG,
});
const ZENITH = towards(0, 90);
const NOON = gps(2021, 1, 7, 12);
const rowsOf = (path, skipped) =>
  readFileSync(sharedPath(path), "utf8")
    .trim()
    .split("\n")
    .slice(skipped)
    .map((line) => line.split(/[,\t]/));

/** A map on a 5° grid whose values are a function of longitude. */
function mapOf(time, [southDeg, northDeg, westDeg, eastDeg], valueAt) {
  const [rows, columns] = [(northDeg - southDeg) / 5 + 1, (eastDeg - westDeg) / 5 + 1];
  const tecu = Float32Array.from({ length: rows * columns }, (_, at) => valueAt(westDeg + 5 * (at % columns)));
  return {
    time,
    shellHeightM: 450e3,
    southDeg,
    westDeg,
    latStepDeg: 5,
    lonStepDeg: 5,
    rows,
    columns,
    tecu,
    rmsTecu: null,
  };
}
const WORLD = [-85, 85, -180, 180];

describe("piercePoint", () => {
  it("passes over the pole", () => {
    const { latRad, lonRad } = piercePoint(site(85, 10), towards(0, 0), 450e3);
    expect(latRad).toBeCloseTo(95 * RAD_PER_DEG - Math.acos(EARTH_RADIUS_M / (EARTH_RADIUS_M + 450e3)), 12);
    expect(lonRad).toBeCloseTo(190 * RAD_PER_DEG, 12);
  });
});

describe("TecMaps", () => {
  it("follows a peak that moves with the Sun, across the date line", () => {
    const peakAt = (peakDeg) => (lonDeg) => (lonDeg === peakDeg ? 50 : 10);
    const maps = new TecMaps([mapOf(NOON + 7200, WORLD, peakAt(160)), mapOf(NOON, WORLD, peakAt(-170))]);
    expect(maps.slant(site(0, 175), ZENITH, NOON + 3600).tecu).toBeCloseTo(50, 6);
  });

  it("serves a regional map to its edge and no further", () => {
    const maps = new TecMaps([NOON, NOON + 7200].map((time, i) => mapOf(time, [40, 60, 0, 20], () => 10 + 10 * i)));
    expect(maps.slant(site(50, 1), ZENITH, NOON + 1800).tecu).toBeCloseTo(12.5, 6);
    expect([site(50, -1), site(61, 10)].map((outside) => maps.slant(outside, ZENITH, NOON))).toEqual([null, null]);
  });

  it("holds a map for an hour, less surely, and gives null in a hole or on a missing value", () => {
    const maps = new TecMaps([mapOf(NOON, WORLD, () => 20), mapOf(NOON + 86_400, WORLD, () => Number.NaN)]);
    const [now, held, ...none] = [0, 3600, 3601, -3601, 86_400].map((s) => maps.slant(site(50, 0), ZENITH, NOON + s));
    expect([held.tecu, none]).toEqual([20, [null, null, null]]);
    expect(held.sigmaTecu).toBeGreaterThan(1.5 * now.sigmaTecu);
  });
});

it("every broadcast model and a global map answer any ray with positive numbers", () => {
  const models = [
    new NtcmG(0),
    new NtcmG(400),
    new Klobuchar({ alpha: [1e-8, 1e-8, -6e-8, -6e-8], beta: [9e4, 1e4, -2e5, -6e4] }),
    new TecMaps([mapOf(NOON, WORLD, () => 20)]),
  ];
  const angle = (min, max) => fc.oneof(fc.constantFrom(min, max), fc.double({ min, max, noNaN: true }));
  const property = fc.property(angle(-90, 90), angle(-180, 360), angle(0, 360), angle(0, 90), fc.nat(365), (...ray) =>
    models.every((model) => {
      const time = model.name === "ionex" ? NOON : NOON + ray[4] * 90_000;
      const { tecu, sigmaTecu } = model.slant(site(ray[0], ray[1]), towards(ray[2], ray[3]), time);
      return tecu > 0 && tecu < 2000 && sigmaTecu > 0 && sigmaTecu < 2000;
    }),
  );
  fc.assert(property, { seed: 2, numRuns: 2000 });
});

describeShared("the models against outside values", () => {
  const rays = (day) =>
    rowsOf(`data/${day}/reference/rays.csv`, 2).map(([time, , , azimuth, elevation, ...values]) => {
      const [measured, klobuchar, codeFinal] = values.map(Number);
      return {
        time: utcToGps(Date.parse(time)),
        direction: towards(azimuth, elevation),
        measured,
        klobuchar,
        codeFinal,
      };
    });
  const BRUX = site(50.79806, 4.358559, 158.1);
  const DAYS = {
    "europe-2020-303": ["data/europe-2020-303/input/brdc3030.20n", "data/europe-2020-303/reference/codg3030.20i.Z"],
    "europe-2020-001": ["data/europe-2020-001/input/brdc0010.20n", "data/europe-2020-001/reference/codg0010.20i.Z"],
    "storm-2015-076": ["data/storm-2015-076/input/bor10760.15n", "data/storm-2015-076/reference/igsg0760.15i"],
    "2024-349": ["formats/ionex/IGS0OPSFIN_20243490000_01D_02H_GIM.INX.gz"],
  };

  it("NTCM-G matches the published vectors to their last digit", () => {
    const vectors = ["high", "low"].flatMap((level) => rowsOf(`formats/ntcm-g/ntcmg_${level}.tsv`, 1));
    expect(vectors).toHaveLength(72);
    for (const vector of vectors) {
      const [a0, a1, a2, day, hour, lon, lat, heightM, satLon, satLat, satHeightM, tecu] = vector.map(Number);
      const receiver = site(lat, lon, heightM);
      const direction = receiver.directionTo(geodeticToEcef(place(satLat, satLon, satHeightM)));
      const model = new NtcmG(effectiveIonisation([a0, a1, a2]));
      expect(model.slant(receiver, direction, utcToGps(Date.UTC(2021, 0, day, hour))).tecu).toBeCloseTo(tecu, 4);
    }
  });

  it("Klobuchar and the maps match the baselines that come with the reference rays", async () => {
    const { klobuchar, tecMaps } = await sharedProducts(...DAYS["europe-2020-303"]);
    const [broadcast, maps] = [new Klobuchar(klobuchar[0].value), new TecMaps(tecMaps)];
    for (const { time, direction, ...baseline } of rays("europe-2020-303")) {
      expect(broadcast.slant(BRUX, direction, time).tecu).toBeCloseTo(baseline.klobuchar, 2);
      // The baseline uses CODE's modified mapping function.
      const remapping =
        shellMapping(direction.elevationRad, 506.7e3, 0.9782) / shellMapping(direction.elevationRad, 450e3);
      expect(Math.abs(maps.slant(BRUX, direction, time).tecu * remapping - baseline.codeFinal)).toBeLessThan(0.15);
    }
  });

  /** The days' files hold no Galileo coefficients or solar indices, so these are round values for their dates. */
  async function modelsOn(day, az, rz12) {
    const { klobuchar, tecMaps } = await sharedProducts(...DAYS[day]);
    const coefficients = inForceAt(klobuchar, tecMaps[0].time);
    const empirical = [new NtcmG(az), loadIri(sharedPath("formats/coefficients"), { rz12 })];
    return {
      maps: new TecMaps(tecMaps),
      models: coefficients ? [new Klobuchar(coefficients), ...empirical] : empirical,
    };
  }

  /** Prints the figures that docs/reference/models.md quotes, and checks that each sigma is right within a factor of two. */
  function expectHonest(title, models, truths) {
    for (const model of models) {
      const answers = truths.map(({ at, direction, time }) => model.slant(at, direction, time));
      const errors = answers.map(({ tecu }, i) => tecu - truths[i].measured);
      const z = summarise(errors.map((error, i) => error / answers[i].sigmaTecu)).rms;
      console.info(`${title}, ${model.name}: ${summarise(errors).rms.toFixed(1)} TECU RMS, ${z.toFixed(2)} sigma`);
      expect(Math.abs(Math.log2(z)), model.name).toBeLessThan(1);
    }
  }

  it.each([
    ["europe-2020-303", 65, 8],
    ["europe-2020-001", 45, 2],
  ])("state honest sigmas at BRUX on %s", async (day, az, rz12) => {
    const { maps, models } = await modelsOn(day, az, rz12);
    expectHonest(
      day,
      [...models, maps],
      rays(day).map((ray) => ({ ...ray, at: BRUX })),
    );
  });

  it.each([
    ["storm-2015-076", 125, 57],
    ["2024-349", 180, 105],
  ])("state honest sigmas over the globe on %s", async (day, az, rz12) => {
    const { maps, models } = await modelsOn(day, az, rz12);
    const sites = Array.from({ length: 14 * 12 }, (_, i) => site(-65 + 10 * (i % 14), 30 * Math.floor(i / 14)));
    const truths = maps.maps.flatMap(({ time }) =>
      sites.map((at) => ({ at, direction: ZENITH, time, measured: maps.slant(at, ZENITH, time).tecu })),
    );
    expectHonest(`globe, ${day}`, models, truths);
  });
});
