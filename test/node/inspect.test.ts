import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { encodeGrid } from "../../src/corrections/grid/blob.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { inspectFile } from "../../src/node/inspect/inspect.ts";
import { independentErrors } from "../../src/ranges/corrections.ts";
import { FIXTURE_GRID } from "../formats/receivers/support.ts";
import { fileOf } from "../support/observations.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const inspect = (file, options) => inspectFile(file, () => {}, options);

test("a blob's range corrections, integrity and disturbance are described, where it has them", async () => {
  const { epoch, ephemerides, stations } = FIXTURE_GRID;
  expect(await inspect(fileOf(encodeGrid(FIXTURE_GRID)))).toMatchObject({ ranges: null, rotiTecuPerMin: null });
  const satellites = ephemerides
    .filter(({ id }) => id[0] === "G")
    .slice(0, 3)
    .map((ephemeris) => ({
      ...{ ephemeris, source: "network", time: epoch, spanS: 300, orbitM: [[0, 0, 0]], clockM: [0.5] },
      ...{
        biasesM: { C1C: 0.2 },
        biasSigmaM: 0.05,
        covarianceM2: independentErrors(0.1, 0.2),
        clockWalkMPerRootS: 0.002,
      },
    }));
  const grid = {
    ...FIXTURE_GRID,
    ranges: { epoch, satellites },
    integrity: { sigmaScale: 1.5, contradicted: ["G07"] },
    stations: stations.map((station, index) => ({ ...station, rotiTecuPerMin: index === 0 ? 1 : 0.05 })),
  };
  expect(await inspect(fileOf(encodeGrid(grid)))).toMatchObject({
    ranges: {
      satellites: { G: 3 },
      sources: { G: "network" },
      biasCodes: ["C1C"],
      medianClockSigmaM: expect.closeTo(0.1, 1),
    },
    sigmaScale: expect.closeTo(1.5, 1),
    contradicted: ["G07"],
    rotiTecuPerMin: { stations: stations.length, median: expect.closeTo(0.05, 1), most: expect.closeTo(1, 1) },
  });
});

describeShared("captures", () => {
  test("a caster's reply with no blank line is a capture", async () => {
    const path = sharedPath("field/23-reply-without-blank-line/stream.reply");
    const { format, messages } = await inspect(fileFromPath(path));
    expect([format, Object.values(messages).reduce((sum, count) => sum + count)]).toEqual(["rtcm3", 30]);
  });

  test("SSR is described, with a notice where nothing dates it", async () => {
    const { ssr, notices } = await inspect(
      fileOf(readFileSync(sharedPath("data/ssr-2026-142/input/igsrts_ssr.rtcm3")).subarray(0, 100_000)),
    );
    expect(ssr[0]).toMatchObject({ system: "G", satellites: expect.toSatisfy((count) => count > 25) });
    expect(notices).toEqual([expect.stringContaining("that day's ephemerides")]);
  });
});
