// The API reference at /docs. Its viewer is slow to drive, so only two examples are sent from it.
import { expect, test } from "vitest";
import { picture, scrollsSideways, shown } from "../browser.ts";
import { operationsOf, requestsOf } from "../examples.ts";

export function referenceCases({ open, device, deviceName }) {
  test("the API reference lists every operation, and its button sends the example that is tested", async () => {
    const page = await open("/docs");
    const operations = await operationsOf(new URL(page.url()).origin);
    await shown(page, ".opblock", operations[0].summary);
    const listed = await page.locator(".opblock-summary-description").allTextContents();
    expect(listed).toEqual(operations.map(({ summary }) => summary));
    await picture(page, `docs-${deviceName}`);

    const operation = operations.find(
      ({ path, method }) => path === "/v1/corrections" && method === (device.isMobile ? "GET" : "POST"),
    );
    const example = requestsOf(operation).find(({ name }) => device.isMobile || name.endsWith("text/plain"));
    const block = page.locator(`#operations-default-${operation.operationId}`);
    await block.locator(".opblock-summary-control").click();
    if (example.body) await block.locator(".body-param-content-type select").selectOption("text/plain");
    const sent = page.waitForRequest("**/v1/corrections*");
    await block.locator("button.execute").click();
    const fieldsOf = (url) => [...new URL(url, page.url()).searchParams];
    const request = await sent;
    expect([fieldsOf(request.url()), request.postData()]).toEqual([fieldsOf(example.url), example.body ?? null]);
    expect(await block.locator(".live-responses-table").textContent()).toMatch(/"delayMeters": \d/);
    const text = await block.textContent();
    for (const wanted of ["curl", ...(operation.parameters ?? []).map(({ name }) => name)])
      expect(text).toContain(wanted);
    expect(await scrollsSideways(page, device)).toBe(false);
  });
}
