// The pages over a service of several regions, at both sizes.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { simulationOver } from "../../src/node/serve/simulated-network.ts";
import { WORLD_REGIONS } from "../../src/workers/shared/regions.ts";
import { gps } from "../support/products.ts";
import { replaySimulation } from "../support/service.ts";
import { describeProgram } from "../support/shared.ts";
import {
  changeStatus,
  DEVICES,
  expectPanelToMatchApi,
  launchChromium,
  picture,
  scrollsSideways,
  shown,
  watchedPage,
} from "./browser.ts";

const START = gps(2024, 3, 20, 11);
const IMAGED = WORLD_REGIONS.filter(({ name }) => ["europe", "north-america", "east-asia"].includes(name));

describeProgram("chromium", "in Chromium, with three regions that have stations", () => {
  let [service, browser] = [null, null];
  beforeAll(async () => {
    service = await replaySimulation(simulationOver(IMAGED, { stations: 12 }), START, START + 1200, {
      region: "world",
    });
    browser = await launchChromium();
  });
  afterAll(() => Promise.all([browser?.close(), service?.close()]));

  describe.each(DEVICES)("on a %s", (deviceName, device) => {
    async function open(address = "/", options = {}, prepare = () => {}) {
      const page = await watchedPage(browser, service.url, { ...device, ...options });
      await prepare(page);
      await page.goto(service.url + address);
      if (!address.startsWith("/status")) await shown(page, "#timing", "ns");
      return page;
    }
    const fieldOf = (page, name) => new URLSearchParams(new URL(page.url()).hash.slice(1)).get(name);
    const viewOf = (page) => fieldOf(page, "view")?.split(",").map(Number);
    const expectView = (page, lat, lon, zoom) =>
      expect
        .poll(() => viewOf(page), { timeout: 60_000 })
        .toEqual([lat, lon, zoom].map((value) => (value === null ? expect.any(Number) : expect.closeTo(value, 1))));
    const placeOf = async (page) => [Number(await page.inputValue("#lat")), Number(await page.inputValue("#lon"))];

    /** Moves fingers in a straight line, as the browser itself reports touches. */
    async function swipe(page, from, to) {
      const session = await page.context().newCDPSession(page);
      const send = (type, points) =>
        session.send("Input.dispatchTouchEvent", { type, touchPoints: points.map(([x, y], id) => ({ x, y, id })) });
      await send("touchStart", from);
      for (const share of [0.5, 1])
        await send(
          "touchMove",
          from.map((point, i) => point.map((at, axis) => at + share * (to[i][axis] - at))),
        );
      await send("touchEnd", []);
    }

    test("the map opens on the world, with every region's stations", async () => {
      const page = await open();
      await expectView(page, null, 10, 1);
      expect(await page.locator(".station").count()).toBe(12);
      expect(await page.textContent("#badges")).toMatch(/Healthy.*12 of 12/);
      expect(await page.isVisible("#notice")).toBe(false);
      expect(await scrollsSideways(page, device)).toBe(false);
      await picture(page, `world-${deviceName}`);
    });

    test("the pointer pans over the date line and zooms, without moving the receiver", async () => {
      const page = await open("/#lat=10&lon=170&view=0,170,4");
      const { x, y, width, height } = await page.locator("#map").boundingBox();
      const [middleX, middleY, thirtyDegPx] = [x + width / 2, y + height / 2, (30 * 4 * width) / 360];
      if (device.hasTouch) await swipe(page, [[middleX, middleY]], [[middleX - thirtyDegPx, middleY]]);
      else {
        await page.mouse.move(middleX, middleY);
        await page.mouse.down();
        await page.mouse.move(middleX - thirtyDegPx, middleY, { steps: 3 });
        await page.mouse.up();
      }
      await expect.poll(() => viewOf(page)[1], { timeout: 60_000 }).toBeCloseTo(-160, 0);
      const apart = (px) => [-px, px].map((offset) => [middleX + offset, middleY]);
      if (device.hasTouch) await swipe(page, apart(40), apart(80));
      else await page.mouse.wheel(0, -300);
      await expectView(page, null, null, 8);
      expect(await placeOf(page)).toEqual([10, 170]);
    });

    test("the keyboard and the buttons pan and zoom", async () => {
      const page = await open("/#lat=50&lon=15&view=0,0,4");
      const { width } = await page.locator("#map").boundingBox();
      await page.focus("#map");
      for (const key of ["+", "d"]) await page.keyboard.press(key);
      await expectView(page, 0, (80 * 360) / (8 * width), 8);
      await page.keyboard.press("ArrowLeft");
      await expectView(page, 50, 14, 8);
      await page.click("#zoom-out");
      await expectView(page, null, 14, 4);
      await page.click("#zoom-world");
      await expectView(page, null, 10, 1);
    });

    test("a city or coordinates can be searched for, and a sentence says what the answer there means", async () => {
      const page = await open();
      await page.fill("#search", "shangh");
      await shown(page, "#matches li", "Shanghai, China");
      await picture(page, `search-${deviceName}`);
      await page.locator("#matches li").first()[device.hasTouch ? "tap" : "click"]();
      await shown(page, "#meaning", "In Shanghai");
      const { timing, grid } = await expectPanelToMatchApi(page);
      expect(grid.region).toBe("east-asia");
      const sentence = await page.textContent("#meaning");
      const [[noneM, noneNs], [, klobucharNs], [, oursNs]] = [...sentence.matchAll(/([\d.]+) m \(([\d.]+) ns\)/g)].map(
        (match) => match.slice(1).map(Number),
      );
      expect([noneNs / timing.correctionNs, noneM / (0.2998 * timing.correctionNs), oursNs / timing.sigmaNs]).toEqual(
        Array(3).fill(expect.closeTo(1, 0.9)),
      );
      expect(klobucharNs).toBeGreaterThanOrEqual(oursNs);
      expect(sentence).toMatch(/from the image of east-asia, made from simulated data/);
      await expectView(page, 31.2, 121.45, 6);
      await picture(page, `place-${deviceName}`);

      await page.fill("#search", "45S 120W");
      await page.keyboard.press("Enter");
      await shown(page, "#meaning", /^Here.*no station's data reach this place/);
      expect(await placeOf(page)).toEqual([-45, -120]);
      await page.fill("#search", "Nowhereton");
      await page.keyboard.press("Enter");
      await shown(page, "#search-note", "Found no “Nowhereton”");
    });

    test("my location is used if the browser gives it, and is sent to no server", async () => {
      const urls = [];
      const page = await open("/", {
        geolocation: { latitude: 41.88, longitude: -87.63 },
        permissions: ["geolocation"],
      });
      page.on("request", (request) => urls.push(request.url()));
      await page.click("#locate");
      await shown(page, "#meaning", "north-america");
      expect(await placeOf(page)).toEqual([41.88, -87.63]);
      expect(urls.join()).not.toContain("41.88");
      const refused = await open("/", { permissions: [] });
      await refused.click("#locate");
      await shown(refused, "#search-note", "does not let this page know");
    });

    test("the URL keeps the place and the time", async () => {
      const page = await open("/#lat=50.8&lon=4.36");
      await page.focus("#slider");
      await page.keyboard.press("ArrowLeft");
      await expect.poll(() => fieldOf(page, "time"), { timeout: 60_000 }).toBe("2024-03-20T11:15Z");
      const again = await open(page.url().replace(service.url, ""));
      expect(await placeOf(again)).toEqual([50.8, 4.36]);
      expect((await expectPanelToMatchApi(again)).time).toBe("2024-03-20T11:15:00Z");
      await again.goto(`${service.url}/#lat=40&lon=-100&time=nonsense`);
      await shown(again, "#meaning", "north-america");
    });

    test("the curl line and the RTCM address can be copied, and the address gives RTCM", async () => {
      const page = await open("/", { permissions: ["clipboard-read", "clipboard-write"] });
      const copied = async (button) => {
        await page.click(button);
        await shown(page, button, "Copied");
        return page.evaluate(() => navigator.clipboard.readText());
      };
      expect(await copied("#copy")).toBe(await page.textContent("#curl"));
      const response = await fetch(await copied("#copy-rtcm"));
      expect([response.status, new Uint8Array(await response.arrayBuffer())[0]]).toEqual([200, 0xd3]);
    });

    test("the status page lists the regions, and says what is wrong", async () => {
      const healthy = await open("/status");
      await shown(healthy, "#problems", "Nothing.");
      expect(await healthy.locator("#regions tbody tr").count()).toBe(WORLD_REGIONS.length);
      await shown(healthy, "#regions tr", /south-america.*No stations/);

      const stream = (mount, state, reason) => ({
        name: "euref",
        url: `ntrip://caster.example:2101/${mount}`,
        state,
        reason,
        retryAt: null,
      });
      const page = await open(
        "/status",
        {},
        changeStatus((europe, status) => {
          Object.assign(europe, {
            replay: false,
            health: "degraded",
            reasons: ["the grid is 130 minutes old"],
            credits: ["Streams from volunteers"],
          });
          europe.grid.ageSeconds = 7800;
          europe.streams = [
            stream("A", "flowing", null),
            ...["B", "C"].map((mount) => stream(mount, "down", "the login was refused")),
          ];
          Object.assign(europe.stations[1], { state: "quarantined", reason: "its position is wrong" });
          status.streaming = { notices: ["the platform grants 6 sockets"] };
        }),
      );
      await shown(page, "#regions tr", /europe.*Degraded.*2\.2 h.*1 of 3/);
      expect(await page.locator("#problems li").allTextContents()).toEqual([
        "europe: the grid is 130 minutes old.",
        "the platform grants 6 sockets",
        "europe: 2 streams are down (euref): the login was refused.",
        expect.stringMatching(/^europe: 1 station is quarantined \(S\d+\): its position is wrong/),
      ]);
      await page.click("summary:has-text('europe')");
      await shown(page, "details[open] tr", /2101\/B.*down: the login was refused/);
      await shown(page, "#credits", "volunteers");
      expect(await scrollsSideways(page, device)).toBe(false);
      await picture(page, `status-${deviceName}`);
    });
  });
});
