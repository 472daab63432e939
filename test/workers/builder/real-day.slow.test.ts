// The first hours of a real day, fed in other ways than the whole day's replay, must give that replay's answers.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { addSeconds, formatUtc, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { fileFromPath, listFiles } from "../../../src/node/files.ts";
import { startService } from "../../../src/node/serve/start.ts";
import { GLOBAL_PRODUCTS } from "../../../src/workers/builder/archives/presets.ts";
import { replayedDay } from "../../support/replays.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { askOverhead, startArchive, startLive } from "./support/live.ts";
import { cutterOf } from "./support/real-day.ts";

const DAY = "europe-2020-303";
const MIDNIGHT = gpsFromCalendar({ year: 2020, month: 10, day: 29, hour: 0, minute: 0, second: 0 });
const at = (minutes) => addSeconds(MIDNIGHT, 60 * minutes);
const ask = (service, time, asOf) =>
  askOverhead(service, time, { asOf: formatUtc(asOf), satellites: undefined, systems: "G", mask: 10, ranges: true });

describeShared(DAY, () => {
  const day = { replayed: null, stations: [], products: [] };

  beforeAll(async () => {
    for (const path of listFiles([sharedPath("data", DAY, "input")])) {
      if (path.includes("_MO."))
        day.stations.push({ id: basename(path).slice(0, 9), cut: await cutterOf(path, at(120)) });
      else day.products.push(path);
    }
    day.replayed = await replayedDay(DAY);
  });
  afterAll(() => day.replayed?.close());

  test("the whole day rejects no orbit, fails no step, and surveys every station to a decimetre", async () => {
    const { counters, stations, ranges } = await day.replayed.operator.status();
    expect(counters).toMatchObject({ orbitsRejected: 0, rangeFailures: 0, gridsWithheld: 0, rejects: 0 });
    expect(stations.map(({ state, survey }) => [state, survey.sigmaM < 0.1])).toEqual(Array(8).fill(["used", true]));
    expect(ranges.systems).toMatchObject([{ system: "G", source: "network" }]);
  });

  test("with all observations after 01:00 cut from the files, the answers as of then are the same", async () => {
    const early = await startService({ mode: "replay" });
    onTestFinished(() => early.close());
    for (const path of day.products) await early.operator.upload(fileFromPath(path));
    for (const { id, cut } of day.stations)
      await early.operator.upload({ name: id, chunks: [Buffer.from(cut(MIDNIGHT, at(60) + 1))] });
    await early.rebuild();
    for (const ahead of [0, 15, 120]) {
      const whole = await ask(day.replayed, at(60 + ahead), at(60));
      expect([whole.grid.ageSeconds, whole.satellites[0].source]).toEqual([60 * ahead, "tomography"]);
      expect(await ask(early, at(60 + ahead), at(60))).toEqual(whole);
    }
  });

  test("delivered through cron, queue and alarm, some files late, it gives the same delays and ranges", async () => {
    const archive = await startArchive();
    const layouts = ["euref-hourly", "igs-hourly", "euref-highrate"];
    for (const [index, { id, cut }] of day.stations.entries())
      archive.addStation(layouts[index % 3], id, cut, at(0), at(120));
    const [first, , , fourth] = day.stations;
    archive.addStation("euref-highrate", first.id, first.cut, at(0), at(120));
    archive.addStation("euref-hourly", fourth.id, fourth.cut, at(0), at(60), 6000);
    const [orbits, p1c1, p1p2, broadcast] = day.products.map((path) => readFileSync(path));
    archive.addFile("/CODE/P1C1.DCB", p1c1);
    archive.addFile("/CODE/CODE.BIA", p1p2);
    archive.addFile("/CODE/COD0OPSULT.SP3", orbits);
    archive.addFile("/rinex/2020/303/brdc3030.20n.gz", broadcast);
    const products = [...GLOBAL_PRODUCTS, { name: "p1c1", everyMinutes: 720, urls: [`${archive.url}/CODE/P1C1.DCB`] }];
    const live = await startLive([archive], [{ name: "europe", stations: day.stations.map(({ id }) => id), products }]);

    for (const minutes of [35, 65, 95, 125, 185]) await live.tickAt(at(minutes));
    for (const minutes of [55, 115]) {
      const [ours, theirs] = await Promise.all(
        [live, day.replayed].map((service) => ask(service, at(minutes), at(minutes))),
      );
      expect(ours.satellites.map(({ id, tecu, range }) => [id, tecu, range.correctionMeters])).toEqual(
        theirs.satellites.map(({ id, tecu, range }) => [
          id,
          expect.closeTo(tecu, 1),
          expect.closeTo(range.correctionMeters, 1),
        ]),
      );
    }
    expect(await live.rejects()).toEqual([]);
  });
});
