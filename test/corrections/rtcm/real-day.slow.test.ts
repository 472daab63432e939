// BRUX, which the service has not seen, positioned by RTKLIB from its C/A code and what /v1/rtcm answers.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { writeOutput } from "../../../src/cli/output.ts";
import { readObservations } from "../../../src/formats/observations.ts";
import { openFile } from "../../../src/formats/open.ts";
import { formatObservationEpoch, formatObservationHeader } from "../../../src/formats/rinex/observation-writer.ts";
import { unpacked } from "../../../src/formats/unpack.ts";
import { distanceM, Site } from "../../../src/gnss/frames.ts";
import { BroadcastOrbits } from "../../../src/gnss/orbits/broadcast-orbits.ts";
import { prnOf } from "../../../src/gnss/satellites.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { formatUtc } from "../../../src/gnss/time.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { fileProducts } from "../../formats/rtcm/ssr-support.ts";
import { replayedDay } from "../../support/replays.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { gpsdecode } from "./support.ts";

const day = (...path) => sharedPath("data/europe-2020-303", ...path);
const NAVIGATION = day("input/brdc3030.20n");
/** As a user would type it: about 250 m from the antenna. */
const PLACE = "lat=50.8&lon=4.36&height=158";
/** It shares no factor but 30 with the grids' five minutes, so every age of grid is sampled. */
const EVERY_S = 210;
const TYPES = ["C1C", "L1C"];
const SETTINGS = { "pos1-elmask": 15, "pos1-navsys": 1, "pos1-frequency": "l1", "ant2-postype": "rinexhead" };
const QUALITY = { fixed: 1, differential: 4 };

const fail = ({ reason }) => {
  throw new Error(reason);
};
const opened = (path) => openFile(fileFromPath(path), fail);

async function gpsEpochs(path) {
  const epochs = [];
  for await (const batch of readObservations(await opened(path), fail)) {
    for (const epoch of batch) {
      const satellites = epoch.satellites
        .filter(({ id }) => id[0] === "G")
        .map(({ id, types, values, lossOfLock }) => {
          const picked = (list) => TYPES.map((type) => list[types.indexOf(type)]);
          return { id, types: TYPES, values: picked(values), lossOfLock: picked(lossOfLock) };
        });
      epochs.push({ ...epoch, satellites });
    }
  }
  return epochs;
}

describeShared("BRUX on europe-2020-303", () => {
  describeProgram("rnx2rtkp", "by RTKLIB", () => {
    let [folder, service, epochs, antennaM, rover, base, plainBase, secondVersion, mapRmsM] = [];

    async function unpack(path, name) {
      await writeOutput(unpacked(await opened(path), fail).chunks, join(folder, name));
      return join(folder, name);
    }

    function writeRinex(name, list) {
      const [{ station, time: firstTime }] = list;
      const header = formatObservationHeader({ station, types: { G: TYPES }, firstTime, comments: [] });
      writeFileSync(join(folder, name), header + list.map(formatObservationEpoch).join(""));
      return join(folder, name);
    }

    function solve(files, settings) {
      const config = join(folder, "settings.conf");
      const lines = Object.entries({ ...SETTINGS, ...settings }).map(([name, value]) => `${name}=${value}\n`);
      writeFileSync(config, lines.join(""));
      const options = { encoding: "utf8", maxBuffer: 2 ** 26, stdio: ["ignore", "pipe", "ignore"] };
      const rows = execFileSync("rnx2rtkp", ["-k", config, "-e", ...files, NAVIGATION], options)
        .split("\n")
        .filter((line) => /^\s*\d/.test(line))
        .map((line) => line.trim().split(/\s+/).slice(2).map(Number));
      const { rms } = summarise(rows.map(([x, y, z]) => distanceM({ x, y, z }, antennaM)));
      return { epochs: rows.length, rmsM: rms, count: (quality) => rows.filter((row) => row[3] === quality).length };
    }

    /** The route's answers for every epoch of the rover, end to end. */
    async function corrections(query) {
      const parts = [];
      for (const { time } of epochs) {
        const response = await fetch(`${service.url}/v1/rtcm?${PLACE}&time=${formatUtc(time)}&${query}`);
        expect([response.status, response.headers.get("slantwise-simulated")]).toEqual([200, "false"]);
        parts.push(Buffer.from(await response.arrayBuffer()));
      }
      return Buffer.concat(parts);
    }

    function converted(name, bytes) {
      const [capture, rinex] = ["rtcm3", "obs"].map((extension) => join(folder, `${name}.${extension}`));
      writeFileSync(capture, bytes);
      execFileSync("convbin", ["-r", "rtcm3", "-tr", "2020/10/29", "00:00:00", "-o", rinex, capture], {
        stdio: "ignore",
      });
      return rinex;
    }

    beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), "slantwise-rtcm-"));
      service = await replayedDay("europe-2020-303", { edgeVars: { GRID_CACHE_S: "3600" } });
      const all = await gpsEpochs(day("rover/BRUX00BEL_R_20203030000_01D_30S_MO.crx.gz"));
      epochs = all.filter(({ time }) => time % EVERY_S === 0);
      // The header's position is in ETRS89, 0.8 m away.
      const truth = readFileSync(sharedPath("data/positions.tsv"), "utf8").match(/^europe-2020-303\tBRUX\t(.*)/m)[1];
      const [x, y, z] = truth.split("\t").map(Number);
      antennaM = Site.fromEcef({ x, y, z }).pointAt(epochs[0].station.antennaOffsetM);
      rover = writeRinex("rover.obs", epochs);

      // All at once: the service closes a connection that idles while RTKLIB runs.
      secondVersion = await corrections("version=2");
      const third = await corrections("version=3&phase=placeholder");
      const uncorrected = await corrections("version=3&phase=placeholder&ranges=false");
      [base, plainBase] = [converted("base", third), converted("plain", uncorrected)];

      const single = { "pos1-posmode": "single", "pos1-tropopt": "saas" };
      const map = {
        "pos1-ionoopt": "ionex-tec",
        "file-ionofile": await unpack(day("reference/codg3030.20i.Z"), "map.20i"),
      };
      const biases = { "file-dcbfile": await unpack(day("input/P1C12010.DCB.Z"), "P1C1.DCB") };
      const [klobuchar, plain, withBiases] = [{ "pos1-ionoopt": "brdc" }, map, { ...map, ...biases }].map(
        (model) => solve([rover], { ...single, ...model }).rmsM,
      );
      console.log("3-D RMS in metres:", { klobuchar, "CODE's map": plain, "CODE's map and C/A biases": withBiases });
      expect(plain).toBeLessThan(klobuchar);
      mapRmsM = plain;
    });
    afterAll(async () => {
      await service?.close();
      rmSync(folder, { recursive: true });
    });

    test.each([
      ["with range corrections", () => base, 0.6],
      ["without them", () => plainBase, 1],
    ])("RTCM 3 %s, through convbin, beats CODE's final map", (name, file, mostShare) => {
      const { rmsM, count } = solve([rover, file()], { "pos1-posmode": "dgps" });
      console.log("3-D RMS in metres:", { [`RTCM 3 ${name}`]: rmsM, share: rmsM / mapRmsM });
      expect(count(QUALITY.differential)).toBe(epochs.length);
      expect(rmsM).toBeLessThanOrEqual(mostShare * mapRmsM);
    });

    test("RTCM 2, through gpsdecode and added to the ranges, has at most 0.6 of that map's error", async () => {
      // Each epoch starts with the station's position.
      const sets = [];
      for (const { type, satellites } of gpsdecode(secondVersion)) {
        if (type === 3) sets.push([]);
        else if (type === 1) sets.at(-1).push(...satellites);
      }
      expect(sets).toHaveLength(epochs.length);
      // As a receiver does, take the correction for the ephemeris in use. RTKLIB uses that of the nearest toe.
      const orbits = new BroadcastOrbits((await fileProducts("data/europe-2020-303/input/brdc3030.20n")).ephemerides);
      const corrected = epochs.map((epoch, index) => ({
        ...epoch,
        satellites: epoch.satellites.flatMap(({ values: [codeM, phase], ...satellite }) => {
          const issue = orbits.ephemerisAt(satellite.id, epoch.time)?.issue;
          const correction = sets[index].find(
            ({ ident, iod }) => (ident || 32) === prnOf(satellite.id) && iod === issue,
          );
          return correction ? [{ ...satellite, values: [codeM + correction.prc, phase] }] : [];
        }),
      }));
      const settings = { "pos1-posmode": "single", "pos1-ionoopt": "off", "pos1-tropopt": "off" };
      const solved = solve([writeRinex("corrected.obs", corrected)], settings);
      console.log("3-D RMS in metres:", { "RTCM 2": solved.rmsM, share: solved.rmsM / mapRmsM });
      expect(solved.epochs).toBe(epochs.length);
      expect(solved.rmsM).toBeLessThanOrEqual(0.6 * mapRmsM);
    });

    test("the placeholder gives RTK no fix, where code copied into phase gives false ones", async () => {
      const wavelengthM = 299_792_458 / 1575.42e6;
      const copied = (await gpsEpochs(base)).map((epoch) => ({
        ...epoch,
        satellites: epoch.satellites.map(({ values: [codeM], ...satellite }) => ({
          ...satellite,
          values: [codeM, codeM / wavelengthM],
          lossOfLock: [],
        })),
      }));
      expect(
        solve([rover, writeRinex("copied.obs", copied)], { "pos1-posmode": "kinematic" }).count(QUALITY.fixed),
      ).toBeGreaterThan(0);

      for (const mode of ["kinematic", "static"]) {
        for (const resolution of ["continuous", "instantaneous", "fix-and-hold"]) {
          const solved = solve([rover, base], { "pos1-posmode": mode, "pos2-armode": resolution });
          console.log(mode, resolution, {
            fixes: solved.count(QUALITY.fixed),
            epochs: solved.epochs,
            rmsM: solved.rmsM,
          });
          expect(solved.epochs).toBe(epochs.length);
          expect(solved.count(QUALITY.fixed)).toBe(0);
        }
      }
    });
  });
});
