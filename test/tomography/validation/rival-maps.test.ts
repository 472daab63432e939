import { expect, test } from "vitest";
import { readNetwork } from "../../../src/node/network-files.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

describeShared("a map that is to be scored", () => {
  test("stays out of the filter's products, even if it lies among the data", async () => {
    const [orbits, map] = ["input/brdc3030.20n", "reference/codg3030.20i.Z"].map((name) =>
      sharedPath("data/europe-2020-303", name),
    );
    const { products, rivalMaps } = await readNetwork([orbits, map], {}, [map]);
    expect([products.tecMaps.length, rivalMaps.length]).toEqual([0, 25]);
  });
});
