// Raw logs through the commands, with no flag for them.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { androidText, ubxBytes } from "../../../scripts/fuzz/receiver-logs.ts";
import { writeOutput } from "../../../src/cli/output.ts";
import { assembleGrid } from "../../../src/corrections/grid/assemble.ts";
import { RAD_PER_DEG } from "../../../src/gnss/constants.ts";
import { distanceM, geodeticToEcef } from "../../../src/gnss/frames.ts";
import { floorTime, formatUtc } from "../../../src/gnss/time.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { loadProducts } from "../../../src/node/solve/inputs.ts";
import { siteOf } from "../../../src/simulator/network.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { slantwise } from "../../solve/command.ts";
import { memoryEdge } from "../../support/edge.ts";
import { readEpochs, valueMap } from "../../support/observations.ts";
import { gps } from "../../support/products.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { replayFolder } from "../../support/service.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { served } from "./support.ts";

const valuesOf = async (path) => valueMap((await readEpochs(fileFromPath(path))).epochs);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const medianM = (rows) =>
  Object.fromEntries(["x", "y", "z"].map((axis) => [axis, median(rows.map((row) => row[axis]))]));
const ecef = (latDeg, lonDeg, heightM) =>
  geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM });

describeShared("real logs", () => {
  const PHONE = sharedPath("formats/android/pseudoranges_log_2016_06_30_21_26_07.txt");
  const PHONE_ORBITS = sharedPath("formats/android/hour1820.16n");
  const SURVEYED_M = ecef(37.422578, -122.081678, -28);
  const MODULE = sharedPath("formats/ubx/pygpsdata_testobsnavdata.log");

  /** Corrects a log from a service that has its orbits and broadcast coefficients, and no station. */
  async function corrected(log, productPaths) {
    const products = await loadProducts({ products: productPaths }, [log]);
    const { epochs } = await readEpochs(fileFromPath(log));
    const marks = new Set(epochs.map(({ time }) => floorTime(time, 300)));
    const parts = { region: "europe", simulated: false, disturbed: false, voxels: null, stations: [], products };
    const { url } = await served(memoryEdge([...marks].map((now) => assembleGrid({ ...parts, epoch: now, now }))));
    const path = join(scratchFolder(), "corrected.obs");
    await slantwise("correct", log, "--server", url, "-o", path);
    return { path, before: valueMap(epochs), after: await valuesOf(path) };
  }

  test("the 2016 phone's median position is within 6 m of the surveyed point", async () => {
    const { rows } = await slantwise("timing", PHONE, "--products", PHONE_ORBITS, "--csv");
    expect(rows).toHaveLength(223);
    expect(distanceM(medianM(rows), SURVEYED_M)).toBeLessThan(6);
  });

  test("a u-blox log brings its own orbits, and gives the receiver's own position", async () => {
    const log = sharedPath("formats/ubx/16dBatt_no_interference_coldstart.ubx.gz");
    const { rows } = await slantwise("timing", log, "--iono", "none", "--csv");
    expect(rows.length).toBeGreaterThan(500);
    // Neither applied a model of the ionosphere, but the receiver's last fix is of a fading signal.
    expect(distanceM(medianM(rows), ecef(47.251342, 5.9933766, 363.3))).toBeLessThan(15);
  });

  test.each([
    ["android", [PHONE, "--products", PHONE_ORBITS], 223],
    ["ubx", [MODULE], 75],
  ])("inspect and report take %s", async (format, args, epochs) => {
    expect(JSON.parse((await slantwise("inspect", args[0], "--json")).out)).toMatchObject({ format, epochs });
    const page = join(scratchFolder(), "report.html");
    await slantwise("report", ...args, "-o", page);
    expect(readFileSync(page, "utf8")).toMatch(/klobuchar[\s\S]*<svg/i);
  });

  test("correct shortens each of a module's codes by a delay that goes with its band", async () => {
    const { before, after } = await corrected(MODULE, []);
    const [first, second] = ["G01 C1C", "G01 C2L"].map((signal) => {
      const rangeM = (values) => [...values].find(([key]) => key.endsWith(signal))[1];
      return rangeM(before) - rangeM(after);
    });
    expect(first).toBeGreaterThan(1);
    expect(second / first).toBeCloseTo((1575.42 / 1227.6) ** 2, 2);
  });

  describeProgram("rnx2rtkp", "by RTKLIB", () => {
    test("a phone's corrected log needs no model of the ionosphere to give the surveyed point", async () => {
      const { path } = await corrected(PHONE, [PHONE_ORBITS]);
      const settings = ["pos1-ionoopt=off", "pos1-tropopt=saas", "pos1-elmask=10", "stats-eratio1=3000"];
      writeFileSync(`${path}.conf`, `${settings.join("\n")}\n`);
      const options = { encoding: "utf8", stdio: ["ignore", "pipe", "ignore"] };
      const lines = execFileSync(
        "rnx2rtkp",
        ["-k", `${path}.conf`, "-p", "0", "-e", path, PHONE_ORBITS],
        options,
      ).match(/^\d.*/gm);
      const rows = lines.map((line) => line.split(/\s+/).map(Number)).map(([, , x, y, z]) => ({ x, y, z }));
      expect(rows.length).toBeGreaterThan(150);
      expect(distanceM(medianM(rows), SURVEYED_M)).toBeLessThan(6);
    });
  });
});

describe("a simulated network", () => {
  const [START, END] = [gps(2024, 3, 20, 11), gps(2024, 3, 20, 11) + 1800];
  const places = [
    [52, 1],
    [53, 10],
    [47, 2],
    [47, 11],
    [50, 6],
  ];
  const stations = places.map(([latDeg, lonDeg], at) => ({ id: `SIM${at}`, latDeg, lonDeg }));
  const simulation = new Simulation({ stations, activity: "maximum" });
  const epochsOf = async (station) => (await readEpochs(simulation.observationFile(station, START, END))).epochs;

  test("whose stations write UBX is imaged, and corrects the logs of a module and a phone alike", async () => {
    const [folder, rover] = [scratchFolder(), await epochsOf(stations[4])];
    await writeOutput(simulation.productFiles(START, END)[0].chunks, join(folder, "orbits.nav"));
    for (const station of stations.slice(0, 4))
      writeFileSync(join(folder, `${station.id}.ubx`), ubxBytes(await epochsOf(station)));
    const service = await replayFolder(folder, { simulated: true });
    onTestFinished(() => service.close());
    const query = `lat=50&lon=6&systems=G&mask=20&time=${formatUtc(END)}`;
    const { satellites } = await (await fetch(`${service.url}/v1/corrections?${query}`)).json();
    expect(satellites.length).toBeGreaterThan(4);
    for (const { azimuth, elevation, tecu, source } of satellites) {
      const direction = { azimuthRad: azimuth * RAD_PER_DEG, elevationRad: elevation * RAD_PER_DEG };
      const truth = simulation.truth.slant(siteOf(stations[4]), direction, END);
      expect([source, Math.abs(tecu / truth.tecu - 1) < 0.1]).toEqual(["tomography", true]);
    }

    for (const content of [ubxBytes(rover), androidText(rover)]) {
      const [log, output] = ["log", "corrected"].map((name) => join(scratchFolder(), name));
      writeFileSync(log, content);
      await slantwise("correct", log, "--server", service.url, "-o", output);
      const [before, after] = await Promise.all([log, output].map(valuesOf));
      for (const { id, delayMeters } of satellites) {
        const key = `${END} ${id} C1C`;
        expect(before.get(key) - after.get(key), id).toBeCloseTo(delayMeters, 1);
      }
    }
  });
});
