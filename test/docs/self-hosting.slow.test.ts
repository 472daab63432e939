// The self-hosting page's commands, in one shell, with a mock for the archives and loopback for 0.0.0.0.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { gpsNow } from "../../src/gnss/time.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { freePort } from "../node/relay/support.ts";
import { blocksOf, commandsOf, readPage, SELF_HOSTING, toolFolder } from "../support/docs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { startArchive } from "../workers/builder/support/live.ts";
import { MockArchive } from "../workers/builder/support/mock-archive.ts";
import { stockArchive } from "../workers/builder/support/simulated-archive.ts";

const [starting, watching, backingUp] = blocksOf(SELF_HOSTING, "console").map(commandsOf);
const SERVE = starting.find((command) => command.startsWith("slantwise serve"));
const example = (name) => readPage(`examples/self-hosting/${name}`);
const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 100 });

test("the systemd unit and the Dockerfile run the page's command", () => {
  const expected = SERVE.replace(
    "--state store",
    "--config /etc/slantwise/slantwise.json --state /var/lib/slantwise",
  ).replace(" &", "");
  expect(/^ExecStart=\/usr\/bin\/env (.*)$/m.exec(example("slantwise.service"))[1]).toBe(expected);
  expect(JSON.parse(/^CMD (.*)$/m.exec(example("Dockerfile"))[1]).join(" ")).toBe(expected);
});

test("the page's commands give a guarded service with a caster, metrics for the alerts, and a backup that restores", async () => {
  const archive = await startArchive();
  archive.now = gpsNow();
  const hour = 3600 * Math.floor((archive.now - 600) / 3600 - 1);
  stockArchive(archive, new Simulation({ stations: 1 }), "euref-hourly", hour, hour + 3600);
  const cwd = scratchFolder();
  const config = {
    regions: [{ name: "europe", stations: ["S001"], streams: [] }],
    mirrors: MockArchive.mirrors(archive),
  };
  writeFileSync(join(cwd, "slantwise.json"), JSON.stringify(config));
  const [port, casterPort] = [await freePort(), await freePort()];
  const env = { ...process.env, PATH: toolFolder({ failOnHttpError: false }) + delimiter + process.env.PATH };
  const shell = spawn("bash", { cwd, env, detached: true });
  onTestFinished(() => process.kill(-shell.pid, "SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) shell[name].on("data", (text) => (output[name] += text));
  async function run(command) {
    output.stdout = "";
    const local = command.replace("0.0.0.0", "127.0.0.2").replaceAll("127.0.0.1:8787", `127.0.0.2:${port}`);
    shell.stdin.write(
      `${local.replace("--port 8787", `--port ${port}`).replace("2101", casterPort)}\necho "status $?"\n`,
    );
    await eventually(() => expect(output.stdout, output.stderr).toMatch(command === SERVE ? /^ready /m : /^status /m));
    expect(output.stdout, output.stderr).toMatch(/^status 0$/m);
    return output.stdout.replace(/^status 0\n/m, "").trim();
  }

  const printed = [];
  for (const command of starting) printed.push(await run(command));
  expect(printed).toEqual(["", `ready http://127.0.0.2:${port}`, "401", "200"]);
  const key = await run("echo $API_KEYS");
  const get = (path) => fetch(`http://127.0.0.2:${port}${path}`, { headers: { authorization: `Bearer ${key}` } });
  const epoch = async () => (await (await get("/v1/status")).json()).regions[0].grid?.epoch;
  await eventually(async () => expect(await epoch()).toBeDefined());
  const imaged = await epoch();

  await eventually(() => expect(output.stderr).toContain(`caster at ntrip://127.0.0.2:${casterPort}`));
  const ntrip = (login) =>
    run(
      `curl -s -m 1 -o /dev/null -w '%{http_code}\\n' -H 'Ntrip-Version: Ntrip/2.0' ${login} http://127.0.0.2:2101/RTCM3 || true`,
    );
  expect([await ntrip(""), await ntrip(`-u me:${key}`)]).toEqual(["401", "200"]);

  expect(await run(watching[0])).toMatch(/^slantwise_healthy/);
  const metrics = await (await get("/metrics")).text();
  const alerted = example("alerts.yml").match(/slantwise_\w+/g);
  expect(alerted.filter((name) => !metrics.includes(`# TYPE ${name.replace(/_bucket$/, "")} `))).toEqual([]);
  expect(await run("slantwise serve --live --state store --port 0 2>&1 || true")).toContain(
    "another `slantwise serve` is using",
  );

  for (const command of backingUp) await run(command);
  rmSync(join(cwd, "store"), { recursive: true });
  archive.now = 0;
  await run("tar xzf slantwise-backup.tgz");
  expect(existsSync(join(cwd, "store"))).toBe(true);
  await run(SERVE);
  expect((await epoch()) >= imaged).toBe(true);
  shell.stdin.end("kill %%; wait; sleep 60 &\n");
  await once(shell, "exit");
});
