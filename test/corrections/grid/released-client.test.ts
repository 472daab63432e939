// The fixtures are `slantwise/client` of each release, as scripts/bundle-client.ts bundled it. Never regenerate them.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { DeviceClient } from "../../../src/client/index.ts";
import { decodeGrid, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { after, sampleGrid } from "../../support/edge.ts";

const fixture = (name) => readFileSync(new URL(`../../fixtures/${name}`, import.meta.url));
const clientOf = (release) => {
  const code = gunzipSync(fixture(`client-${release}.js.gz`)).toString("base64");
  return import(/* @vite-ignore */ `data:text/javascript;base64,${code}`);
};
const released = await clientOf("0.1.0");

const { grid: sample } = await sampleGrid();
const blobs = {
  "a new blob": encodeGrid({
    ...sample,
    voxels: { ...sample.voxels, mapTrust: 1 },
    otherEphemerides: sample.ephemerides,
  }),
  "the fixture with every section": fixture("grid-v1-residuals.bin"),
};

test.each(Object.entries(blobs))(
  "the client of 0.1.0 answers from %s, as this one does without the new sections",
  (_, blob) => {
    const { fineMaps, otherEphemerides, voxels, ...grid } = decodeGrid(blob);
    const { residuals, mapTrust, ...plainVoxels } = voxels;
    expect([fineMaps[0], otherEphemerides[0], residuals, mapTrust]).not.toContain(undefined);
    const old = new released.DeviceClient("", { blob });
    const present = new DeviceClient("", { blob: encodeGrid({ ...grid, voxels: plainVoxels }) });
    for (const [place, source] of [
      [{ lat: 50.8, lon: 4.36 }, "tomography"],
      [{ lat: -34, lon: 151 }, "ionex"],
    ]) {
      const request = { ...place, time: after(200), mask: 10 };
      const { satellites } = old.evaluate(request);
      expect(satellites.length).toBeGreaterThan(12);
      expect(satellites).toMatchObject(
        present.evaluate(request).satellites.map(({ id, tecu }) => ({ id, source, tecu: expect.closeTo(tecu, 2) })),
      );
    }
  },
);

test.each(["0.1.0", "0.2.0"])(
  "the client of %s answers the same with and without the sections of ranges",
  async (release) => {
    const { DeviceClient: Released } = await clientOf(release);
    const blob = fixture("grid-v1-ranges.bin");
    const { ranges, rangeEphemerides, issueOffsets, integrity, ...grid } = decodeGrid(blob);
    expect([ranges.satellites[0], issueOffsets[0], integrity]).not.toContain(undefined);
    const request = { lat: 50.8, lon: 4.36, time: after(200), mask: 10 };
    const [full, plain] = [blob, encodeGrid(grid)].map((each) => new Released("", { blob: each }).evaluate(request));
    expect(full.satellites.filter(({ source }) => source === "tomography").length).toBeGreaterThan(12);
    expect(full.satellites).toEqual(plain.satellites);
  },
);
