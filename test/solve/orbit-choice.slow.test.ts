import { expect, test } from "vitest";
import { slantwise } from "../support/cli.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const world = (path) => sharedPath("data/world-2020-002", path);

describeShared("the choice of orbits", () => {
  test("yesterday's navigation file does not displace today's precise orbits", async () => {
    const products = ["brdc0010.20n", "COD20863.EPH.Z", "COD20864.EPH.Z"].map((name) => world(`input/${name}`));
    const rover = world("rover/BRUX00BEL_R_20200020000_01D_30S_MO.crx.gz");
    const { status, stdout, stderr } = await slantwise(
      "timing",
      rover,
      "--iono",
      "dual",
      "--csv",
      "--products",
      ...products,
    );
    expect(status, stderr).toBe(0);
    expect(stdout.split("\n").length).toBeGreaterThan(2800);
  });
});
