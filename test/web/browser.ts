import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { decodeGrid, encodeGrid } from "../../src/corrections/grid/blob.ts";

const DESKTOP = { viewport: { width: 1280, height: 800 } };
const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };
const NO_CALLS_HOME = [
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export function launchChromium() {
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find(existsSync);
  return chromium.launch({ executablePath, args: ["--disable-gpu", ...NO_CALLS_HOME] });
}

/** A page that fails its test on a request to another origin, and on any console error but the `expected` ones. */
export async function watchedPage(browser, origin, device, expected = /$^/) {
  const page = await browser.newPage(device);
  const faults = [];
  page.setDefaultTimeout(60_000);
  page.on(
    "console",
    (message) => message.type() === "error" && !expected.test(message.text()) && faults.push(message.text()),
  );
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => new URL(request.url()).origin !== origin && faults.push(request.url()));
  onTestFinished(async () => {
    await page.unrouteAll({ behavior: "ignoreErrors" });
    await page.close();
    expect(faults).toEqual([]);
  });
  return page;
}

export const scrollsSideways = (page, { viewport }) =>
  page.evaluate((width) => document.documentElement.scrollWidth > width, viewport.width);

export const DEVICES = [
  ["desktop", DESKTOP],
  ["phone", PHONE],
];

/** Answers the page's requests for the status with what `change` makes of the service's. */
export const changeStatus = (change) => (page) =>
  page.route("**/v1/status*", async (route) => {
    const status = await (await fetch(route.request().url())).json();
    await route.fulfill({ json: change(status.regions[0], status) ?? status });
  });

export const changeGrids = (change) => (page) =>
  page.route("**/v1/grid*", async (route) => {
    const grid = decodeGrid(new Uint8Array(await (await fetch(route.request().url())).arrayBuffer()));
    await route.fulfill({ body: Buffer.from(encodeGrid({ ...grid, ...change(grid) })) });
  });

export const placeOf = async (page) => [Number(await page.inputValue("#lat")), Number(await page.inputValue("#lon"))];
export const fieldOf = (page, name) => new URLSearchParams(new URL(page.url()).hash.slice(1)).get(name);
export const viewOf = (page) => fieldOf(page, "view")?.split(",").map(Number);
export const eventually = (read) => expect.poll(read, { timeout: 60_000 });
/** Null stands for any value. */
export const expectView = (page, lat, lon, zoom) =>
  eventually(() => viewOf(page)).toEqual(
    [lat, lon, zoom].map((value) => (value === null ? expect.any(Number) : expect.closeTo(value, 1))),
  );
export const shown = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor();

/** Checks the panel against what the API answers to the page's own curl line. */
export async function expectPanelToMatchApi(page) {
  const [, url] = (await page.textContent("#curl")).match(/^curl '(.*)'$/);
  const [ours, klobuchar] = await Promise.all(
    [url, `${url}&model=klobuchar`].map(async (each) => (await fetch(each)).json()),
  );
  expect(await page.textContent("#timing")).toBe(
    `${ours.timing.correctionNs.toFixed(1)} ± ${ours.timing.sigmaNs.toFixed(1)} ns`,
  );
  expect(await page.textContent("#klobuchar")).toContain(klobuchar.timing.correctionNs.toFixed(1));
  expect(await page.locator("#sky .name").allTextContents()).toEqual(ours.satellites.map(({ id }) => id));
  return ours;
}

/** Keeps a picture of the page, if the variable SCREENSHOTS names a folder. */
export async function picture(page, name, fullPage = false) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage });
}
