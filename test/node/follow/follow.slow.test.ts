// `slantwise follow` as users run it. Ports are pseudo-terminals and chronyc is a mock, so no device or clock is touched.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { gpsdText } from "../../../scripts/fuzz/receiver-logs.ts";
import { userDelayMessage } from "../../../src/formats/receivers/ubx/user-delay.ts";
import {
  eventually,
  FIXTURE_GRID,
  follow,
  followed,
  listening,
  served,
  started,
} from "../../formats/receivers/support.ts";
import { slantwise as inProcess } from "../../solve/command.ts";
import { memoryEdge } from "../../support/edge.ts";
import { sentences } from "../../support/nmea.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";

const edge = memoryEdge([FIXTURE_GRID]);
const two = (number) => String(number).padStart(2, "0");

/** The fix of so many seconds after 12:10 on the grid's day. */
function cycle(second, date = "200324") {
  const time = `12${10 + Math.floor(second / 60)}${two(second % 60)}.00`;
  return sentences(
    `GPRMC,${time},A,5048.0000,N,00421.0000,E,0.0,,${date},,,A`,
    `GPGGA,${time},5048.0000,N,00421.0000,E,1,04,1.4,111.0,M,47.0,M,,`,
    "GPGSA,A,3,05,07,13,30,,,,,,,,,2.0,1.4,1.4",
    "GPGSV,2,1,05,05,40,083,46,07,33,171,44,13,65,290,48,30,22,350,47",
    "GPGSV,2,2,05,09,08,200,",
  );
}
const cycles = (count) => Array.from({ length: count }, (_, second) => cycle(second)).join("");

function saved(content, name = "receiver.log") {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

async function freePort() {
  const server = createServer();
  const port = await listening(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A pseudo-terminal at `path`, as a port starts out. What is written to `child.stdin` comes from it, and `received()` is what it was sent. */
async function port(path) {
  const run = started("socat", ["STDIO", `PTY,link=${path}`]);
  const chunks = [];
  run.child.stdout.on("data", (chunk) => chunks.push(chunk));
  await eventually(() => expect(existsSync(path)).toBe(true));
  const isRaw = () => expect(execFileSync("stty", ["-F", path], { encoding: "utf8" })).toContain("-echo");
  return Object.assign(run, { received: () => Buffer.concat(chunks), ready: () => eventually(isRaw) });
}

test.each(["none", "klobuchar"])(
  "a file's fixes get the API's answers, with %s applied, and no position is sent",
  async (applied) => {
    const { url, paths } = await served(edge);
    const run = await followed([
      saved(gzipSync(cycles(3))),
      "--server",
      url,
      "--json",
      "--applied",
      applied,
      "--mode",
      "mobile",
    ]);
    expect(run.answers()).toHaveLength(3);
    const expected = await edge.post(`/v1/corrections?applied=${applied}&mode=mobile`, cycle(2));
    expect(run.answers()[2]).toEqual({ ...expected, satellites: expected.satellites.slice(0, 4) });
    expect(expected.satellites.map(({ source, status }) => `${source} ${status}`)).toContain("tomography unused");
    expect(paths).toEqual(["/v1/grid"]);
  },
);

test("a pipe's fix is answered before the next comes, and the answers go on offline and after a restart", async () => {
  const [{ url, stop }, env] = [await served(edge), { XDG_CACHE_HOME: scratchFolder() }];
  const run = follow(["-", "--server", url, "--json"], env);
  run.child.stdin.write(cycle(0));
  await eventually(() => expect(run.answers()).toHaveLength(1));
  stop();
  run.child.stdin.end(cycle(1));
  expect(await run.closed).toBe(0);
  const restarted = await followed([saved(cycles(2)), "--server", url, "--json"], env);
  expect(restarted.answers()).toEqual(run.answers());
  expect(restarted.stderr).toMatch(/^warning: cannot reach .* going on from the last grid.*\n$/);

  const uncached = follow([saved(cycles(2)), "--server", url, "--no-cache"], env);
  expect([await uncached.closed, uncached.stdout, uncached.stderr]).toEqual([
    1,
    "",
    expect.stringContaining("cannot reach"),
  ]);
});

test("the table grows over runs, `stability` reads it, and no other file is added to", async () => {
  const [{ url }, table] = [await served(edge), join(scratchFolder(), "corrections.csv")];
  const first = await followed([saved(cycles(20)), "--server", url, "--append", table, "--count", "10", "--csv"]);
  expect(readFileSync(table, "utf8")).toBe(first.stdout);
  const second = await followed([saved(cycles(20).slice(cycles(10).length)), "--server", url, "--append", table]);
  expect(second.stdout).toMatch(
    /^2024-03-20T12:10:10Z +\d+\.\d\d ± \d\.\d\d ns {2}4 satellites {2}tomography {2}SIMULATED\n/,
  );
  const valuesNs = readFileSync(table, "utf8")
    .trim()
    .split("\n")
    .slice(1)
    .map((row) => Number(row.split(",")[1]));
  const squares = valuesNs.slice(2).map((value, at) => (value - 2 * valuesNs[at + 1] + valuesNs[at]) ** 2);
  const [tau, , oadev] = (await inProcess("stability", table, "--csv")).out.split("\n")[1].split(",").map(Number);
  expect([valuesNs.length, tau]).toEqual([20, 1]);
  expect(oadev / (1e-9 * Math.sqrt(squares.reduce((a, b) => a + b) / (2 * squares.length)))).toBeCloseTo(1, 2);

  const log = saved(cycles(1));
  const refused = follow([log, "--server", url, "--append", log]);
  expect([await refused.closed, readFileSync(log, "utf8")]).toEqual([1, cycles(1)]);
});

test("it waits for gpsd, asks it to watch, and connects again when it goes", async () => {
  const [{ url }, gpsdPort, requests] = [await served(edge), await freePort(), []];
  const run = follow([`gpsd://127.0.0.1:${gpsdPort}/dev/gps0`, "--server", url, "--json", "--wait", "600"]);
  await eventually(() => expect(run.stderr).toContain("nothing is listening there; trying again"));
  const gpsd = createServer((socket) =>
    socket.once("data", (request) => {
      if (requests.push(String(request)) < 3)
        socket.end(gpsdText().replaceAll("12:00:00", `12:00:0${requests.length}`));
    }),
  );
  await listening(gpsd, gpsdPort);
  await eventually(() =>
    expect(run.answers().map(({ time }) => time.slice(14))).toEqual(["59:59Z", "00:01Z", "59:59Z", "00:02Z"]),
  );
  expect(requests[1]).toBe('?WATCH={"enable":true,"json":true,"device":"/dev/gps0"};\n');
  run.child.kill("SIGINT");
  expect(await run.closed).toBe(0);
});

test("what cannot be followed is refused with its cause", async () => {
  const { url } = await served(edge);
  const cases = [
    [[`gpsd://127.0.0.1:${await freePort()}`, "--wait", "0"], "nothing is listening"],
    [[saved("time,value\n1,2\n")], "holds no NMEA, UBX or gpsd's JSON"],
    [[saved(sentences("GPGGA,,,,,,0,,,,,,,,"))], "holds no fix"],
    [[saved(""), "--csv"], "holds nothing"],
    [["localhost:1"], "give gpsd://localhost:1"],
    [[saved(cycle(0)), "--user-delay"], "give --user-delay a --device"],
    [[saved(cycle(0)), "--user-delay", "--chrony", "PPS"], "cannot be used with"],
    [[saved(cycle(0)), "--offset", "5"], "need --user-delay or --chrony"],
  ];
  for (const [args, cause] of cases)
    await expect(inProcess("follow", ...args, "--server", url, "--no-cache")).rejects.toThrow(cause);
});

test("a date that is today's but for a rollover is put right, and another old one is named", async () => {
  const { url } = await served(edge);
  const dayOf = (ms) => new Date(ms).toISOString().slice(0, 10);
  const early = dayOf(Date.now() - 1024 * 604_800_000);
  const log = cycle(0, early.slice(2).split("-").reverse().join("")) + cycle(1, "150301");
  const [today, old] = (await followed([saved(log), "--server", url, "--json"])).answers();
  expect(today.time.slice(0, 10)).toBe(dayOf(Date.parse(early) + 1024 * 604_800_000));
  expect([old.time, old.warnings.filter((text) => text.includes("rollover")).length]).toEqual([
    "2001-03-15T12:10:01Z",
    1,
  ]);
});

test("chrony gets the correction in seconds, now and then, and never unasked from a simulated grid", async () => {
  const [{ url }, folder] = [await served(edge), scratchFolder()];
  const calls = join(folder, "calls");
  const script = `#!/bin/sh\necho "$@" >> ${calls}\n[ "$2" = PPS ] || { echo "503 No such source"; exit 1; }\n`;
  writeFileSync(join(folder, "chronyc"), script, { mode: 0o755 });
  const [args, env] = [
    [saved(cycles(70)), "--server", url, "--json", "--chrony"],
    { PATH: folder + delimiter + process.env.PATH },
  ];
  expect((await followed([...args, "PPS"], env)).stderr).toMatch(
    /^warning: the grid is simulated, so .* not handed on.*\n$/,
  );
  expect(existsSync(calls)).toBe(false);

  const answers = (await followed([...args, "PPS", "--force", "--offset", "50"], env)).answers();
  const lines = readFileSync(calls, "utf8").trim().split("\n");
  expect(lines[0]).toBe(`offset PPS ${((answers[0].timing.correctionNs + 50) / 1e9).toFixed(12)}`);
  expect(lines.length).toBeOneOf([2, 3, 4, 5, 6, 7]);
  const wrong = follow([...args, "GPS", "--force"], env);
  expect([await wrong.closed, wrong.stderr]).toEqual([1, expect.stringContaining("503 No such source")]);
});

describeProgram("ubxtool", "the user delay", () => {
  test.each([1, -1])("is decoded by ubxtool, for RAM only, with the sign %i", async (sign) => {
    const [{ url }, device] = [await served(edge), join(scratchFolder(), "sent.ubx")];
    const flags = ["--user-delay", "--device", device, "--force", ...(sign < 0 ? ["--invert"] : [])];
    const [{ timing }] = (await followed([saved(cycles(2)), "--server", url, "--json", ...flags])).answers();
    const decoded = execFileSync("ubxtool", ["-r", "-v", "2", "-P", "27", "-f", device], { encoding: "utf8" });
    expect(decoded.match(/UBX-CFG-VALSET/g)).toHaveLength(1);
    expect(decoded).toMatch(/layers? \(ram\)/);
    expect(decoded).toMatch(
      new RegExp(`CFG-TP-USER_DELAY_TP1/0x40050006 val ${sign * Math.round(timing.correctionNs)}\\b`),
    );
  });
});

describeProgram("socat", "a serial port", () => {
  test("is sent nothing, not even an echo, and is opened again after it was unplugged", async () => {
    const [{ url }, path] = [await served(edge), join(scratchFolder(), "tty")];
    let receiver = await port(path);
    const run = follow([path, "--server", url, "--json", "--baud", "38400"]);
    for (const second of [0, 1]) {
      await receiver.ready();
      receiver.child.stdin.write(cycle(second));
      await eventually(() => expect(run.answers()).toHaveLength(second + 1));
      receiver.child.kill("SIGTERM");
      await receiver.closed;
      expect(receiver.received()).toHaveLength(0);
      receiver = await port(path);
    }
  });

  test("takes the user delay byte for byte, also one that is a line feed", async () => {
    const [{ url }, path] = [await served(edge), join(scratchFolder(), "tty")];
    const receiver = await port(path);
    const offsetNs = 10 - (await edge.post("/v1/corrections", cycle(0))).timing.correctionNs;
    const run = follow([path, "--server", url, "--user-delay", "--force", `--offset=${offsetNs}`, "--count", "1"]);
    await receiver.ready();
    receiver.child.stdin.write(cycle(0));
    expect(await run.closed, run.stderr).toBe(0);
    await eventually(() => expect(receiver.received()).toEqual(Buffer.from(userDelayMessage(10))));
  });

  describeProgram("gpsd", "that gpsd holds", () => {
    test("gets the user delay through gpsd", async () => {
      const [{ url }, path, gpsdPort] = [await served(edge), join(scratchFolder(), "tty"), await freePort()];
      const receiver = await port(path);
      // gpsd gives up root before it opens the port again.
      execFileSync("chmod", ["a+rwx", join(path, ".."), path]);
      started("gpsd", ["-N", "-n", "-S", String(gpsdPort), path], { GPSD_SHM_KEY: String(0x53570000 + gpsdPort) });
      const run = follow([
        `gpsd://127.0.0.1:${gpsdPort}`,
        "--server",
        url,
        "--json",
        "--user-delay",
        "--force",
        "--wait",
        "600",
      ]);
      let second = 0;
      await eventually(() => {
        receiver.child.stdin.write(cycle(second++ % 2400));
        const sent = run.answers().map(({ timing }) => Buffer.from(userDelayMessage(timing.correctionNs)));
        expect(
          sent.some((message) => receiver.received().includes(message)),
          run.stderr,
        ).toBe(true);
      });
    });
  });
});

describeShared("a real receiver's log", () =>
  describeProgram("gpsfake", "through gpsd", () => {
    test("gives a line for each fix, from the satellites that gpsd marks as used", async () => {
      const [{ url }, gpsdPort] = [await served(edge), await freePort()];
      // Without -1 the log repeats, so it does not matter how much has gone by when `follow` connects.
      started(
        "gpsfake",
        ["-q", "-P", String(gpsdPort), "-c", "0.005", sharedPath("formats/gpsd/ublox-zed-f9t-ubx_nmea_l5.log")],
        { TMPDIR: scratchFolder() },
      );
      const run = follow([`gpsd://127.0.0.1:${gpsdPort}`, "--server", url, "--json", "--wait", "600"]);
      const used = "G02 G08 G10 G18 G23 G24 G27 G32 E04 E05 E06 E09 E10 E11 E36 C11 C12 C21 C22 C34".split(" ");
      const isWhole = ({ satellites }) => used.every((id) => satellites.some((satellite) => satellite.id === id));
      await eventually(() =>
        expect(
          new Set(
            run
              .answers()
              .filter(isWhole)
              .map(({ time }) => time),
          ).size,
        ).toBeGreaterThan(3),
      );
      const answers = run.answers();
      expect(answers.filter(({ time }, at) => time === answers[at - 1]?.time)).toEqual([]);
      const { time, timing, satellites } = answers.findLast(isWhole);
      expect(time).toMatch(/^2025-07-31T19:33:[34]\dZ$/);
      expect(satellites.find(({ id }) => id === "G10")).toMatchObject({ azimuth: 11, elevation: 73 });
      expect(timing.satellitesUsed).toBe(satellites.length);
      expect(run.stderr).not.toContain("internal");
    });
  }),
);
