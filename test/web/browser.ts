import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { expect, onTestFinished } from "vitest";

export const DESKTOP = { viewport: { width: 1280, height: 800 } };
export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };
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
  page.setDefaultTimeout(120_000);
  page.on(
    "console",
    (message) => message.type() === "error" && !expected.test(message.text()) && faults.push(message.text()),
  );
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => new URL(request.url()).origin !== origin && faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  return page;
}

export const scrollsSideways = (page, { viewport }) =>
  page.evaluate((width) => document.documentElement.scrollWidth > width, viewport.width);
