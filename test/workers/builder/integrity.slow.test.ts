// Wrong orbits, monitors and killed rebuilds, in workerd, as the public routes show them.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { decodeGrid } from "../../../src/corrections/grid/blob.ts";
import { encodeProducts } from "../../../src/formats/products/codec.ts";
import { NO_PRODUCTS } from "../../../src/gnss/product-sets.ts";
import { addSeconds, formatUtc, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { healthOf } from "../../../src/workers/shared/status.ts";
import { readStatus } from "../../../src/workers/shared/store.ts";
import { askOverhead, startUnfed, storeOf } from "./support/live.ts";
import { postOf } from "./support/simulated-archive.ts";
import { movedAlong, sentBy } from "./support/wrong-orbits.ts";

const simulation = new Simulation({ stations: 4 });
const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const at = (minutes) => addSeconds(START, 60 * minutes);
const products = simulation.products(at(0), at(300));

const postProducts = ({ operator }, parts) =>
  operator.call("POST", "/v1/products", {}, [encodeProducts({ ...NO_PRODUCTS, ...parts })]);

/** The edge runs on the real clock, so its health is replaced by that at the builder's time. */
async function regionStatus(live, query = "") {
  const [region] = (await (await fetch(`${live.url}/v1/status${query}`)).json()).regions;
  const stored = await readStatus(await storeOf(live), "europe");
  const { state, reasons } = healthOf(stored, stored?.updatedAt);
  return { ...region, health: state, reasons };
}

const metricsOf = async ({ url }) => (await fetch(`${url}/metrics`)).text();

async function stream(live, from, to, spoil, network = simulation) {
  await live.setClock(addSeconds(at(to), 5));
  await live.operator.call("POST", "/v1/batches", {}, [postOf(network, at(from), at(to), spoil)]);
  return live.drain();
}

test("a quarantined base's wrong ephemerides change nothing; a satellite with no right one is flagged until one comes", async () => {
  const live = await startUnfed(at(0));
  const misplace = (batch) =>
    batch.station === "S004" ? { ...batch, positionM: { ...batch.positionM, y: batch.positionM.y + 50e3 } } : batch;
  const inView = async (minutes) =>
    (await askOverhead(live, at(minutes), { satellites: undefined, mask: 30, ranges: true })).satellites;
  const victim = simulation
    .epochs("S001", at(9), at(10))[0]
    .satellites.filter(({ id }) => id[0] === "G")
    .reduce((a, b) => (b.values[0] < a.values[0] ? b : a)).id;
  const sound = products.ephemerides.map((each) => (each.id === victim ? movedAlong(each, 3) : each));
  await postProducts(live, { ...products, ephemerides: sentBy("S001", sound) });
  const { stations } = await stream(live, 0, 10, misplace);
  expect(stations.map(({ state }) => state)).toEqual(["used", "used", "used", "quarantined"]);

  const flagged = await regionStatus(live);
  expect(flagged).toMatchObject({ health: "degraded", reasons: [`wrong orbits from S001: ${victim} left out`] });
  expect(await metricsOf(live)).toContain('slantwise_contradicted_satellites{region="europe"} 1');
  const answers = await inView(10);
  expect(answers.filter(({ status }) => status !== "ok")).toMatchObject([
    { id: victim, status: "contradicted", range: null },
  ]);
  const grid = decodeGrid(new Uint8Array(await (await fetch(`${live.url}/v1/grid`)).arrayBuffer()));
  expect(grid.ephemerides.filter(({ healthy }) => !healthy).map(({ id }) => id)).toEqual([victim]);

  const gps = products.ephemerides.filter(({ id }) => id[0] === "G");
  await postProducts(live, {
    ephemerides: sentBy(
      "S002",
      gps.filter(({ id }) => id === victim),
    ),
  });
  await postProducts(live, {
    ephemerides: sentBy(
      "S004",
      gps.map((each) => movedAlong(each)),
    ),
  });
  await stream(live, 10, 15, misplace);
  const { health, orbitFaults } = await regionStatus(live);
  expect([health, [...new Set(orbitFaults.map(({ source }) => source))].sort()]).toEqual(["ok", ["S001", "S004"]]);
  expect(await live.rejects()).toContainEqual(
    expect.objectContaining({ kind: "wrong-orbit", subject: `${victim} from S004` }),
  );
  const later = await inView(15);
  expect(later.find(({ id }) => id === victim).status).toBe("ok");
  for (const { id, elevation } of answers.filter((each) => each.id !== victim && each.elevation > 35)) {
    expect(Math.abs(later.find((each) => each.id === id).elevation - elevation), id).toBeLessThan(3);
  }
});

test("a monitor is withheld, and scored on the grids that were served, at their age", async () => {
  const live = await startUnfed(at(0), {}, { monitors: ["S002"] });
  await postProducts(live, products);
  for (let minutes = 0; minutes < 75; minutes += 15) await stream(live, minutes, minutes + 15);
  const { monitors, stations } = await regionStatus(live);
  expect(stations.map(({ state }) => state)).toEqual(["used", "monitor", "used", "used"]);
  expect(stations[0].survey.sigmaMeters).toBeLessThan(1);
  // Each grid serves the three marks after it, though history holds a fresh one for each.
  expect(Math.abs(monitors.ageSeconds - 600)).toBeLessThan(20);
  const { slantwise, klobuchar, map } = monitors.scores;
  expect([slantwise.rays > 50, slantwise.within2Sigma >= 0.9, map]).toEqual([true, true, null]);
  for (const name of ["slantTecu", "dstecTecu", "clockNs"]) expect(slantwise[name], name).toBeLessThan(klobuchar[name]);
  expect(await metricsOf(live)).toContain(
    `slantwise_monitor_slant_tecu{region="europe",model="slantwise"} ${slantwise.slantTecu}`,
  );

  // The monitor alone now sees a swell on half of the satellites, as under a disturbance between the stations.
  const swell = (batch) => ({
    ...batch,
    epochs: batch.epochs.map(({ time, samples }) => ({
      time,
      samples: samples.map((s) => {
        const tecu = batch.station === "S002" && Number(s.id.slice(1)) % 2 ? 40 * ((time - at(75)) / 1800) ** 2 : 0;
        return { ...s, phaseTecu: s.phaseTecu + tecu, codeTecu: s.codeTecu + tecu };
      }),
    })),
  });
  const before = (await askOverhead(live, at(75))).satellites[0].sigmaMeters;
  await stream(live, 75, 115, swell);
  const [{ health, reasons, sigmaScale }, answer] = [await regionStatus(live), await askOverhead(live, at(115))];
  expect([health, reasons.join(), answer.warnings.join()]).toEqual([
    "degraded",
    expect.stringMatching(/widened/),
    expect.stringMatching(/as wide/),
  ]);
  expect(answer.satellites[0].sigmaMeters / before / sigmaScale).toBeGreaterThan(0.5);
  expect(sigmaScale).toBeGreaterThan(2);
  const { history } = (await regionStatus(live)).monitors;
  expect(history.map(({ time }) => time)).toEqual([at(0), at(60)].map((time) => formatUtc(time)));
  expect(history[1].scores.slantwise.slantTecu).toBeGreaterThan(history[0].scores.slantwise.slantTecu);
  expect((await regionStatus(live, "?days=0")).monitors.history).toEqual([]);
});

test("killed rebuilds are counted and reported, back off, and shed load until a grid is published", async () => {
  const [live, network] = [await startUnfed(at(100)), new Simulation({ stations: 12 })];
  await postProducts(live, products);
  await live.probe({ faults: [{ call: "STORE.get", key: "observations/", effect: "restart", times: 1000, skip: 0 }] });
  await live.operator.call("POST", "/v1/batches", {}, [
    postOf(network, at(0), at(5)),
    postOf(network, at(70), at(100)),
  ]);
  for (let isSeen = false; !isSeen; ) {
    // Any of these calls fails if the object is killed under it.
    await live.probe({ ring: "europe" }).catch(() => null);
    await sleep(100);
    const { alarmInS, alarmsRunning } = await live.probe({ alarmOf: "europe" }).catch(() => ({}));
    const { counters, reasons, loadShedding } = await regionStatus(live);
    isSeen = counters.rebuildsKilled >= 4 && alarmsRunning === 0 && alarmInS > 8;
    if (isSeen)
      expect([reasons[0], loadShedding]).toEqual([
        expect.stringMatching(/rebuilds were killed/),
        expect.stringMatching(/at most 10 stations/),
      ]);
  }
  await live.probe({ faults: [] });
  const { grid, stations, counters, problem } = await live.drain();
  expect([grid.epoch, counters.steps, problem]).toEqual([at(100), 3, null]);
  expect(stations.filter(({ state }) => state === "used")).toHaveLength(10);
  expect((await live.rejects()).filter(({ kind }) => kind === "killed-rebuild")).toHaveLength(counters.rebuildsKilled);
  expect((await regionStatus(live)).health).toBe("degraded");

  await stream(live, 275, 285, undefined, network);
  const recovered = await regionStatus(live);
  expect([
    recovered.health,
    recovered.loadShedding,
    recovered.stations.filter(({ state }) => state === "used").length,
  ]).toEqual(["ok", null, 12]);
});
