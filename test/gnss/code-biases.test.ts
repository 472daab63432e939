import { describe, expect, it } from "vitest";
import { CodeBiases } from "../../src/gnss/code-biases.ts";
import { BroadcastOrbits } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { DAY_S } from "../../src/gnss/time.ts";
import { gps, sharedProducts } from "../support/products.ts";
import { describeShared } from "../support/shared.ts";

const DAY = gps(2021, 1, 7);
const bias = (first, second, biasNs, from = DAY) => ({ id: "G05", first, second, biasNs, from, to: from + DAY_S });
const difference = (codeBiases, first, second, time = DAY) =>
  new CodeBiases({ codeBiases, ephemerides: [] }).differenceNs("G05", first, second, time);

describe("CodeBiases", () => {
  it("chains differential biases, in either direction", () => {
    const biases = [bias("C1W", "C2W", 5), bias("C1W", "C1C", 1.5)];
    expect(difference(biases, "C1C", "C2W")).toMatchObject({ biasNs: 3.5, source: "product", approximate: false });
    expect(difference(biases, "C2W", "C1C").biasNs).toBe(-3.5);
    expect(difference([], "C1C", "C1C")).toMatchObject({ biasNs: 0, sigmaNs: 0 });
  });

  it("subtracts observable-specific biases", () => {
    expect(difference([bias("C1C", null, -6), bias("C2W", null, -8.5)], "C1C", "C2W").biasNs).toBe(2.5);
  });

  it("takes the value of the day, or the nearest with a sigma that grows with age", () => {
    const biases = [bias("C1W", "C2W", 5), bias("C1W", "C2W", 6, DAY + DAY_S)];
    const [today, tomorrow, later] = [0.9, 1, 120].map((days) => difference(biases, "C1W", "C2W", DAY + days * DAY_S));
    expect([today.biasNs, tomorrow.biasNs, later.biasNs]).toEqual([5, 6, 6]);
    expect(later.sigmaNs).toBeGreaterThan(5 * today.sigmaNs);
  });

  it("says when it took two codes of a band as equal, and gives null when nothing bears on them", () => {
    const biases = [bias("C1W", "C2W", 5)];
    expect(difference(biases, "C1C", "C2W")).toMatchObject({
      biasNs: 5,
      approximate: true,
      sigmaNs: expect.closeTo(1.2, 1),
    });
    expect([difference(biases, "C1C", "C1W"), difference(biases, "C1C", "C5Q")]).toEqual([null, null]);
  });
});

describeShared("group delays against bias products", () => {
  const day = (name) => `data/europe-2020-303/input/${name}`;

  /** Broadcast minus product, over the satellites that have both. */
  function compare(products, system, first, second, time) {
    const sources = [{ codeBiases: [] }, { ephemerides: [] }].map(
      (without) => new CodeBiases({ ...products, ...without }),
    );
    const ids = new BroadcastOrbits(products.ephemerides).satellites.filter((id) => id[0] === system);
    const pairs = ids.map((id) => sources.map((source) => source.differenceNs(id, first, second, time)));
    return summarise(
      pairs.flatMap(([broadcast, product]) => (broadcast && product ? broadcast.biasNs - product.biasNs : [])),
    );
  }

  it("agree for GPS but for a common offset, which is taken out for a satellite that the product lacks", async () => {
    const products = await sharedProducts(day("brdc3030.20n"), day("P1P22010_ALL.DCB.Z"));
    const time = gps(2020, 10, 29, 12);
    const { count, mean, deviation } = compare(products, "G", "C1W", "C2W", time);
    console.info(`GPS group delays minus CODE: mean ${mean.toFixed(2)} ns, deviation ${deviation.toFixed(2)} ns`);
    expect([count, mean > 3, deviation < 0.4]).toEqual([31, true, true]);

    const known = new CodeBiases(products).differenceNs("G05", "C1W", "C2W", time);
    const lacking = new CodeBiases({ ...products, codeBiases: products.codeBiases.filter(({ id }) => id !== "G05") });
    const filled = lacking.differenceNs("G05", "C1W", "C2W", time);
    expect([known.source, filled.source]).toEqual(["product", "broadcast"]);
    expect(Math.abs(filled.biasNs - known.biasNs)).toBeLessThan(2 * filled.sigmaNs);
  });

  it("agree for Galileo and BeiDou with a product of ten months later", async () => {
    const products = await sharedProducts(
      "formats/rinex-nav/BRD400DLR_S_20230710000_01D_MN.rnx.gz",
      "formats/bias/CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz",
    );
    // The biases themselves spread over 4 ns in Galileo and 14 ns in BeiDou.
    for (const [system, first, second, mostNs] of [
      ["E", "C1C", "C5Q", 0.8],
      ["E", "C1X", "C7X", 0.8],
      ["C", "C2I", "C6I", 3],
      ["C", "C2I", "C7I", 3],
    ]) {
      const { count, deviation } = compare(products, system, first, second, gps(2023, 3, 12, 5));
      expect(count).toBeGreaterThan(10);
      expect(deviation, `${system} ${first}-${second}`).toBeLessThan(mostNs);
    }
  });
});
