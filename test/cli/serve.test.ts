import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DAY_S, formatUtc } from "../../src/gnss/time.ts";
import { expectNothingLeftAfter, getJson, START, start, sydneyFolder } from "./serving.ts";

test("with no option it serves a simulated network up to the present, and SIGTERM leaves no process", async () => {
  const running = await start();
  const { grid, satellites } = await getJson(`${running.url}/v1/corrections?lat=50.8&lon=4.4`);
  expect(grid).toMatchObject({ region: "europe", simulated: true });
  expect(grid.ageSeconds).toBeLessThan(600);
  expect(new Set(satellites.map(({ source }) => source))).toEqual(new Set(["tomography"]));
  expect((await getJson(`${running.url}/v1/status`)).regions[0].stations).toHaveLength(74);
  await expectNothingLeftAfter("SIGTERM", running);
});

test("--data replays several days of one station anywhere, reports bad files and goes on; SIGINT leaves no process", async () => {
  const folder = sydneyFolder();
  writeFileSync(join(folder, "notes.txt"), "nothing of use\n");
  writeFileSync(join(folder, "z"), "> not an epoch\n", { flag: "a" });
  const running = await start("--data", folder, "--region=-30,150", "--api-key", "k");
  expect(running.output.stderr).toMatch(/notes\.txt: skipped/);
  expect(running.output.stderr).toMatch(/\/z:\d+: /);
  const span = [START + 300, START + DAY_S + 900].map(formatUtc);
  expect(running.output.stderr).toContain(`the data cover ${span[0]} to ${span[1]}`);
  for (const time of [START + 600, START + DAY_S + 900].map(formatUtc)) {
    const url = `${running.url}/v1/corrections?lat=-33.9&lon=151&time=${time}`;
    expect((await fetch(url)).status).toBe(401);
    const { grid } = await (await fetch(url, { headers: { authorization: "Bearer k" } })).json();
    expect(grid).toMatchObject({ epoch: time, ageSeconds: 0, simulated: true });
  }
  await expectNothingLeftAfter("SIGINT", running);
});
