// The timing commands against a running service: on a real day, and between simulated regions.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { score } from "../../scripts/bench/score.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { formatUtc } from "../../src/gnss/time.ts";
import { compareModels } from "../../src/node/solve/compare.ts";
import { replayedDay } from "../support/replays.ts";
import { scratchFolder } from "../support/scratch.ts";
import { replaySimulation } from "../support/service.ts";
import { describeShared, sharedPath } from "../support/shared.ts";
import { slantwise } from "./command.ts";
import { END, START, simulation, WEST, writeFiles } from "./simulated.ts";

/**
 * The service's answers for those rows of `timing` that fall on a grid's time. A grid fades in from there, so the
 * row rests wholly on the one before, which `asOf` picks.
 */
async function answersAtGrids(url, rows, query) {
  const pairs = [];
  for (const [index, row] of rows.entries()) {
    const time = parseTime(row.time);
    if (time % 300 !== 0 || index < 10) continue;
    const fields = { systems: "G", mask: 15, time: row.time, asOf: formatUtc(time - 1), ...query };
    const answer = await (await fetch(`${url}/v1/corrections?${new URLSearchParams(fields)}`)).json();
    // A receiver does not track every satellite in view.
    if (answer.timing.satellitesUsed === row.satellites) pairs.push({ index, row, answer });
  }
  return pairs;
}

describeShared("BRUX, withheld from a real day", () => {
  const DAY = "europe-2020-303";
  const [input, rover, reference] = ["input", "rover", "reference"].map((name) => sharedPath("data", DAY, name));
  let service = null;
  beforeAll(async () => {
    service = await replayedDay(DAY);
  });
  afterAll(() => service?.close());

  test("a clock solved with Klobuchar, less the applied=klobuchar correction, is that solved with tomography", async () => {
    const options = [
      "--products",
      input,
      "--server",
      service.url,
      "--from",
      "2020-10-29T08:00Z",
      "--to",
      "2020-10-29T16:00Z",
    ];
    const solved = async (...args) =>
      (await slantwise("timing", rover, ...options, "--no-smooth", "--csv", ...args)).rows;
    const klobuchar = await solved("--iono", "klobuchar");
    const tomography = await solved("--iono", "tomography", "--applied", "klobuchar");
    const apartNs = (index, correctionNs) =>
      Math.abs(klobuchar[index].clockNs - correctionNs - tomography[index].clockNs);
    expect(Math.max(...tomography.map((_, index) => apartNs(index, 0)))).toBeGreaterThan(1);
    expect(Math.max(...tomography.map(({ correctionNs }, index) => apartNs(index, correctionNs)))).toBeLessThan(0.005);

    const place = { lat: 50.79806, lon: 4.358559, height: 158.1 };
    const pairs = await answersAtGrids(service.url, tomography, { ...place, applied: "klobuchar" });
    expect(pairs.length).toBeGreaterThan(60);
    expect(Math.max(...pairs.map(({ index, answer }) => apartNs(index, answer.timing.correctionNs)))).toBeLessThan(
      0.05,
    );
  });

  test("report gives the clock figure of the scoring tool, over the same hours and with the same weights", async () => {
    const scores = await score(service.url, DAY);
    const { data } = await compareModels([rover], {
      ...{
        products: [input, reference],
        server: service.url,
        iono: ["none", "klobuchar", "ionex", "tomography", "dual"],
      },
      ...{ systems: ["G"], mask: 15, weighting: "equal", from: parseTime("2020-10-29T03:00:00 GPS") },
    });
    const rows = { none: "none", klobuchar: "klobuchar", ionex: "code-final", tomography: "age0" };
    for (const [model, row] of Object.entries(rows)) {
      // The report's truth has the noise of smoothed code, where the tool's has that of levelled phase.
      expect(Math.abs(data.errorSummary(model, "fixed").deviation - scores[row].clockNs), model).toBeLessThan(0.1);
    }
  });
});

describe("a receiver between two regions, neither of them the service's first", () => {
  let service = null;
  beforeAll(async () => {
    service = await replaySimulation(simulation, START, END, { region: "japan=36,138; west=51,-8; east=51,10" });
  });
  afterAll(() => service?.close());

  test("gets their blend, as the service gives it", async () => {
    const { west, products } = writeFiles(scratchFolder());
    const options = ["--iono", "tomography", "--server", service.url, "--applied", "none", "--csv"];
    const { rows, err } = await slantwise("timing", west, ...products, ...options);
    expect(err).not.toMatch(/does not cover/);
    const pairs = await answersAtGrids(service.url, rows, { lat: WEST.latDeg, lon: WEST.lonDeg, height: WEST.heightM });
    expect(pairs.length).toBeGreaterThan(5);
    for (const { row, answer } of pairs) {
      expect(answer.grid.blend.map(({ region }) => region).sort()).toEqual(["east", "west"]);
      expect(Math.abs(row.correctionNs - answer.timing.correctionNs)).toBeLessThan(0.02);
    }
  });

  test("or the one region that it names", async () => {
    const { west, products } = writeFiles(scratchFolder());
    const options = ["--iono", "tomography", "--server", service.url, "--applied", "none", "--region", "east", "--csv"];
    const { rows } = await slantwise("timing", west, ...products, ...options);
    const place = { lat: WEST.latDeg, lon: WEST.lonDeg, height: WEST.heightM };
    const pairs = await answersAtGrids(service.url, rows, { ...place, region: "east" });
    expect(pairs.length).toBeGreaterThan(5);
    for (const { row, answer } of pairs)
      expect(Math.abs(row.correctionNs - answer.timing.correctionNs)).toBeLessThan(0.02);
  });
});
