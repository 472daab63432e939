// The table in docs/guides/interop.md: `npx tsx scripts/figures/rtklib.ts [URL]`. It fails if a figure is past its bound.
// The URL is that of a service which has replayed europe-2020-303; without one, the day is replayed here.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { writeOutput } from "../../src/cli/output.ts";
import { printTable } from "../../src/cli/table.ts";
import { openFile } from "../../src/formats/open.ts";
import { unpacked } from "../../src/formats/unpack.ts";
import { Site } from "../../src/gnss/frames.ts";
import { fileFromPath, listFiles, warnProblem } from "../../src/node/files.ts";
import { fetchPatiently } from "../../src/node/serve/operator.ts";
import { replay } from "../../src/node/serve/replay.ts";
import { startService } from "../../src/node/serve/start.ts";
import { ROOT } from "../build-cache.ts";
import { positionError } from "../rnx2rtkp.ts";
import { sharedPath } from "../shared-data.ts";

const DAY = sharedPath("data/europe-2020-303");
const ROVER = join(DAY, "rover/BRUX00BEL_R_20203030000_01D_30S_MO.crx.gz");
/** The antenna: the marker in ITRF from positions.tsv, and the header's height. The header's own position is 0.8 m away. */
const TRUTH_M = Site.fromEcef({ x: 4027881.362, y: 306998.764, z: 4919499.031 }).pointAt({
  east: 0,
  north: 0.001,
  up: 0.4689,
});
const EPOCHS = 2880;
const MOST_ERROR_M = 1.12;

async function unpackTo(path: string, source: string): Promise<void> {
  await writeOutput(unpacked(await openFile(fileFromPath(source), warnProblem), warnProblem).chunks, path);
}

async function measure(url: string, folder: string): Promise<boolean> {
  const names = ["brux.20o", "corrected.20o", "ours.20i", "near.20i", "code.20i"];
  const [plain, corrected, ours, near, code] = names.map((name) => join(folder, name));
  await unpackTo(plain, ROVER);
  await unpackTo(code, join(DAY, "reference/codg3030.20i.Z"));
  const day = `${url}/v1/ionex?from=2020-10-29&to=2020-10-30`;
  writeFileSync(ours, await (await fetchPatiently(day)).text());
  writeFileSync(near, await (await fetchPatiently(`${day}&lat=50.8&lon=4.4`)).text());
  const correct = [join(ROOT, "scripts/launch.mjs"), "cli", "correct", ROVER, "--server", url, "--output", corrected];
  await promisify(execFile)(process.execPath, correct);

  const runs = [
    ["No correction", plain, "off", ""],
    ["Klobuchar", plain, "brdc", ""],
    ["CODE's final map", plain, "ionex-tec", code],
    ["Slantwise IONEX", plain, "ionex-tec", ours],
    ["Slantwise IONEX, fitted for the receiver", plain, "ionex-tec", near],
    ["Slantwise corrected RINEX", corrected, "off", ""],
  ];
  const results = [];
  for (const [name, file, model, maps] of runs) {
    const settings = { "pos1-ionoopt": model, "file-ionofile": maps, "misc-rnxopt1": "-GL1W" };
    results.push({ name, ...(await positionError(file, join(DAY, "input/brdc3030.20n"), TRUTH_M, settings)) });
  }
  printTable(
    ["Ionosphere", "3-D RMS, m", "Epochs"],
    results.map(({ name, rmsM, epochs }) => [name, rmsM.toFixed(3), String(epochs)]),
  );
  const [ionex, , rinex] = results.slice(-3);
  return ionex.rmsM <= MOST_ERROR_M && rinex.rmsM <= ionex.rmsM && ionex.epochs === EPOCHS && rinex.epochs === EPOCHS;
}

const folder = mkdtempSync(join(tmpdir(), "slantwise-rtklib-"));
const service = process.argv[2] ? null : await startService({ mode: "replay" });
try {
  if (service) await replay(service, listFiles([join(DAY, "input")]), {});
  if (!(await measure(service?.url ?? process.argv[2], folder))) {
    console.error(`missed: ${EPOCHS} epochs, IONEX within ${MOST_ERROR_M} m, and the corrected RINEX no worse`);
    process.exitCode = 1;
  }
} finally {
  await service?.close();
  rmSync(folder, { recursive: true });
}
