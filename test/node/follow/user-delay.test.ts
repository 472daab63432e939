import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { UBX, ubxFrame } from "../../../src/formats/receivers/ubx/frames.ts";
import { tp5Message, userDelayMessage } from "../../../src/formats/receivers/ubx/user-delay.ts";
import { appendRow } from "../../../src/node/follow/lines.ts";
import { Notices } from "../../../src/node/follow/notices.ts";
import { UserDelayOutlet } from "../../../src/node/follow/user-delay-outlet.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram } from "../../support/shared.ts";

/** A cable delay of 50 ns, one pulse a second of 100 ms, and a user delay of 3 ns. */
const SETTINGS = Buffer.from("000100003200000040420f0040420f0000000000a086010003000000f7000000", "hex");
const POLL = "b562063101000038e5";
const hex = (bytes) => Buffer.from(bytes).toString("hex");

function outletWith(options = {}) {
  const [written, warnings] = [[], []];
  const outlet = new UserDelayOutlet(
    "port",
    (bytes) => written.push(hex(bytes)),
    options,
    new Notices((line) => warnings.push(line)),
  );
  return { outlet, written, warnings };
}

test("a receiver that refuses CFG-VALSET is polled, and gets its own settings back with the new delay", async () => {
  const { outlet, written } = outletWith();
  await outlet.send(12.4, null);
  outlet.read(ubxFrame(UBX.ackNak, Uint8Array.of(0x06, 0x8a)));
  // The second pulse's settings, and a report that was not asked for, are passed over.
  for (const payload of [Buffer.from(SETTINGS).fill(1, 0, 1), SETTINGS, SETTINGS])
    outlet.read(ubxFrame(UBX.cfgTp5, payload));
  await outlet.send(13, null);
  expect(written).toEqual([hex(userDelayMessage(12)), POLL, hex(tp5Message(SETTINGS, 12)), POLL]);
});

test("with no reply nothing is set, and a warning says why; given settings need none", async () => {
  const silent = outletWith({ tp5: true });
  for (const lateNs of [1, 2]) await silent.outlet.send(lateNs, null);
  expect([silent.written, silent.warnings]).toEqual([
    [POLL, POLL],
    [expect.stringContaining("does not report its CFG-TP5")],
  ]);
  const given = outletWith({ tp5: SETTINGS, invert: true });
  await given.outlet.send(7, null);
  expect(given.written).toEqual([hex(tp5Message(SETTINGS, -7))]);
});

describeProgram("ubxtool", "gpsd's decoder", () => {
  test("reads the delay from CFG-TP5, and the other settings unchanged", () => {
    const path = join(scratchFolder(), "tp5.ubx");
    writeFileSync(path, tp5Message(SETTINGS, -17));
    const decoded = execFileSync("/usr/bin/python3", ["/usr/bin/ubxtool", "-r", "-f", path], { encoding: "utf8" });
    expect(decoded).toMatch(/UBX-CFG-TP5.*antCableDelay 50.*freqPeriod 1000000.*userConfigDelay -17/s);
  });
});

test("a table of release 0.2 gets rows of its own columns", () => {
  const path = join(scratchFolder(), "corrections.csv");
  const header = "time,correctionNs,sigmaNs,satellites,source,applied,ageSeconds,simulated\n";
  writeFileSync(path, header);
  appendRow(path, "2026-03-20T10:25:00Z,14.825,1.072,4,tomography,none,18,true,0.1,0.2,0.3,network");
  expect(readFileSync(path, "utf8")).toBe(`${header}2026-03-20T10:25:00Z,14.825,1.072,4,tomography,none,18,true\n`);
});
