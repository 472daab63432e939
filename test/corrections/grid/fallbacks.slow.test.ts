// What the fallbacks answer at six real stations on four continents, against the rays measured there.
import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { assembleGrid } from "../../../src/corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { GridIonosphere } from "../../../src/corrections/grid/grid-ionosphere.ts";
import { RAD_PER_DEG } from "../../../src/gnss/constants.ts";
import { parseTime } from "../../../src/gnss/parse.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { floorTime } from "../../../src/gnss/time.ts";
import { readNetwork } from "../../../src/node/network-files.ts";
import { sampleGrid, siteAt } from "../../support/edge.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { dstecTecu } from "./dstec.ts";

const DAY = "data/world-2020-002";

function readRays(station) {
  const [title, header, ...lines] = readFileSync(sharedPath(DAY, "reference", `${station}.csv`), "utf8")
    .trim()
    .split("\n");
  const site = siteAt(...["lat", "lon"].map((name) => Number(new RegExp(`${name}=(\\S+)`).exec(title)[1])));
  return lines.map((line) => {
    const cells = line.split(",");
    const row = Object.fromEntries(header.split(",").map((name, i) => [name, Number(cells[i])]));
    const direction = { azimuthRad: row.azimuth * RAD_PER_DEG, elevationRad: row.elevation * RAD_PER_DEG };
    return { ...row, site, direction, time: parseTime(cells[0]) };
  });
}

function scores(rays, tecuOf) {
  const errors = rays.map((ray) => ({ ...ray, error: tecuOf(ray) - ray.measured }));
  const { rms, mean } = summarise(errors.map(({ error }) => error));
  return { dstecTecu: dstecTecu(errors, ({ error }) => error), slantTecu: Math.sqrt(rms ** 2 - mean ** 2) };
}

/** Answers each ray from the blob of the hour before it. */
function throughBlobs(products, voxels) {
  const models = new Map();
  return ({ site, direction, time }) => {
    const epoch = floorTime(time, 3600);
    if (!models.has(epoch)) {
      const parts = { region: "europe", epoch, now: epoch, simulated: false, disturbed: false, stations: [] };
      const grid = assembleGrid({ ...parts, voxels: voxels && { ...voxels, epoch }, products });
      models.set(epoch, new GridIonosphere(decodeGrid(encodeGrid(grid))));
    }
    return models.get(epoch).fallback(site, direction, time).tecu;
  };
}

describeShared("the fallbacks on a real day", () => {
  let mapped = null;
  let unmapped = null;
  beforeAll(async () => {
    const files = ["brdc0010.20n", "yesterdays-map-0020.20i.gz"].map((name) => sharedPath(DAY, "input", name));
    const { products } = await readNetwork(files, {});
    mapped = throughBlobs(products, null);
    // Simulated voxels over Europe, whose activity level is far from this day's.
    unmapped = throughBlobs({ ...products, tecMaps: [] }, (await sampleGrid()).grid.voxels);
  });

  test.each(["BRUX", "BREW", "ATRU", "BOAV", "ANMG", "AIRA"])("lose nothing of the predicted map at %s", (station) => {
    const rays = readRays(station);
    const errorTecu = scores(rays, mapped).dstecTecu;
    console.log(`${station}: dSTEC ${errorTecu.toFixed(3)} TECU from the blob's map`);
    expect(errorTecu / scores(rays, (ray) => ray["yesterdays-map"]).dstecTecu).toBeLessThan(1.01);
  });

  test.each(["BREW", "BOAV", "ANMG", "AIRA"])("do as well as Klobuchar at %s with no map", (station) => {
    const rays = readRays(station);
    expect(scores(rays, unmapped).slantTecu / scores(rays, ({ klobuchar }) => klobuchar).slantTecu).toBeLessThan(1.01);
  });
});
