// The status page.
import { expect, test } from "vitest";
import { changeStatus, eventually, picture, scrollsSideways, shown } from "../browser.ts";

const stream = (mount, state, reason) => ({
  name: "euref",
  url: `ntrip://caster.example:2101/${mount}`,
  state,
  reason,
  retryAt: null,
});

/** Made-up scores for each hour of so many days, but for one hour that has none. */
function monitorsOver(days) {
  const score = (size) => ({
    slantTecu: size,
    clockNs: size / 2,
    positionMeters: size / 4,
    within2Sigma: 1 - size / 40,
  });
  const scoresAt = (hour) => ({
    slantwise: score(1 + Math.sin(hour / 3) / 4),
    klobuchar: score(8 + Math.cos(hour / 4)),
    map: null,
  });
  const history = Array.from({ length: 24 * days }, (_, hour) => ({
    time: new Date(Date.UTC(2024, 2, 19, 11 + hour)).toISOString(),
    scores: scoresAt(hour),
  }));
  return { stations: [{ id: "MON1" }], scores: scoresAt(0), ageSeconds: 900, history: history.toSpliced(10, 1) };
}

export function statusCases({ open, device, deviceName }) {
  test("the status page keeps the focus as it refreshes, and claims no health for a service that is gone", async () => {
    const page = await open("/status", { prepare: (page) => page.clock.install(), expected: /ERR_CONNECTION_REFUSED/ });
    await shown(page, "#problems", "Nothing.");
    expect(await page.locator("#regions tbody tr").count()).toBe(7);
    await shown(page, "#regions tr", /South America.*No stations/);
    await shown(page, "#regions tr", /Europe.*Healthy.*replay up to 2024-03-20 11:19:42 UTC/);

    await page.focus("summary");
    await page.keyboard.press("Enter");
    await changeStatus((europe) => void Object.assign(europe.stations[0], { state: "silent" }))(page);
    await page.clock.fastForward(20_000);
    await shown(page, "details[open] tr", "silent");
    expect(await page.evaluate(() => document.activeElement.textContent)).toMatch(/^Europe/);

    await page.route("**/v1/status*", (route) => route.abort("connectionrefused"));
    await page.clock.fastForward(20_000);
    await shown(page, "#badges", /Health unknown.*Last answered \d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)? UTC/);
    await shown(page, "#problems", "Unknown: the service last answered at");
    expect(await page.textContent("body")).not.toMatch(/Healthy|Nothing/);
    await picture(page, `status-lost-${deviceName}`);

    await page.unrouteAll();
    await page.clock.fastForward(20_000);
    await shown(page, "#badges", "Healthy");
    expect(await page.isVisible("#notice")).toBe(false);
  });

  test("the status page says what is wrong, accounts for every station, and plots the monitors' scores", async () => {
    let days = 1;
    const prepare = changeStatus((europe, status) => {
      const reasons = ["the grid is 130 minutes old"];
      Object.assign(europe, { replay: false, health: "degraded", reasons, credits: ["Streams from volunteers"] });
      europe.grid.ageSeconds = 7800;
      europe.dataAge = { text: "up to 2 minutes old" };
      europe.orbitFaults = [{ satellite: "G07", source: "BASE", reason: "its ranges contradict it", flagged: false }];
      europe.ranges = { systems: [{ system: "G", source: "ssr", satellites: 30 }], problems: [] };
      europe.monitors = monitorsOver(days);
      europe.streams = [
        stream("A", "flowing", null),
        ...["B", "C"].map((mount) => stream(mount, "down", "the login was refused")),
      ];
      const [station] = europe.stations;
      europe.stations = [
        { ...station, survey: { east: 0.52, north: -0.61, up: 0.03, sigmaMeters: 0.02 } },
        { ...station, id: "BAD1", state: "quarantined", reason: "its position is wrong" },
        { ...station, id: "NEAR", state: "thinned", reason: "another station is nearby" },
        { ...station, id: "MON1", state: "monitor", reason: null },
      ];
      Object.assign(status, { health: "degraded", streaming: { notices: ["the platform grants 6 sockets"] } });
    });
    const page = await open("/status", { prepare });
    await shown(page, "#regions tr", /Europe.*Degraded.*2\.2 h.*1 of 4.*1 of 3.*30 GPS from SSR/);
    expect(await page.locator("#problems li").allTextContents()).toEqual([
      "Europe: the grid is 130 minutes old.",
      "the platform grants 6 sockets",
      "Europe: 2 streams are down (euref): the login was refused.",
      "Europe: 1 station is quarantined (BAD1): its position is wrong.",
    ]);
    expect(await page.locator("#notes li", { hasText: /^Europe/ }).allTextContents()).toEqual([
      "Europe: data to expect: up to 2 minutes old.",
      "Europe: G07's orbit from BASE is replaced: its ranges contradict it.",
      "Europe: 1 station is thinned (NEAR): another station is nearby.",
      "Europe: 1 station is withheld to monitor accuracy (MON1).",
    ]);
    await page.click("summary:has-text('Europe')");
    await shown(page, "details[open] tr", /2101\/B.*down: the login was refused/);
    await shown(page, "details[open] tr", "0.52, −0.61, 0.03 ± 0.02");
    await shown(page, "#credits", "volunteers");

    await shown(page, "#monitors tr", /Slantwise\s*1\.00\s*0\.50\s*0\.25\s*98/);
    const lengths = () =>
      page
        .locator("#monitors .chart:first-child .line.ours")
        .evaluateAll((lines) => lines.map((line) => line.getAttribute("d").split("L").length));
    expect([await page.locator("#monitors .chart").count(), await lengths()]).toEqual([4, [10, 13]]);
    expect(await scrollsSideways(page, device)).toBe(false);
    await picture(page, `status-${deviceName}`, true);
    days = 7;
    const asked = page.waitForRequest("**/v1/status?days=7");
    await page.selectOption("#days", "7");
    await asked;
    await eventually(lengths).toEqual([10, 157]);
  });
}
