import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { EARTH_RADIUS_M, RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { Site } from "../../src/gnss/frames.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { utcToGps } from "../../src/gnss/time.ts";
import { parseMonthMaps } from "../../src/ionosphere/iri/peak-maps.ts";
import { densityPerM3 } from "../../src/ionosphere/iri/profile.ts";
import { loadIri } from "../../src/node/iri-files.ts";
import { gps } from "../support/products.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

describe("IRI's coefficient files", () => {
  it("are refused when missing, short or something else", () => {
    expect(() => loadIri(import.meta.dirname, { rz12: 50 })).toThrow(/ccir11.asc is missing; IRI needs its files/);
    const parse = (text) => parseMonthMaps({ name: "ccir11.asc", text });
    expect(() => parse("  0.10000000E+01-0.20000000E-01\r\n")).toThrow("ccir11.asc: holds 2 coefficients, not 2858");
    expect(() => parse("  0.10000000E+01\n  0.2000")).toThrow("ccir11.asc:2: expected only");
  });
});

describeShared("IRI", () => {
  const load = (options) => loadIri(sharedPath("formats/coefficients"), options);

  it("agrees with IRI-2016", () => {
    const lines = readFileSync(sharedPath("formats/iri/iri2016-reference.csv"), "utf8").trim().split("\n").slice(1);
    const models = {};
    const errors = lines.map((line) => {
      const [date, ...numbers] = line.split(",");
      const [hour, lat, lon, rz12, ig12, modipDeg, m3000, hmF2Km, nmF2PerM3, tecu] = numbers.map(Number);
      models[date] ??= load({ rz12, ig12 });
      const profile = models[date].profileAt(
        lat * RAD_PER_DEG,
        lon * RAD_PER_DEG,
        utcToGps(Date.parse(date) + hour * 36e5),
      );
      let ownTecu = 0;
      for (let km = 100; km <= 1500; km += 5) ownTecu += (densityPerM3(profile, km) * 5000) / 1e16;
      return {
        "modip, degrees": profile.modipDeg - modipDeg,
        "M(3000)F2": profile.m3000 - m3000,
        "NmF2, %": 100 * (profile.nmF2PerM3 / nmF2PerM3 - 1),
        "hmF2, km": profile.hmF2Km - hmF2Km,
        "TEC, %": 100 * (ownTecu / tecu - 1),
      };
    });
    expect(errors).toHaveLength(120);
    const bounds = { "modip, degrees": 0.2, "M(3000)F2": 0.01, "NmF2, %": 5, "hmF2, km": 10, "TEC, %": 15 };
    for (const [name, bound] of Object.entries(bounds)) {
      const sizes = errors.map((error) => Math.abs(error[name]));
      console.info(
        `${name}: ${summarise(sizes).rms.toPrecision(2)} RMS, ${Math.max(...sizes).toPrecision(3)} at worst`,
      );
      expect(Math.max(...sizes), name).toBeLessThan(bound);
    }
  });

  it.each([
    [50, 180, 5, 12],
    [20, 170, 15, 20],
    [-5, 90, 90, 1],
  ])(
    "integrates a ray from latitude %i at azimuth %i, elevation %i as small steps do",
    (lat, azimuth, elevation, hour) => {
      const model = load({ rz12: 100 });
      const site = new Site({ latRad: lat * RAD_PER_DEG, lonRad: 0.2, heightM: 0 });
      const [azimuthRad, elevationRad, time] = [azimuth * RAD_PER_DEG, elevation * RAD_PER_DEG, gps(2014, 3, 20, hour)];
      const [east, north] = [Math.sin(azimuthRad), Math.cos(azimuthRad)].map((part) => part * Math.cos(elevationRad));
      let tecu = 0;
      for (let alongM = 2500, heightM = 0; heightM < 20_200e3; alongM += 5000) {
        const upM = EARTH_RADIUS_M + alongM * Math.sin(elevationRad);
        const [x, y, z] = [..."xyz"].map(
          (k) => upM * site.up[k] + alongM * (east * site.east[k] + north * site.north[k]),
        );
        heightM = Math.hypot(x, y, z) - EARTH_RADIUS_M;
        const profile = model.profileAt(Math.atan2(z, Math.hypot(x, y)), Math.atan2(y, x), time);
        tecu += (densityPerM3(profile, heightM / 1000) * 5000) / 1e16;
      }
      expect(model.slant(site, { azimuthRad, elevationRad }, time).tecu / tecu).toBeCloseTo(1, 2);
    },
  );

  it("takes foF2 from the maps asked for, and checks its indices", () => {
    const [ursi, ccir] = ["ursi", "ccir"].map((maps) =>
      load({ rz12: 60, maps }).profileAt(0.87, 0.26, gps(2011, 10, 10, 12)),
    );
    expect(ccir.m3000).toBe(ursi.m3000);
    expect(ccir.nmF2PerM3).not.toBe(ursi.nmF2PerM3);
    expect(Math.abs(ccir.nmF2PerM3 / ursi.nmF2PerM3 - 1)).toBeLessThan(0.15);
    expect(() => load({ rz12: Number.NaN })).toThrow(/rz12 must be from 0 to 300/);
    expect(() => load({ rz12: 50, ig12: 999 })).toThrow(/ig12/);
  });

  it.each([0, 300])("answers any ray at Rz12 %i, poles included", (rz12) => {
    const model = load({ rz12 });
    const angle = (min, max) => fc.integer({ min, max }).map((degrees) => degrees * RAD_PER_DEG);
    const rays = fc.record({
      latRad: angle(-90, 90),
      lonRad: angle(-180, 360),
      azimuthRad: angle(0, 360),
      elevationRad: angle(0, 90),
    });
    const property = fc.property(rays, fc.nat(2 ** 31 - 1), (ray, time) => {
      const { tecu } = model.slant(new Site({ ...ray, heightM: 0 }), ray, time);
      return tecu > 0 && tecu < 600;
    });
    fc.assert(property, { seed: 4, numRuns: 1000 });
  });
});
