import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { score } from "../../../scripts/bench/score.ts";
import { addSeconds, DAY_S, formatUtc, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { fileFromPath, listFiles } from "../../../src/node/files.ts";
import { startService } from "../../../src/node/serve/start.ts";
import { GLOBAL_PRODUCTS } from "../../../src/workers/builder/archives/presets.ts";
import { replayFolder } from "../../support/service.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { askOverhead, startArchive, startLive } from "./support/live.ts";
import { cutterOf } from "./support/real-day.ts";

const DAY = "europe-2020-001";
const MIDNIGHT = gpsFromCalendar({ year: 2020, month: 1, day: 1, hour: 0, minute: 0, second: 0 });

describeShared(DAY, () => {
  const day = { replayed: null, scores: null, stations: [], products: [] };

  beforeAll(async () => {
    const folder = sharedPath("data", DAY, "input");
    for (const path of listFiles([folder])) {
      if (path.includes("_MO.")) day.stations.push({ id: basename(path).slice(0, 9), cut: await cutterOf(path) });
      else day.products.push(path);
    }
    day.replayed = await replayFolder(folder);
    day.scores = await score(day.replayed.url, DAY);
    console.log("replayed", day.scores.age0);
  });
  afterAll(() => day.replayed?.close());

  test("a replay beats CODE's final map (0.96 TECU) at the withheld station", () => {
    const { dstecTecu, offsetTecu, fromTomography } = day.scores.age0;
    expect(dstecTecu).toBeLessThanOrEqual(0.7);
    expect(Math.abs(offsetTecu)).toBeLessThanOrEqual(2);
    expect(fromTomography).toBeGreaterThanOrEqual(0.98);
  });

  test("with all observations after noon cut from the files, the answers as of noon are the same", async () => {
    const noon = addSeconds(MIDNIGHT, DAY_S / 2);
    const morning = await startService({ mode: "replay" });
    onTestFinished(() => morning.close());
    for (const path of day.products) await morning.operator.upload(fileFromPath(path));
    for (const { id, cut } of day.stations) {
      await morning.operator.upload({ name: id, chunks: [Buffer.from(cut(MIDNIGHT, noon + 1))] });
    }
    await morning.rebuild();
    for (const aheadS of [0, 900, 7200]) {
      const ask = (service) =>
        askOverhead(service, addSeconds(noon, aheadS), { asOf: formatUtc(noon), satellites: undefined });
      const whole = await ask(day.replayed);
      expect([whole.grid.ageSeconds, whole.satellites[0].source]).toEqual([aheadS, "tomography"]);
      expect(await ask(morning)).toEqual(whole);
    }
  });

  test("delivered through cron, queue and alarm, it scores within 5% of the replay", async () => {
    const archive = await startArchive();
    const [first, second, third, fourth] = day.stations;
    const stock = (layout, { id, cut }) => archive.addStation(layout, id, cut, MIDNIGHT, MIDNIGHT + DAY_S);
    stock("euref-hourly", first);
    stock("euref-highrate", first);
    stock("igs-hourly", second);
    stock("euref-highrate", third);
    stock("euref-hourly", fourth);
    // One station's files of the early afternoon come nearly two hours late.
    archive.addStation("euref-hourly", fourth.id, fourth.cut, MIDNIGHT + 13 * 3600, MIDNIGHT + 15 * 3600, 6000);
    const [p1c1, p1p2, orbits, broadcast] = day.products.map((path) => readFileSync(path));
    archive.addFile("/CODE/P1C1.DCB", p1c1);
    archive.addFile("/CODE/CODE.BIA", p1p2);
    archive.addFile("/CODE/COD0OPSULT.SP3", orbits);
    archive.addFile("/rinex/2020/001/brdc0010.20n.gz", broadcast);
    const products = [...GLOBAL_PRODUCTS, { name: "p1c1", everyMinutes: 720, urls: [`${archive.url}/CODE/P1C1.DCB`] }];
    const live = await startLive([archive], [{ name: "europe", stations: day.stations.map(({ id }) => id), products }]);

    for (let time = MIDNIGHT + 300; time < MIDNIGHT + DAY_S + 3600; time += 1800) await live.tickAt(time);
    const { age0, age60 } = await score(live.url, DAY);
    console.log("through the mock archive", age0, (await live.operator.status()).counters);
    expect(age0.dstecTecu / day.scores.age0.dstecTecu).toBeCloseTo(1, 1);
    expect(age60.dstecTecu / day.scores.age60.dstecTecu).toBeCloseTo(1, 1);
    expect(await live.rejects()).toEqual([]);
  }, 900_000);
});
