// A deployment of each release is upgraded in mid-work. A fixture holds its KV, its R2, both regions' Durable Objects
// and the answers that it gave. The first also has the simulated archive that both read. Never make a fixture again.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { addSeconds } from "../../../src/gnss/time.ts";
import { HistoryIndex } from "../../../src/workers/shared/history-index.ts";
import { historyIndexKey } from "../../../src/workers/shared/store.ts";
import { withBytes } from "./support/dump.ts";
import { startArchive, startLive, storeOf } from "./support/live.ts";

const fixtureOf = (release) =>
  JSON.parse(gunzipSync(readFileSync(new URL(`../../fixtures/deployment-${release}.json.gz`, import.meta.url))));
const { files } = fixtureOf("0.1");
/** The second region of release 0.2 was still discovering its stations, so its answers change once it has them. */
const imaged = (answers) => answers.filter(({ source }) => source === "tomography");

describe.each(["0.1", "0.2"])("a deployment of release %s", (release) => {
  const { start, archiveUrl, regions, statuses, answers, laterAnswers, ...stored } = fixtureOf(release);
  const at = (minutes) => addSeconds(start, 60 * minutes);

  /** In release 0.1 each region fetched for itself. All but the first fetch again, now with ranges, and repeat a step. */
  const fetchesAgain = (region) => release === "0.1" && region !== regions[0].name;

  async function upgraded(regionsNow = regions) {
    const archive = await startArchive();
    for (const [path, { from, bytes }] of Object.entries(withBytes(files))) archive.addFile(path, bytes, from);
    const live = await startLive([archive], regionsNow);
    const { GRIDS, STORE } = await storeOf(live);
    for (const [key, bytes] of Object.entries(withBytes(stored.kv))) await GRIDS.put(key, bytes);
    for (const [key, bytes] of Object.entries(withBytes(stored.r2))) await STORE.put(key, bytes);
    const plant = JSON.parse(JSON.stringify(stored.objects).replaceAll(archiveUrl, archive.url));
    // As if this release had run before, and been rolled back.
    if (release === "0.1") plant.europe.values.history = { runs: [[at(50), at(50)]], isPublished: true };
    await live.probe({ plant });
    await live.setClock(at(137));
    return { archive, live, STORE };
  }

  async function expectAnswers({ url }, expected, toleranceTecu) {
    for (const { request, region, epoch, tecu, source } of expected) {
      const response = await fetch(`${url}/v1/corrections`, { method: "POST", body: JSON.stringify(request) });
      const { grid, satellites } = await response.json();
      expect([grid?.region, grid?.epoch, satellites[0].source]).toEqual([region, epoch, source]);
      expect(Math.abs(satellites[0].tecu - tecu)).toBeLessThan(toleranceTecu);
    }
  }

  async function expectNothingDamaged(live) {
    for (const { name } of regions) {
      const { counters, problem } = await live.drain(name);
      const { rejects, rebuildFailures } = statuses[name].counters;
      expect([counters.rejects, counters.rebuildFailures, problem]).toEqual([rejects, rebuildFailures, null]);
    }
  }

  test("its grids answer as they did, before the builder has run and after it has indexed them", async () => {
    const { live, STORE } = await upgraded();
    await expectAnswers(live, answers, 0.01);
    for (const { name } of regions) {
      const { updatedAt: _, simulated: __, ...before } = statuses[name];
      expect(await live.operatorOf(name).status()).toMatchObject(before);
    }
    expect(await live.rejects()).toMatchObject([{ kind: "refused-file", subject: "page.gz" }]);

    await live.tickAt(at(140));
    const runsOf = async ({ name }) => HistoryIndex.parse(await (await STORE.get(historyIndexKey(name))).text()).runs;
    expect(await Promise.all(regions.map(runsOf))).toEqual([[[at(50), at(55)]], []]);
    for (const answer of imaged(answers)) await expectAnswers(live, [answer], fetchesAgain(answer.region) ? 1 : 0.01);
    await expectNothingDamaged(live);
  });

  test("its filters go on from their checkpoints, its stations stay chosen, and a new region can join", async () => {
    const { archive, live } = await upgraded([...regions, { name: "africa" }]);
    await live.probe({ alarmsAwaitQueue: true });
    for (const minutes of [140, 155, 175]) await live.tickAt(at(minutes));
    await expectNothingDamaged(live);
    await expectAnswers(live, imaged(laterAnswers), 1);
    for (const { name } of regions.filter(({ name }) => statuses[name].grid)) {
      const [{ counters, stations }, before] = [await live.operatorOf(name).status(), statuses[name]];
      // The steps at 11:00, 11:05 and 11:10.
      expect(counters.steps - before.counters.steps).toBe(fetchesAgain(name) ? 4 : 3);
      expect(stations).toMatchObject(before.stations.map(({ station }) => ({ station, state: "used" })));
    }
    // A station is not located again, which would fetch its file twice.
    const fetched = archive.requests.flatMap(({ path, status }) =>
      status() === 200 && /(_MO\.crx|\dd)\.gz$/.test(path) ? [path] : [],
    );
    expect(new Set(fetched).size).toBe(fetched.length);
  });

  test("its observations and products alone give the grids again", async () => {
    const { live } = await upgraded();
    for (const { name } of regions) await live.operatorOf(name).call("POST", "/v1/rebuild", { hours: "all" });
    await expectNothingDamaged(live);
    expect((await live.operator.status()).counters.steps - statuses.europe.counters.steps).toBe(3);
    await expectAnswers(live, imaged(answers), 3);
  });
});
