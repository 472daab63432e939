import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readConfigFile } from "../../src/node/serve/config-file.ts";
import { narrowedConfig, resolveRegions } from "../../src/node/serve/selected-regions.ts";
import { simulationOver } from "../../src/node/serve/simulated-network.ts";
import { parseConfig } from "../../src/workers/builder/archives/config.ts";
import { locationHint } from "../../src/workers/shared/location-hint.ts";
import { WORLD_REGIONS } from "../../src/workers/shared/regions.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

function saved(contents) {
  const path = join(scratchFolder(), "config.json");
  writeFileSync(path, contents);
  return path;
}

const parsed = (config) => parseConfig(JSON.stringify(config), "config");
const ALPS = { regions: [{ name: "alps", centre: [46.5, 10] }] };
const TEXT = JSON.stringify(ALPS, null, 2);

describeShared("configurations from the field", () => {
  test("UTF-16 is read", () => {
    expect(readConfigFile(sharedPath("field/13-config-wide.json")).config.regions[0].name).toBe("europe");
  });

  test("a stray comma is found by its line", () => {
    expect(() => readConfigFile(sharedPath("field/13-config-comma.json"))).toThrow(/comma\.json:[34]: not JSON/);
  });
});

test.each([
  ["UTF-8 with a mark", Buffer.from(`\ufeff${TEXT}`)],
  ["UTF-16 with no mark", Buffer.from(TEXT, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16()],
  ["Windows line ends", TEXT.replaceAll("\n", "\r\n")],
  ["no-break spaces from a web page", TEXT.replaceAll(" ", "\u00a0")],
])("a configuration in %s is read", (_, contents) => {
  expect(readConfigFile(saved(contents)).input).toEqual(ALPS);
});

test.each([
  [TEXT.replace('"alps",', '"alps"'), /:5: not JSON: a comma is missing/],
  [TEXT.replace('"alps"', "'alps'"), /:4: .*straight double quotes/],
  [`\n// mine\n${TEXT}`, /:2: .*no comments/],
  [TEXT.slice(0, -1), /:11: .*a } is missing/],
  ["", /:1: /],
])("a syntax error gives its line: %#", (text, message) => {
  expect(() => readConfigFile(saved(text))).toThrow(message);
});

test("whichever character is lost, the file is read or a line or field is named", () => {
  const path = saved("");
  const property = fc.property(fc.nat(TEXT.length - 1), (at) => {
    writeFileSync(path, TEXT.slice(0, at) + TEXT.slice(at + 1));
    try {
      readConfigFile(path);
    } catch (error) {
      expect(error.message).toMatch(/config\.json(:\d+: not JSON|: .*(region|centre))/);
    }
  });
  fc.assert(property, { seed: 13 });
});

test.each([
  [
    { regions: [{ name: "alps", center: [46, 10] }] },
    /regions\[0\]: there is no field "center"; did you mean centre\?/,
  ],
  [{ Region: ALPS.regions }, /no field "Region"; did you mean regions\?/],
  [{ regions: [{ name: "europe", products: [{ name: "a", url: "http://a/b" }] }] }, /products\[0\].*mean urls\?/],
  [{ ...ALPS, colour: "red" }, /no field "colour"; the fields are regions, openCasters/],
])("an unknown field gets the name that was meant: %#", (config, message) => {
  expect(() => parsed(config)).toThrow(message);
});

test("a centre in another form is shown the right one", () => {
  const regions = [{ name: "alps", centre: { lat: 46, lng: 10 } }];
  expect(() => parsed({ regions })).toThrow(/regions\[0\].centre: must be a latitude and a longitude.*\[50, 15\]/);
});

test("a missing file is named in plain words", () => {
  expect(() => readConfigFile(join(scratchFolder(), "absent.json"))).toThrow(/absent\.json: no such file$/);
});

test("world stands for its regions, Europe first, and an entry of a region's name changes that one alone", () => {
  const { regions } = parsed({
    regions: [{ name: "africa", stations: { discover: 7 } }, { name: "world", products: [] }, ...ALPS.regions],
  });
  expect(regions.map(({ name }) => name)).toEqual([...WORLD_REGIONS.map(({ name }) => name), "alps"]);
  expect(regions[3]).toMatchObject({
    name: "africa",
    stations: { discover: 7 },
    products: [],
    observations: ["igs-hourly", "igs-15-minute", "ga-hourly", "ga-15-minute"].map((name) => ({ name })),
  });
  expect(regions[4].stations).toEqual({ discover: 50 });
  expect(parsed({ regions: [{ name: "world", centre: [0, 0] }] }).regions).toMatchObject([{ name: "world" }]);
});

test("the presets' casters need a login, and an open one is one line that brings its credit", () => {
  const streamsOf = (more) =>
    parsed({ regions: [{ name: "world" }], ...more }).regions.flatMap(({ streams }) => streams);
  expect(streamsOf({}).filter(({ needsLogin }) => !needsLogin)).toEqual([]);
  expect(streamsOf({ openCasters: ["centipede"] }).filter(({ needsLogin }) => !needsLogin)).toMatchObject([
    { url: "ntrip://crtk.net:2101", credit: expect.stringContaining("Centipede") },
  ]);
  expect(() => parsed({ ...ALPS, openCasters: ["kadaster"] })).toThrow(/kadaster serves the region europe/);
});

test("--region takes a configured name, a preset, a centre or the world", () => {
  const config = saved(
    JSON.stringify({ regions: [...ALPS.regions, { name: "europe", centre: [48, 8] }], openCasters: ["kadaster"] }),
  );
  const centres = (region) => resolveRegions({ region, config }).map(({ centre }) => Object.values(centre).join());
  expect(["Alps", undefined, "oceania", "1,2"].flatMap(centres)).toEqual(["46.5,10", "48,8", "-27,145", "1,2"]);
  expect(centres("world").slice(0, 2)).toEqual(["48,8", "42,-100"]);
  expect(() => centres("apls")).toThrow(/no region "apls".*world.*has alps, europe/);
  expect(narrowedConfig({ region: "alps", config })).toEqual({ ...ALPS, openCasters: [] });
});

test("a simulated world shares its stations out among the regions, under different names", () => {
  const { stations } = simulationOver(WORLD_REGIONS, { stations: 16 });
  expect(new Set(stations.map(({ id }) => id)).size).toBe(16);
  expect(new Set(stations.map((station) => locationHint(station))).size).toBeGreaterThanOrEqual(6);
});

test("each region is run on its own continent", () => {
  expect(WORLD_REGIONS.map(({ centre }) => locationHint(centre))).toEqual([
    "weur",
    "enam",
    "sam",
    "afr",
    "me",
    "apac",
    "oc",
  ]);
});
