// `npx tsx scripts/make-grid-fixture.ts NAME` writes a blob with every section, from simulated data, and some answers
// from it. Run it once for each new version or section. It replaces no file: a released fixture never changes.
import { writeFileSync } from "node:fs";
import { DeviceClient } from "../src/client/index.ts";
import { encodeGrid } from "../src/corrections/grid/blob.ts";
import { addSeconds, formatUtc, gpsFromWeek } from "../src/gnss/time.ts";
import { simulatedGrid } from "./simulated-grid.ts";

const [name] = process.argv.slice(2);
if (!name) throw new Error("name the fixture after what is new in it, such as `residuals`");

const epoch = gpsFromWeek(2306, 302_400);
const { grid } = await simulatedGrid({ epoch, steps: 12, stations: 20 });
const blob = encodeGrid({
  ...grid,
  voxels: grid.voxels && { ...grid.voxels, mapTrust: 1 },
  caBiases: [{ id: "G01", biasNs: -1.2 }],
  otherEphemerides: grid.ephemerides.slice(0, 1),
});
const time = addSeconds(epoch, 1000);
const { satellites } = new DeviceClient("", { blob }).evaluate({
  lat: 50.8,
  lon: 4.36,
  time: formatUtc(time),
  mask: 30,
});
const rays = satellites.map(({ id, elevation, tecu }) => ({ id, elevation, tecu }));

const stem = `${import.meta.dirname}/../test/fixtures/grid-v${blob[4]}-${name}`;
writeFileSync(`${stem}.bin`, blob, { flag: "wx" });
writeFileSync(`${stem}.json`, `${JSON.stringify({ simulated: true, time, rays }, null, 2)}\n`, { flag: "wx" });
