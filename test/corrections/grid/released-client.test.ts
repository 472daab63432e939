// The fixture is `slantwise/client` of release 0.1.0, as scripts/bundle-client.ts bundled it. Never regenerate it.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { DeviceClient } from "../../../src/client/index.ts";
import { decodeGrid, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { after, sampleGrid } from "../../support/edge.ts";

const fixture = (name) => readFileSync(new URL(`../../fixtures/${name}`, import.meta.url));
const code = gunzipSync(fixture("client-0.1.0.js.gz")).toString("base64");
const released = await import(/* @vite-ignore */ `data:text/javascript;base64,${code}`);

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
