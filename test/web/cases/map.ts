// The map itself: what it draws, and how it moves.
import { expect, test } from "vitest";
import {
  changeGrids,
  eventually,
  expectPanelToMatchApi,
  expectView,
  picture,
  placeOf,
  scrollsSideways,
  shown,
  viewOf,
} from "../browser.ts";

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

const coloursOf = (page) =>
  page.$eval("#raster", (canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return new Set(new Uint32Array(data.buffer)).size;
  });

export function mapCases({ open, device, deviceName }) {
  test("the map opens on the world, with the answer and its sigma on the first screen", async () => {
    const stormy = ({ stations }) => ({
      stations: stations.map((station) => ({ ...station, rotiTecuPerMin: station.latDeg > 55 ? 1 : 0.05 })),
    });
    const page = await open("/", { prepare: changeGrids(stormy) });
    await expectView(page, null, 10, 1);
    expect(await page.locator(".station").count()).toBe(12);
    expect(await page.textContent("#badges")).toMatch(/SIMULATED DATA.*Healthy.*Replay up to 2024-03-20.*12 of 12/);
    expect(await coloursOf(page)).toBeGreaterThan(10);
    expect((await page.locator(".coast").last().getAttribute("d")).length).toBeGreaterThan(10_000);
    expect(await page.locator("#colour-ticks span").count()).toBe(5);
    expect([await page.isVisible("#notice"), await scrollsSideways(page, device)]).toEqual([false, false]);
    const sigma = await page.locator("#timing small").boundingBox();
    expect(sigma.y + sigma.height).toBeLessThan(device.viewport.height);
    await picture(page, `world-${deviceName}`);

    await page.selectOption("#layer", "disturbance");
    await shown(page, "#hatch-key", "Not measured");
    expect(await page.textContent("#colour-ticks")).toContain("1.2+");
    expect(await coloursOf(page)).toBeGreaterThan(10);
    expect(await page.textContent("#source")).toMatch(/\(ROTI\): 0\.\d\d TECU/);
    await picture(page, `disturbance-${deviceName}`);
  });

  test("a click gives the API's answer there, with its position error and its series", async () => {
    const page = await open("/#lat=10&lon=170&view=50,15,8");
    const api = async (path) => (await fetch(new URL(path, page.url()))).json();
    const { id, lat, lon } = (await api("/v1/status")).regions[0].stations.toSorted(
      (a, b) => Math.hypot(a.lat - 50, a.lon - 15) - Math.hypot(b.lat - 50, b.lon - 15),
    )[0];
    await page.locator(".station", { hasText: id })[device.hasTouch ? "tap" : "click"]();
    await eventually(() => placeOf(page)).toEqual([expect.closeTo(lat, 0), expect.closeTo(lon, 0)]);
    const { time, disturbance } = await expectPanelToMatchApi(page);
    expect(await page.locator("#profile .density").count()).toBe(1);
    expect(await page.textContent("#source")).toContain(`(ROTI): ${disturbance.toFixed(2)}`);

    const [atLat, atLon] = await placeOf(page);
    const query = `lat=${atLat}&lon=${atLon}&mask=10&systems=GE`;
    const { timing } = await api(`/v1/corrections?${query}&time=${time}&mode=mobile`);
    const figures = (await page.locator("#position dd").first().textContent()).match(/[\d.]+/g).map(Number);
    expect(figures).toEqual(Object.values(timing.expectedErrorMeters).map((errorM) => expect.closeTo(errorM, 1)));

    const to = new Date(Date.parse(time) + 3 * 3_600_000).toISOString();
    const { answers } = await api(`/v1/corrections/series?${query}&from=${time}&to=${to}&step=10800`);
    const [first, last] = answers.map((answer) => Number(answer.timing.correctionNs.toPrecision(3)));
    expect(await page.getAttribute("#series svg", "aria-label")).toContain(`from ${first} to ${last}`);
    expect((await page.getAttribute("#series .line.ours", "d")).split("L")).toHaveLength(37);
    await picture(page, `place-${deviceName}`, true);
  });

  test("the pointer, the keyboard and the buttons pan and zoom, also over the date line", async () => {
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

    await page.evaluate(() => location.assign("#lat=50&lon=15&view=0,0,4"));
    await eventually(() => placeOf(page)).toEqual([50, 15]);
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

  if (device.isMobile) return;

  test("the keyboard alone moves the receiver, and steps and plays through history and forecast", async () => {
    const page = await open();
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
  });
}
