// The map on a service that lacks something.
import { expect, test } from "vitest";
import { changeGrids, changeStatus, expectPanelToMatchApi, picture, shown } from "../browser.ts";

const HOSTILE = "<img src=x onerror=alert(1)>";

export function faultCases({ open, deviceName }) {
  test("where one region's grid fails, the others still answer", async () => {
    const refusal = { status: 503, json: { detail: "the store is not answering" } };
    const prepare = (page) => page.route("**/v1/grid?*region=europe*", (route) => route.fulfill(refusal));
    const page = await open("/#lat=42&lon=-100", { prepare, expected: /503/ });
    await shown(page, "#notice", /The image of Europe did not load.*the store is not answering/);
    expect((await expectPanelToMatchApi(page)).grid.region).toBe("north-america");
    await page.fill("#lon", "0");
    await shown(page, "#meaning", "no image that has loaded covers");
  });

  test("a region that is still building is named as that, and a service with no ephemerides offers no RTCM", async () => {
    const rebuild = { from: "2024-03-20T10:00:00Z", at: "2024-03-20T10:30:00Z", until: "2024-03-20T11:00:00Z" };
    const building = { grid: null, health: "down", reasons: ["no grid has been published yet"], rebuild };
    const prepare = async (page) => {
      await changeGrids(() => ({ ephemerides: [], otherEphemerides: [], rangeEphemerides: [], ranges: undefined }))(
        page,
      );
      await changeStatus((_, status) => {
        status.health = "down";
        Object.assign(status.regions[1], building);
      })(page);
    };
    const page = await open("/#lat=50&lon=15", { prepare, ready: false });
    await shown(page, "#rtcm-note", /No RTCM can be made.*ephemer/);
    expect([await page.textContent("#rtcm"), await page.isVisible("#copy-rtcm")]).toEqual(["", false]);
    await shown(page, "#badges .degraded", /^1 of \d regions building$/);
    await shown(page, "#notice", "North America is still building its first image (at 2024-03-20 10:30 UTC");
    expect(await page.locator("#badges .down").count()).toBe(0);
    await picture(page, `building-${deviceName}`);
  });

  test("a service with no grid says why", async () => {
    const prepare = changeStatus((europe, status) => ({
      ...status,
      health: "down",
      regions: [{ ...europe, grid: null, health: "down", reasons: ["no orbits"] }],
    }));
    const page = await open("/", { prepare, ready: false });
    await shown(page, "#notice", "There is no map yet. Europe: no orbits.");
    expect([await page.isVisible("#map"), await page.textContent("#badges .down")]).toEqual([false, "Down"]);
  });

  if (deviceName === "phone") return;

  test("a live service shows its data's age and its problems, and outside text stays text", async () => {
    const prepare = async (page) => {
      await changeGrids(({ stations }) => ({ stations: stations.map((station) => ({ ...station, id: HOSTILE })) }))(
        page,
      );
      await changeStatus((region, status) => {
        Object.assign(status, { health: "degraded", time: "2024-03-20T11:49:42Z", regions: [region] });
        Object.assign(region, { replay: false, health: "degraded", reasons: [HOSTILE] });
        Object.assign(region.grid, { ageSeconds: 1800, disturbed: true });
        Object.assign(region.stations[0], {
          id: HOSTILE,
          state: "quarantined",
          reason: "</td><script>alert(1)</script>",
        });
      })(page);
    };
    const page = await open("/", { prepare });
    await shown(page, "#tense", "Now, from data 30 min old");
    expect(await page.textContent("#badges")).toMatch(/Degraded.*Data 30 min old.*\d of \d.*Disturbed/);
    for (const part of ["#notice", "#overlay"]) expect(await page.textContent(part)).toContain(HOSTILE);
    expect(await page.locator("main img, main script, #notice *").count()).toBe(0);
    await page.getByRole("link", { name: "Status" }).click();
    for (const part of ["#problems", "#details"]) await shown(page, part, HOSTILE);
    expect(await page.locator("main img, main script").count()).toBe(0);
  });

  test("a service that needs a key asks for one, and keeps it out of the curl line", async () => {
    const refusal = { status: 401, json: { detail: "this service needs an API key", field: "key" } };
    const prepare = (page) =>
      page.route("**/v1/**", (route) =>
        route.request().headers().authorization === "Bearer sesame" ? route.continue() : route.fulfill(refusal),
      );
    const page = await open("/", { prepare, expected: /401/, ready: false });
    await page.fill("#key", "sesame");
    await page.keyboard.press("Enter");
    await shown(page, "#curl", "Bearer $SLANTWISE_API_KEY");
    expect(await page.isVisible("#notice, #key-form")).toBe(false);
  });
}
