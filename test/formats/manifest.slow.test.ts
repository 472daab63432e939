// Walks the manifest of real samples. Each reader's own tests check single values; here nothing may go missing.
import { statSync } from "node:fs";
import { expect, test } from "vitest";
import { contentOf, isInspectable, manifestFiles, tryVariations } from "../../scripts/fuzz/variations.ts";
import { parseMonthMaps } from "../../src/ionosphere/iri/peak-maps.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { inspectFile } from "../../src/node/inspect/inspect.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

/** The files that are truly faulty, with the first problem of each. */
const FAULTS = {
  "crinex/truncateA_U_20190320000_15M_30S_MO.crx": [36, "ends inside an epoch"],
  "rinex-obs/wrong_obs2_count.10o": [4, "counts 6 observation types but lists 7"],
  "ionex/uqrg0010.25i.truncated.zip": [50, "after 0 of its 97 maps"],
  "antex/igs14_small.atx.gz": [679, "no END OF ANTENNA"],
  "cggtts/GZSY8259.506": [16, "checksum"],
  "cggtts/RZSY8257.000": [16, "checksum"],
  "rtcm3/GMSD7_20121014.rtcm3": [null, "outside any RTCM frame"],
  "rtcm3/RTCM3EPH01.dat": [null, "outside any RTCM frame"],
  "rtcm3/pygpsdata-MIXED-RTCM3BADCRC.log": [null, "bad CRC"],
  "rtcm3/rtcm3.2.log": [null, "outside any RTCM frame"],
  "ubx/16dBatt_no_interference_coldstart.ubx.gz": [null, "ends inside a UBX frame"],
  "ubx/ublox-neo-m8t.log": [null, "ends inside a UBX frame"],
  "ubx/ubx_20080526.ubx": [null, "ends inside a UBX frame"],
};

const FORMATS_BY_FOLDER = {
  crinex: /crinex|rinex-obs/,
  compression: /crinex|rinex-obs|sp3/,
  bias: /dcb|bias-sinex/,
  rtcm3: /rtcm3|table/,
  rtcm2: /rinex-nav/,
  android: /android|rinex-nav/,
  gpsd: /gpsd|ubx/,
  ...Object.fromEntries(["stability", "coefficients", "ntcm-g", "iri"].map((folder) => [folder, /table/])),
};

/** Stands in for a pattern: the starts of RXM-RAW and RXM-RAWX frames whose stated length fits in the file. */
const WHOLE_RAW_FRAMES = {
  [Symbol.match]: (text) =>
    [...text.matchAll(/\xb5b(?=(..)(..))/gs)].filter(({ 1: type, 2: length, index }) => {
      const end = index + 8 + Buffer.from(length, "latin1").readUInt16LE();
      return ["\x02\x10", "\x02\x15"].includes(type) && end <= text.length;
    }),
};

/**
 * For each format: what the reader counted, and a pattern that counts the same records without it. The patterns leave
 * out what the readers do not keep: positions that are zero or in a manoeuvre, and a station's bias for one satellite.
 */
const COUNTS = {
  "rinex-obs": [({ epochs }) => epochs, /^(> \d{4}| [ \d]\d)( [ \d]\d){4}[ \d]{3}\.\d{7} {2}[01]/gm],
  "rinex-nav": [
    ({ ephemerides, unusedRecords, version }) => (version < 4 ? ephemerides + unusedRecords : null),
    /^([A-Z]\d\d \d{4}|[A-Z]?[ \d]\d \d\d)( [ \d]\d){4} [ \d]\d/gm,
  ],
  sp3: [({ positions }) => positions, /^P[A-Z ][ \d]\d(?! +0\.000000 +0\.000000|.{74}M)/gm],
  dcb: [(file) => file.satelliteBiases + file.stationBiases, /^[GR][ \d].* -?\d+\.\d{3} +\d+\.\d{3}/gm],
  "bias-sinex": [(file) => file.satelliteBiases + file.stationBiases, /^ [DO]SB (?!.{6}R\d\d \S).{20}C\d\w /gm],
  ionex: [({ maps, rmsMaps }) => maps + rmsMaps, /START OF (TEC|RMS) MAP/g],
  "rinex-clock": [({ values }) => values, /^(AR|AS|CR|DR) \S+ +\d{4} /gm],
  android: [({ rawRows }) => rawRows, /^Raw,/gm],
  ubx: [({ messages }) => (messages["02-10"] ?? 0) + (messages["02-15"] ?? 0), WHOLE_RAW_FRAMES],
  antex: [({ antennas }) => antennas, /START OF ANTENNA/g],
  cggtts: [
    ({ tracks, problems }) => tracks + problems.filter(({ reason }) => /left out/.test(reason)).length,
    /^.{3} \w\w \d{5} \d{6} /gm,
  ],
};

describeShared("the manifest", () => {
  const files = () => manifestFiles().filter(isInspectable);

  test("every file is read in full, and only the faulty ones are reported", async () => {
    expect(files().length).toBeGreaterThan(100);
    for (const name of files()) {
      const found = await inspectFile(fileFromPath(sharedPath("formats", name)), () => {});
      const [folder] = name.split("/");
      expect.soft(found.format, name).toMatch(FORMATS_BY_FOLDER[folder] ?? folder);
      const [line, cause] = FAULTS[name] ?? [];
      expect
        .soft(found.problems.slice(0, 1), name)
        .toEqual(cause ? [{ line, reason: expect.stringContaining(cause) }] : []);
      const [counted, record] = COUNTS[found.format] ?? [() => null];
      if (counted(found) === null) continue;
      expect.soft(counted(found), name).toBe((await contentOf(name)).text.match(record)?.length ?? 0);
    }
  });

  test("RTCM 2 and source tables, which no command takes as a file, are refused and not misread", async () => {
    const others = manifestFiles().filter((name) => /^(rtcm2|sourcetable)/.test(name) && !isInspectable(name));
    expect(others.length).toBeGreaterThan(5);
    for (const name of others) {
      const found = inspectFile(fileFromPath(sharedPath("formats", name)), () => {});
      await expect(found, name).rejects.toThrow("not a file that Slantwise reads");
    }
  });

  test("IRI's coefficient files are read for every month", async () => {
    for (let month = 11; month <= 22; month++) {
      const names = ["ccir", "ursi"].map((maps) => `coefficients/iri/${maps}${month}.asc`);
      const [ccir, ursi] = await Promise.all(names.map(async (name) => ({ name, ...(await contentOf(name)) })));
      expect(parseMonthMaps(ccir, ursi).foF2[0]).toBe(Number.parseFloat(ursi.text));
    }
  });

  test("the small files read the same however they are saved", async () => {
    const isSmall = (name) => statSync(sharedPath("formats", name)).size < (/\.(gz|Z|zip)$/.test(name) ? 5000 : 20_000);
    const small = files().filter(isSmall);
    expect(small.length).toBeGreaterThan(40);
    for (const name of small) expect.soft((await tryVariations(name)).failed).toEqual([]);
  });
});
