import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { positionError } from "../../../scripts/rnx2rtkp.ts";
import { writeOutput } from "../../../src/cli/output.ts";
import { GridIonosphere } from "../../../src/corrections/grid/grid-ionosphere.ts";
import { exportIonex } from "../../../src/corrections/ionex/export.ts";
import { areaAround, REGION_REACH_DEG, viewpointAt, viewpointsOver } from "../../../src/corrections/ionex/map-area.ts";
import { ShellFit } from "../../../src/corrections/ionex/shell-fit.ts";
import { readIonex } from "../../../src/formats/ionex/read.ts";
import { formatIonex } from "../../../src/formats/ionex/write.ts";
import { RAD_PER_DEG } from "../../../src/gnss/constants.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { TecMaps } from "../../../src/ionosphere/tec-maps.ts";
import { siteOf } from "../../../src/simulator/network.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { after, EPOCH, memoryEdge, movedBy, sampleGrid } from "../../support/edge.ts";
import { readText } from "../../support/products.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram } from "../../support/shared.ts";

const LAYOUT = { shellHeightM: 450e3, southDeg: 30, westDeg: -30, latStepDeg: 2, lonStepDeg: 3, rows: 21, columns: 24 };
const SKY = [15, 25, 40, 55, 75].flatMap((elevationDeg) =>
  [0, 1, 2, 3, 4, 5].map((azimuthRad) => ({ azimuthRad, elevationRad: elevationDeg * RAD_PER_DEG })),
);
const SMALL = "south=45&north=55&west=0&east=10";

describe("the shell's values", () => {
  const { truth } = new Simulation({ stations: 1, activity: "minimum" });
  const night = EPOCH + 12 * 3600;
  const place = { latDeg: 48, lonDeg: 5 };
  const site = siteOf(place);
  const fitted = (model, viewpoints) => new ShellFit(LAYOUT, viewpoints).fit(model, night).map;
  const missTecu = (map) =>
    summarise(SKY.map((ray) => new TecMaps([map]).slant(site, ray, night).tecu - truth.slant(site, ray, night).tecu))
      .rms;

  test("give the slant delays better than the vertical TEC does, and better still for one receiver", () => {
    // With nobody to fit for, the map is the vertical TEC.
    const [vertical, regional, single] = [[], viewpointsOver(LAYOUT, [place]), [viewpointAt(place)]].map((viewpoints) =>
      missTecu(fitted(truth, viewpoints)),
    );
    expect(regional).toBeLessThan(0.8 * vertical);
    expect(single).toBeLessThan(0.2 * vertical);
  });

  test("are a thin shell's own", () => {
    const original = fitted(truth, []);
    const again = fitted(new TecMaps([original]), viewpointsOver(LAYOUT, [place]));
    expect(again.tecu[9 * 24 + 11]).toBeCloseTo(original.tecu[9 * 24 + 11], 3);
  });

  test("keep zero and missing apart in the file", async () => {
    const map = {
      ...LAYOUT,
      rows: 2,
      columns: 2,
      time: EPOCH,
      tecu: Float32Array.of(0, Number.NaN, 12.34, 5e3),
      rmsTecu: null,
    };
    const { maps } = await readText(readIonex, [...formatIonex([map], ["a\nb"])].join(""));
    expect([...maps[0].tecu].map((tecu) => tecu.toFixed(1))).toEqual(["0.1", "NaN", "12.3", "999.8"]);
  });
});

describe("/v1/ionex", () => {
  let grid = null;
  let edge = null;
  beforeAll(async () => {
    ({ grid } = await sampleGrid());
    edge = memoryEdge([grid, movedBy(grid, 300)]);
  });

  function relativeMiss(maps) {
    const site = siteOf({ latDeg: 50.8, lonDeg: 4.4 });
    const [shell, voxels] = [new TecMaps(maps), new GridIonosphere(grid)];
    return summarise(
      SKY.map((ray) => shell.slant(site, ray, EPOCH + 18).tecu / voxels.slant(site, ray, EPOCH).tecu - 1),
    ).rms;
  }

  test("brackets the span, has RMS maps, says that it is simulated, and agrees with the corrections", async () => {
    const response = await edge.fetch(`/v1/ionex?from=${after(-10)}&to=${after(600)}`);
    expect(response.headers.get("content-disposition")).toContain("slwr0800.24i");
    const text = await response.text();
    expect(text).toMatch(/^SIMULATED DATA/m);
    expect(text).toMatch(/^4 of 5 maps hold tomography/m);
    expect(Math.max(...text.split("\n").map((line) => line.length))).toBe(80);
    const { maps, problems } = await readText(readIonex, text);
    expect(problems).toEqual([]);
    // The reader takes the epochs for UT.
    expect(maps.map(({ time }) => time - 18 - EPOCH)).toEqual([-300, 0, 300, 600, 900]);
    expect(maps.every(({ rmsTecu }) => rmsTecu.every((value) => value > 0))).toBe(true);
    expect(relativeMiss(maps)).toBeLessThan(0.05);
  });

  test("fits one receiver's slant delays within 1%", async () => {
    const text = await (await edge.fetch(`/v1/ionex?lat=50.8&lon=4.4&from=${after(0)}&to=${after(0)}`)).text();
    expect(text).toContain("Fitted for a receiver near 50.8, 4.4");
    expect(relativeMiss((await readText(readIonex, text)).maps)).toBeLessThan(0.01);
  });

  test("by default covers an hour either side of the newest grid, finely for a small area, and can be cached", async () => {
    const response = await edge.fetch(`/v1/ionex?${SMALL}&interval=1800`);
    const { maps } = await readText(readIonex, await response.text());
    expect(maps).toHaveLength(6);
    expect(maps[0]).toMatchObject({ southDeg: 45, latStepDeg: 0.5, rows: 21, westDeg: 0, columns: 11 });
    const again = await edge.fetch(`/v1/ionex?${SMALL}&interval=1800`, {
      headers: { "if-none-match": response.headers.get("etag") },
    });
    expect(again.status).toBe(304);
  });

  test.each([
    ["from=2024-03-20&to=2024-03-19", 400, "to"],
    ["from=2024-03-20&to=2024-03-24", 400, "to"],
    ["from=2024-03-20&to=2024-03-21&interval=300", 400, "interval"],
    ["interval=45", 400, "interval"],
    ["from=noon", 400, "from"],
    ["south=60&north=50", 400, "north"],
    ["lat=50", 400, "lon"],
    ["region=mars", 400, "region"],
    ["from=2020-01-01", 404, "to"],
  ])("refuses %s with %i, naming %s", async (query, status, field) => {
    expect(await edge.get(`/v1/ionex?${query}`)).toMatchObject({ status, field });
  });
});

describeProgram("rnx2rtkp", "RTKLIB", () => {
  async function solvedEpochs(station, name, text) {
    const simulation = new Simulation({ stations: [station] });
    const [maps, observations, navigation] = [name, "here.obs", "here.nav"].map((file) => join(scratchFolder(), file));
    writeFileSync(maps, text);
    await writeOutput(simulation.observationFile(station, EPOCH - 30, EPOCH + 900).chunks, observations);
    await writeOutput(simulation.productFiles(EPOCH, EPOCH + 900)[0].chunks, navigation);
    const settings = { "pos1-ionoopt": "ionex-tec", "file-ionofile": maps };
    return (await positionError(observations, navigation, siteOf(station).positionM, settings)).epochs;
  }

  test("loads the maps of the globe, and loses no epoch on any side of it", async () => {
    const edge = memoryEdge([(await sampleGrid()).grid], { REGIONS: "world" });
    const text = await (
      await edge.fetch(`/v1/ionex?region=world&from=${after(0)}&to=${after(900)}&interval=900`)
    ).text();
    const [map] = (await readText(readIonex, text)).maps;
    expect(map).toMatchObject({ southDeg: -90, latStepDeg: 2.5, rows: 73, westDeg: -180, lonStepDeg: 5, columns: 73 });
    const column = (index) => map.tecu.filter((_, node) => node % 73 === index);
    expect(column(72)).toEqual(column(0));
    for (const [latDeg, lonDeg] of [
      [50, 5],
      [-18, 179],
      [20, -179],
      [-48, -70],
      [79, 12],
    ]) {
      expect(await solvedEpochs({ id: "HERE", latDeg, lonDeg }, "world.24i", text), `${latDeg}, ${lonDeg}`).toBe(31);
    }
  });

  test.each([
    ["Europe", 50, 15],
    ["the United States", 39, -97],
    ["Australia", -26, 134],
    ["Patagonia", -48, -70],
    ["the equator", 0, 0],
    ["the date line", -18, 179],
    ["the Arctic", 79, 12],
  ])("loads the maps of %s, and loses no epoch", async (_, latDeg, lonDeg) => {
    const station = { id: "HERE", latDeg, lonDeg };
    const { grid } = await sampleGrid();
    const request = { from: EPOCH, to: EPOCH + 900, intervalS: 900, area: areaAround(station, REGION_REACH_DEG) };
    const { name, text } = await exportIonex(async () => grid, request);
    expect(await solvedEpochs(station, name, text)).toBe(31);
  });
});
