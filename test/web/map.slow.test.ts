import { afterAll, beforeAll, expect, test } from "vitest";
import { decodeGrid, encodeGrid } from "../../src/corrections/grid/blob.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { gps } from "../support/products.ts";
import { replaySimulation } from "../support/service.ts";
import { describeProgram } from "../support/shared.ts";
import {
  changeStatus,
  DESKTOP,
  DEVICES,
  expectPanelToMatchApi,
  launchChromium,
  PHONE,
  scrollsSideways,
  shown,
  watchedPage,
} from "./browser.ts";

const START = gps(2024, 3, 20, 11);
const HOSTILE = "<img src=x onerror=alert(1)>";

let service = null;
beforeAll(async () => {
  service = await replaySimulation(new Simulation({ stations: 6 }), START, START + 1200);
});
afterAll(() => service?.close());

describeProgram("chromium", "in Chromium", () => {
  let browser = null;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  async function open(device, prepare = async () => {}, expected = undefined) {
    const page = await watchedPage(browser, service.url, device, expected);
    await prepare(page);
    await page.goto(service.url);
    return page;
  }

  test.each(DEVICES)(
    "on a %s, the map is drawn, and a click on a station gives the API's answer there",
    async (_, device) => {
      const page = await open(device);
      await shown(page, "#timing", "ns");
      expect(await page.textContent("#badges")).toMatch(/SIMULATED DATA.*Healthy.*Replay up to 2024-03-20.*6 of 6/);
      const colours = await page.$eval(
        "#raster",
        (canvas) =>
          new Set(new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer))
            .size,
      );
      expect(colours).toBeGreaterThan(10);
      expect((await page.locator(".coast").last().getAttribute("d")).length).toBeGreaterThan(10_000);
      expect(await page.locator("#colour-ticks span").count()).toBe(5);
      expect(await page.locator(".station").count()).toBe(6);

      const { lat, lon } = (await (await fetch(`${service.url}/v1/status`)).json()).regions[0].stations.find(
        ({ id }) => id === "S002",
      );
      await page.locator(".station", { hasText: "S002" })[device.hasTouch ? "tap" : "click"]();
      expect(Math.abs((await page.inputValue("#lat")) - lat)).toBeLessThan(0.3);
      expect(Math.abs((await page.inputValue("#lon")) - lon)).toBeLessThan(0.5);
      await expectPanelToMatchApi(page);
      expect(await page.locator("#profile .density").count()).toBe(1);
      expect(await scrollsSideways(page, device)).toBe(false);
    },
  );

  test("the keyboard alone moves the receiver, and steps and plays through history and forecast", async () => {
    const page = await open(DESKTOP);
    await shown(page, "#timing", "ns");
    const tabTo = async (id) => {
      for (let presses = 0; (await page.evaluate(() => document.activeElement.id)) !== id; presses++) {
        expect(presses).toBeLessThan(20);
        await page.keyboard.press("Tab");
      }
    };
    const lat = Number(await page.inputValue("#lat"));
    await tabTo("map");
    await page.keyboard.press("Shift+ArrowUp");
    await page.keyboard.press("ArrowDown");
    expect(Number(await page.inputValue("#lat"))).toBeCloseTo(lat + 4);

    await tabTo("slider");
    await page.keyboard.press("Home");
    await shown(page, "#tense", "History");
    expect((await expectPanelToMatchApi(page)).grid.epoch).toBe("2024-03-20T11:04:42Z");
    await page.keyboard.press("End");
    await shown(page, "#tense", "Forecast");
    await shown(page, "#profile", "No profile");

    await tabTo("play");
    await page.keyboard.press("Enter");
    await shown(page, "#tense", "History");
    await shown(page, "#tense", "Forecast");
    await tabTo("present");
    await page.keyboard.press("Space");
    await shown(page, "#tense", "Newest");
    expect(await page.textContent("#play")).toBe("Play");

    await tabTo("mode");
    await page.keyboard.press("ArrowDown");
    expect((await expectPanelToMatchApi(page)).timing.mode).toBe("mobile");
    await page.fill("#lat", "95");
    await shown(page, "#source", "Give a latitude");
    expect(await page.textContent("#timing")).toBe("");
  });

  test("a live service shows its data's age and its problems, and outside text stays text", async () => {
    const grid = decodeGrid(new Uint8Array(await (await fetch(`${service.url}/v1/grid`)).arrayBuffer()));
    const page = await open(DESKTOP, async (page) => {
      const stations = grid.stations.map((station) => ({ ...station, id: HOSTILE }));
      await page.route("**/v1/grid*", (route) =>
        route.fulfill({ body: Buffer.from(encodeGrid({ ...grid, stations })) }),
      );
      await changeStatus((region, status) => {
        status.health = "degraded";
        status.time = "2024-03-20T11:49:42Z";
        Object.assign(region, { replay: false, health: "degraded", reasons: [HOSTILE] });
        Object.assign(region.grid, { ageSeconds: 1800, disturbed: true });
        Object.assign(region.stations[0], {
          id: HOSTILE,
          state: "quarantined",
          reason: "</td><script>alert(1)</script>",
        });
      })(page);
    });
    await shown(page, "#tense", "Now, from data 30 min old");
    expect(await page.textContent("#badges")).toMatch(/Degraded.*Data 30 min old.*5 of 6.*Disturbed/);
    for (const part of ["#notice", "#overlay"]) expect(await page.textContent(part)).toContain(HOSTILE);
    expect(await page.locator("main img, main script, #notice *").count()).toBe(0);
    await page.getByRole("link", { name: "Status" }).click();
    for (const part of ["#problems", "#details"]) await shown(page, part, HOSTILE);
    expect(await page.locator("main img, main script").count()).toBe(0);
  });

  test("a region with no grid says so", async () => {
    const page = await open(
      PHONE,
      changeStatus((region) => void Object.assign(region, { grid: null, health: "down", reasons: ["no orbits"] })),
    );
    await shown(page, "#notice", "There is no map of europe yet: no orbits.");
    expect(await page.isVisible("#map")).toBe(false);
  });

  test("a service that needs a key asks for one, and keeps it out of the curl line", async () => {
    const refusal = { status: 401, json: { detail: "this service needs an API key", field: "key" } };
    const guard = (page) =>
      page.route("**/v1/**", (route) =>
        route.request().headers().authorization === "Bearer sesame" ? route.continue() : route.fulfill(refusal),
      );
    const page = await open(DESKTOP, guard, /401/);
    await page.fill("#key", "sesame");
    await page.keyboard.press("Enter");
    await shown(page, "#curl", "Bearer $SLANTWISE_API_KEY");
    expect(await page.isVisible("#notice, #key-form")).toBe(false);
  });
});
