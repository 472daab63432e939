import { afterAll, beforeAll, expect, test } from "vitest";
import { SimulatedFeed } from "../../src/node/serve/simulated-feed.ts";
import { startService } from "../../src/node/serve/start.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { describeProgram } from "../support/shared.ts";
import { DESKTOP, DEVICES, launchChromium, picture, scrollsSideways, shown, watchedPage } from "./browser.ts";

describeProgram("chromium", "the API reference in Chromium", () => {
  let [service, browser, operations] = [null, null, []];
  beforeAll(async () => {
    service = await startService({ simulated: true });
    const feed = new SimulatedFeed(service, new Simulation({ stations: 6 }));
    await feed.sendProducts();
    await feed.sendObservations();
    await service.rebuild();
    operations = Object.values((await (await fetch(`${service.url}/openapi.json`)).json()).paths).flatMap(
      Object.values,
    );
    browser = await launchChromium();
  });
  afterAll(() => Promise.all([browser?.close(), service?.close()]));

  async function open(device) {
    const page = await watchedPage(browser, service.url, device);
    await page.goto(service.url);
    await page.getByRole("link", { name: "API reference" }).click();
    return page;
  }

  /** Opens an operation, checks that it lists its parameters, and presses its button. */
  async function execute(page, { operationId, summary, parameters = [] }) {
    const block = page.locator(`#operations-default-${operationId}`);
    await block.locator(".opblock-summary-control").click();
    await block.locator("button.execute").click();
    const status = await block.locator(".live-responses-table .response .response-col_status").textContent();
    const text = await block.textContent();
    for (const wanted of [summary, "curl", ...parameters.map(({ name }) => name)]) expect(text).toContain(wanted);
    expect([operationId, status]).toEqual([operationId, "200"]);
    return block;
  }

  test("every operation's example runs from its button", async () => {
    const page = await open(DESKTOP);
    expect(operations.length).toBeGreaterThan(10);
    for (const operation of operations)
      await (await execute(page, operation)).locator(".opblock-summary-control").click();
  });

  test.each(DEVICES)("on a %s, it lists every operation, and shows a request with its answer", async (name, device) => {
    const page = await open(device);
    for (const { summary } of operations) await shown(page, ".opblock", summary);
    await picture(page, `docs-${name}`);
    const answer = (await execute(page, operations[0])).locator(".live-responses-table");
    expect(await answer.textContent()).toMatch(/"delayMeters": \d/);
    expect(await scrollsSideways(page, device)).toBe(false);
    await answer.scrollIntoViewIfNeeded();
    await picture(page, `docs-answer-${name}`);
  });
});
