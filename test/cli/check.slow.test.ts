import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { gpsNow } from "../../src/gnss/time.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { slantwise } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { MockArchive } from "../workers/builder/support/mock-archive.ts";
import { bytesOf, stockArchive } from "../workers/builder/support/simulated-archive.ts";

const HOURLY = "/root_ftp/EUREF/nrt/{D}/{HH}/{ID}_R_{Y}{D}{HH}00_01H_30S_MO.crx.gz";
const BROADCAST = "/root_ftp/IGS/BRDC/{Y}/{D}/BRDC00WRD_S_{Y}{D}0000_01D_MN.rnx.gz";
const simulation = new Simulation({ stations: 2 });

async function stockedArchive() {
  const archive = await MockArchive.start();
  onTestFinished(() => archive.close());
  archive.now = gpsNow();
  const hour = 3600 * Math.floor(archive.now / 3600);
  stockArchive(archive, simulation, "euref-hourly", hour - 3 * 3600, hour + 3600);
  return archive;
}

function configFile(config) {
  const path = join(scratchFolder(), "config.json");
  writeFileSync(path, JSON.stringify(config));
  return path;
}

const region = (fields) => ({
  regions: [{ name: "alps", centre: [46, 10], stations: ["S00100SIM", "S00900SIM"], ...fields }],
});

test("a sound configuration passes, with one file fetched from each source, though one mirror is down", async () => {
  const archive = await stockedArchive();
  const { status, stdout } = await slantwise(
    "check",
    configFile(
      region({
        observations: [
          { name: "hourly", minutes: 60, listing: "html", urls: [`${archive.url}/old${HOURLY}`, archive.url + HOURLY] },
        ],
        products: [{ name: "orbits", everyMinutes: 15, urls: [archive.url + BROADCAST] }],
      }),
    ),
  );
  expect(stdout).toMatch(
    /ok +hourly.*failed: the archive has no folder \/old.*lists 1 of the 2 configured stations; read S001.*two frequencies at /s,
  );
  expect(stdout).toMatch(/ok +orbits.*\d+ ephemerides.*alps +up to 70 minutes old/s);
  expect(archive.requests.filter(({ path }) => path.endsWith(".gz"))).toHaveLength(2);
  expect(status).toBe(0);
});

test("each fault is named in plain words, and the command fails", async () => {
  const archive = await stockedArchive();
  const closed = await MockArchive.start();
  const closedUrl = closed.url;
  await closed.close();
  archive.addFile("/page", Buffer.from("<html><body>Please sign in</body></html>"));
  archive.addFile("/stale", bytesOf(simulation.productFiles(archive.now - 9 * 86_400, archive.now - 8.9 * 86_400)[0]));
  archive.mischief = (path) => (path === "/private" ? (response) => response.writeHead(403).end() : undefined);
  const product = (name, url) => ({ name, everyMinutes: 60, urls: [url] });
  const config = region({
    observations: [
      { name: "renamed", minutes: 60, listing: "html", urls: [archive.url + HOURLY.replace("crx", "rnx")] },
      { name: "moved", minutes: 60, urls: [`${archive.url}/moved${HOURLY}`] },
    ],
    products: [
      ...["page", "stale", "private"].map((name) => product(name, `${archive.url}/${name}`)),
      product("down", `${closedUrl}/x`),
    ],
    streams: [
      { name: "caster", url: closedUrl.replace("http", "ntrip") },
      { name: "members", url: closedUrl.replace("http", "ntrip").replace("127.0.0.1", "localhost"), needsLogin: true },
    ],
  });
  const { status, stdout, stderr } = await slantwise("check", "--json", "--config", configFile(config));
  const said = Object.fromEntries(
    JSON.parse(stdout).sources.map(({ name, off, findings }) => [name, off ?? findings[0].detail]),
  );
  expect(said).toEqual({
    renamed: expect.stringMatching(/no name in .* fits the address; one of them is S002.*crx\.gz/),
    moved: expect.stringMatching(/the archive has no file \/moved/),
    page: expect.stringMatching(/web page|HTML/),
    stale: expect.stringMatching(/out of date/),
    private: expect.stringMatching(/HTTP 403: the archive wants a login/),
    down: expect.stringMatching(/127.0.0.1:\d+: nothing is listening there/),
    caster: expect.stringMatching(/no connection to 127.0.0.1:\d+: nothing listens on that port/),
    members: "off until NTRIP_USER_LOCALHOST is set",
  });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/7 of 8 sources failed: renamed, moved/)]);
});

test("--offline lists the world's sources, each once, and asks none of them", async () => {
  const archive = await stockedArchive();
  const path = configFile({ regions: [{ name: "world" }], mirrors: MockArchive.mirrors(archive) });
  const { status, stdout } = await slantwise("check", "--offline", "--config", path);
  expect(stdout.match(/igs-hourly: .*/g)).toEqual([expect.stringContaining("north-america, south-america, africa")]);
  expect(stdout).toMatch(/orbits: a product, for every region/);
  expect([status, archive.requests]).toEqual([0, []]);
});
