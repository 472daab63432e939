import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.ts";
import { describeProgram } from "../support/shared.ts";
import { DEVICES, launchChromium, scrollsSideways, watchedPage } from "../web/browser.ts";
import { slantwise } from "./command.ts";
import { writeFiles } from "./simulated.ts";

/** Each axis label that shows: its height, and whether its figure cuts it off or the one before runs into it. */
const axisLabels = (page) =>
  page.$$eval("figure svg text", (texts) =>
    texts
      .map((text) => ({
        text,
        box: text.getBoundingClientRect(),
        frame: text.closest("figure").getBoundingClientRect(),
      }))
      .filter(({ box }) => box.width > 0)
      .map(({ text, box, frame }, at, all) => {
        const last = all[at - 1]?.box;
        const overlaps =
          last && box.left < last.right && last.left < box.right && box.top < last.bottom && last.top < box.bottom;
        return {
          text: text.textContent,
          heightPx: box.height,
          isHidden: overlaps || box.left < frame.left || box.right > frame.right,
        };
      }),
  );

describeProgram("chromium", "the report in Chromium", () => {
  let browser = null;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  test.each(DEVICES)("leads with its findings, and its axes can be read on a %s", async (_, device) => {
    const folder = scratchFolder();
    const { west, products } = writeFiles(folder);
    await slantwise("report", west, ...products, "-o", join(folder, "page"));
    const page = await watchedPage(browser, "null", device);
    await page.setContent(readFileSync(join(folder, "page"), "utf8"));
    const findings = page.locator("h2").first();
    expect(await findings.textContent()).toMatch(/varies by \d+\.\d\d ns about the dual-frequency clock/);
    expect((await findings.boundingBox()).y).toBeLessThan(device.viewport.height / 2);
    await page.click("summary");
    expect(await scrollsSideways(page, device)).toBe(false);
    const labels = await axisLabels(page);
    expect(labels.length).toBeGreaterThan(100);
    expect(labels.filter(({ heightPx, isHidden }) => heightPx < 12 || isHidden)).toEqual([]);
  });
});
