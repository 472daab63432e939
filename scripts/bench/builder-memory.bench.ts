// The builder's memory when no collection is forced, on its largest inputs: a real navigation file of 10 MB, and
// simulated 15-minute files at 1 Hz.
import { existsSync, readFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { Simulation } from "../../src/simulator/simulation.ts";
import { highRateFile } from "../../test/workers/builder/support/high-rate.ts";
import { broadcastPath } from "../../test/workers/builder/support/mock-archive.ts";
import { bytesOf, stockArchive } from "../../test/workers/builder/support/simulated-archive.ts";
import { sharedPath } from "../shared-data.ts";
import { monthlyCost } from "./builder-cost.ts";
import { at } from "./builder-feeds.ts";
import { canMeasure, limitFigures, measure, tick, withRig } from "./builder-rig.ts";
import type { Figure } from "./figure.ts";

/** With garbage, which local workerd collects late. */
const UNCOLLECTED_MB = 145;
const NAVIGATION = sharedPath("formats", "rinex-nav", "BRD400DLR_S_20230710000_01D_MN.rnx.gz");
const YESTERDAYS_PATH = "/root_ftp/MGEX/BRDC/2023/070/BRDM00DLR_S_20230700000_01D_MN.rnx.gz";
const GPS_PATH = "/rinex/2023/071/brdc0710.23n.gz";
const QUARTERS = 2;

/** Its GPS and Galileo satellites get numbers past the simulated ones', so that both skies are held in full. */
function renumbered(text: string): string {
  return text.replace(
    /^(> EPH )?([GE])(\d\d) /gm,
    (_, label = "", system, prn) => `${label}${system}${Number(prn) + 40} `,
  );
}

export async function run(): Promise<Figure[]> {
  if (!canMeasure()) return [];
  if (!existsSync(NAVIGATION)) {
    console.log(`  skipped: it needs ${NAVIGATION}`);
    return [];
  }
  const simulation = new Simulation({ stations: 90 });
  const navigation = renumbered(gunzipSync(readFileSync(NAVIGATION)).toString("latin1"));
  const until = 60 + 15 * QUARTERS;
  return withRig([{ name: "europe", stations: simulation.stations.map(({ id }) => id) }], async (rig) => {
    const { archive, heap, service } = rig;
    heap.isCollecting = false;
    stockArchive(archive, simulation, "euref-hourly", at(0), at(60));
    archive.addFile(GPS_PATH, bytesOf(simulation.productFiles(at(0), at(180))[0]));
    archive.addFile(YESTERDAYS_PATH, gzipSync(navigation));
    for (const station of simulation.stations) {
      const cut = highRateFile.bind(null, simulation, station);
      archive.addStation("euref-highrate", `${station.id}00SIM`, cut, at(60), at(until));
    }
    // Today's file has changed at every look, and so is read again.
    const tickWithNews = (minutes: number): Promise<void> => {
      archive.addFile(
        broadcastPath(at(0)),
        gzipSync(navigation.slice(0, navigation.indexOf("\n> ", 1e7 + 1000 * minutes) + 1)),
      );
      return tick(rig, at(minutes));
    };
    const hourly = await measure(rig, () => tickWithNews(65));
    const quarterly = await measure(rig, async () => {
      for (let minutes = 70; minutes <= until + 5; minutes += 5) await tickWithNews(minutes);
    });
    const { grid, stations, counters } = await service.operator.status();
    const used = stations.filter(({ state }) => state === "used").length;
    return [
      { name: "stations in the last grid", value: grid?.epoch === at(until - 1) ? used : 0, unit: "", atLeast: 85 },
      { name: "files refused or damaged", value: counters.rejects, unit: "", atMost: 0 },
      ...limitFigures("10 MB of orbits, hourly files", hourly, UNCOLLECTED_MB),
      ...limitFigures("10 MB of orbits, 1 Hz files", quarterly, UNCOLLECTED_MB),
      ...monthlyCost("90 stations' 1 Hz files", quarterly, 15 * QUARTERS),
    ];
  });
}
