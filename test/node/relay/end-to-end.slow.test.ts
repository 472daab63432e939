// The relay with the real builder and edge in workerd.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { recordFolder, relayRecorded, streamedService } from "../../../scripts/bench/stream-replay.ts";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { writeEphemeris } from "../../../src/formats/rtcm/message-writers.ts";
import { formatUtc } from "../../../src/gnss/time.ts";
import { fetchPatiently } from "../../../src/node/serve/operator.ts";
import { startService } from "../../../src/node/serve/start.ts";
import { batchesIn } from "../../../src/workers/builder/intake/batches.ts";
import { at } from "../../formats/rtcm/support.ts";
import { GRID } from "../../ntrip/memory-caster.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { replayFolder, replaySimulation, UNCACHED } from "../../support/service.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { cutterOf } from "../../workers/builder/support/real-day.ts";
import {
  casterWith,
  freePort,
  LOGIN,
  MOUNTS,
  receiver,
  START,
  selfSigned,
  simulation,
  TOKEN,
  until,
} from "./support.ts";

const LAUNCHER = join(import.meta.dirname, "../../../scripts/launch.mjs");
/** MSM, batches and the blob each round a little. */
const SAME_TECU = 0.25;

function closing(service) {
  onTestFinished(() => service.close().catch(() => {}));
  return service;
}

/** The slant TEC of the satellites in view that the grid of `time` gives. */
async function answer({ url }, { latDeg, lonDeg }, time) {
  const query = new URLSearchParams({ lat: latDeg, lon: lonDeg, time: formatUtc(time), asOf: formatUtc(time) });
  const { grid, satellites } = await (await fetchPatiently(`${url}/v1/corrections?${query}`)).json();
  expect(grid.ageSeconds).toBe(0);
  return satellites.filter(({ source }) => source === "tomography").map(({ tecu }) => tecu);
}

async function largestDifferenceTecu(services, place, time) {
  const [ours, theirs] = await Promise.all(services.map((service) => answer(service, place, time)));
  expect(ours).toHaveLength(theirs.length);
  expect(ours.length).toBeGreaterThan(4);
  return Math.max(...ours.map((tecu, index) => Math.abs(tecu - theirs[index])));
}

function runRelay(args, env = {}) {
  const child = spawn(process.execPath, [LAUNCHER, "cli", "relay", ...args], { env: { ...process.env, ...env } });
  const run = { child, stdout: "", stderr: "", exited: once(child, "close") };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (run[name] += text));
  onTestFinished(() => void child.kill("SIGKILL"));
  return run;
}

describe("the command", () => {
  test("--list keeps to --max-connections, around --focus", async () => {
    const caster = await casterWith({ mounts: GRID });
    const run = runRelay([caster.url, "--list", "--max-connections", "1", "--focus", "42,7"]);
    expect(await run.exited).toEqual([0, null]);
    expect([run.stdout, run.stderr]).toEqual([
      `M111=${caster.url}/M111\n`,
      expect.stringContaining("limited to 1 connection,"),
    ]);
  });

  test("--list prints sources that can be given back to it", async () => {
    const caster = await casterWith();
    const run = runRelay([caster.url, "--list", "--stations", "2"]);
    expect(await run.exited).toEqual([0, null]);
    expect(run.stdout).toMatch(new RegExp(`^((S00\\d)=${caster.url}/\\2\\n){2}$`));
  });

  test.each([[["--list"]], [["--builder", "https://builder.invalid"]]])(
    "%j fails where a table leaves nothing",
    async (args) => {
      const caster = await casterWith({ mounts: [{ mount: "FAR", latDeg: -33, lonDeg: 151 }] });
      const run = runRelay([caster.url, ...args, "--spool", scratchFolder()], { OPERATOR_TOKEN: TOKEN });
      expect(await run.exited).toEqual([1, null]);
      expect(run.stderr).toMatch(/^slantwise: .* no stream to use: 1 over 3000 km from 50,15$/m);
    },
  );

  test("names the missing token", async () => {
    const caster = await casterWith();
    const run = runRelay([caster.url, "--builder", `http://127.0.0.1:${await freePort()}`], { OPERATOR_TOKEN: "" });
    expect(await run.exited).toEqual([1, null]);
    expect(run.stderr).toMatch(/^slantwise: set OPERATOR_TOKEN/);
    expect(caster.requests).toBe(0);
  });
});

test("a folder of captures alone, undated by name, is enough for a replay", async () => {
  const folder = scratchFolder();
  const { ephemerides } = simulation.products(START, START + 7200);
  for (const { id } of MOUNTS) {
    writeFileSync(join(folder, `${id}.log`), concatBytes([receiver(id)(40), ...ephemerides.map(writeEphemeris)]));
  }
  const { operator } = closing(await replayFolder(folder));
  const { grid, stations } = await operator.status();
  expect(grid.epoch).toBe(START + 1200);
  expect(stations.map(({ station, state }) => [station, state]).sort()).toEqual(MOUNTS.map(({ id }) => [id, "used"]));
});

describeProgram("openssl", "over TLS", () => {
  test("a caster whose certificate is not trusted is sent nothing", async () => {
    const caster = await casterWith({ tls: selfSigned().tls });
    const run = runRelay([caster.url, "--list"], { NTRIP_USER: LOGIN.user, NTRIP_PASSWORD: LOGIN.password });
    expect(await run.exited).toEqual([1, null]);
    expect([run.stderr, caster.requests]).toEqual([expect.stringMatching(/self.signed certificate/), 0]);
  });

  test("killing the builder, the relay and the caster in turn loses nothing", async () => {
    const { certPath, tls } = selfSigned();
    const [builderPort, spool] = [await freePort(), scratchFolder()];
    const options = { mode: "replay", builderPort, token: TOKEN, persistDir: scratchFolder(), edgeVars: UNCACHED };
    let service = closing(await startService(options));
    for (const file of simulation.productFiles(START, START + 7200)) await service.operator.upload(file);
    let caster = await casterWith({ tls, login: LOGIN });
    const args = [caster.url, "--builder", service.builderUrl, "--spool", spool, "--capture-date", "2024-03-13"];
    const env = {
      OPERATOR_TOKEN: TOKEN,
      NTRIP_USER: LOGIN.user,
      NTRIP_PASSWORD: LOGIN.password,
      NODE_EXTRA_CA_CERTS: certPath,
    };
    const receivers = MOUNTS.map(({ id }) => receiver(id));
    const streamFiveMinutes = async () => {
      await until(() => caster.subscribed.size === MOUNTS.length);
      await Promise.all(MOUNTS.map(({ id }, index) => caster.send(id, receivers[index](10))));
    };
    const posts = () => readdirSync(join(spool, "europe")).filter((name) => name.endsWith(".batches"));
    const spooled = () => posts().length;
    const spooledUntil = (time) =>
      posts()
        .flatMap((name) => [...batchesIn(readFileSync(join(spool, "europe", name)).subarray(5, -4))])
        .filter(({ epochs }) => epochs.at(-1).time === time).length;
    const accepted = async () => (await service.operator.status()).counters.batchesAccepted;

    const first = runRelay(args, env);
    await streamFiveMinutes();
    await until(async () => (await accepted()) > 0 && spooled() === 0);
    await service.close();
    await streamFiveMinutes();
    // A stream's last epoch is posted apart, after a second of quiet. Only what is spooled outlives a kill.
    await until(() => first.stderr.includes("builder-away") && spooledUntil(START + 600) === MOUNTS.length);
    first.child.kill("SIGKILL");
    await first.exited;
    await until(() => caster.subscribed.size === 0);

    const second = runRelay(args, env);
    await until(() => second.stderr.includes("builder-away") && caster.subscribed.size === MOUNTS.length);
    service = closing(await startService(options));
    const { port } = caster;
    await caster.close();
    caster = await casterWith({ tls, login: LOGIN, port });
    await streamFiveMinutes();
    await until(async () => {
      const { stations } = await service.rebuild();
      return stations.filter(({ lastObservation }) => lastObservation === START + 900).length === MOUNTS.length;
    });
    second.child.kill("SIGTERM");
    expect(await second.exited).toEqual([0, null]);
    expect(JSON.parse(second.stderr.trim().split("\n").at(-1))).toMatchObject({ event: "counters", spooledPosts: 0 });
    expect(first.stderr + second.stderr).not.toMatch(/builder-secret|surveyor|p@ss/);

    const undisturbed = closing(await replaySimulation(simulation, START, START + 900));
    for (const minutes of [5, 10, 15]) {
      expect(await largestDifferenceTecu([service, undisturbed], MOUNTS[0], START + 60 * minutes)).toBeLessThan(
        SAME_TECU,
      );
    }
  });
});

describeShared("real observations", () => {
  const END = at(2020, 1, 1, 0, 30);

  /** The day's products, and the first half hour of its observations. */
  async function morning() {
    const [day, folder] = [sharedPath("data/europe-2020-001/input"), scratchFolder()];
    for (const name of readdirSync(day)) {
      const path = join(day, name);
      if (!name.endsWith(".crx.gz")) symlinkSync(path, join(folder, name));
      else writeFileSync(join(folder, name.replace(".crx.gz", ".rnx")), (await cutterOf(path, END))(0, END + 1));
    }
    return folder;
  }

  describeProgram("str2str", "streamed as MSM", () => {
    test("through the relay, or to the builder from our caster or RTKLIB's, they give their files' answers", async () => {
      const folder = await morning();
      const [filed, recorded] = [closing(await replayFolder(folder)), await recordFolder(folder)];
      const relayed = closing(await startService({ mode: "replay" }));
      const services = await Promise.all([
        relayRecorded(relayed, recorded).then(() => relayed),
        ...["our caster", "str2str"].map((kind) => streamedService(recorded, kind).then(closing)),
      ]);
      const brussels = { latDeg: 50.798, lonDeg: 4.359 };
      for (const service of services) {
        expect(await largestDifferenceTecu([service, filed], brussels, END)).toBeLessThan(SAME_TECU);
      }
    });
  });
});
