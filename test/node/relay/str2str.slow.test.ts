// RTKLIB's str2str as an outside caster, TCP server, encoder and client.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { floorTime, gpsNow } from "../../../src/gnss/time.ts";
import { reduceFile } from "../../../src/observations/reduce.ts";
import { at, readCapture } from "../../formats/rtcm/support.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { casterWith, freePort, mockBuilder, receiver, relayTo, str2str, tcpServer, until } from "./support.ts";

const LOGIN = { user: "surveyor", password: "plain" };
const logins = new Map([["127.0.0.1", LOGIN]]);
/** str2str serves one connection a cycle, and gives no sign of a new client but data. */
const timing = { retry: [100, 300] };

describeProgram("str2str", "the relay and str2str", () => {
  describeShared("with a real capture", () => {
    test.each([
      [
        "an NTRIP caster",
        (port) => `ntripc://surveyor:plain@:${port}/GMSD`,
        (port) => `ntrip://127.0.0.1:${port}/GMSD`,
      ],
      ["a TCP server", (port) => `tcpsvr://:${port}`, (port) => `GMSD=tcp://127.0.0.1:${port}`],
    ])("as %s, it gives what the file gives", async (_, output, source) => {
      const capture = readFileSync(sharedPath("formats/rtcm3/GMSD7_20121014.rtcm3"));
      const [builder, input, port] = [await mockBuilder(), await tcpServer(), await freePort()];
      str2str("-in", `tcpcli://127.0.0.1:${input.port}`, "-out", output(port));
      const relay = await relayTo(builder, [source(port)], { logins, timing, captureDate: at(2012, 10, 14, 0) });
      await until(() => input.sockets[0]?.write("\0") && relay.counters().flowing === 1);
      // In pieces, as str2str drops a client that it cannot write to at once.
      for (let sent = 0; sent < capture.length; sent += 16_384) {
        const piece = capture.subarray(sent, sent + 16_384);
        input.sockets[0].write(piece);
        await until(() => relay.counters().bytes >= sent + piece.length);
      }
      await until(() => builder.epochsOf("GMSD").length === 9);
      await relay.drain();

      const outline = ({ time, samples }) => [
        time,
        samples.map(({ id, phaseTecu }) => [id, expect.closeTo(phaseTecu, 2)]),
      ];
      const filed = [];
      for await (const { epochs } of reduceFile({ name: "20121014", chunks: [capture] }, () => {}))
        filed.push(...epochs);
      const streamed = builder
        .epochsOf("GMSD")
        .map(({ time, samples }) => [time, samples.map((s) => [s.id, s.phaseTecu])]);
      expect(streamed).toEqual(filed.map(outline));
      expect(relay.counters().badCrc).toBe(0);
    });
  });

  test.each([
    ["ROOF", "another", "login-refused"],
    ["NONE", "plain", "mount-refused"],
  ])("its refusal of %s with password %s is named", async (mount, password, event) => {
    const [input, port] = [await tcpServer(), await freePort()];
    str2str("-in", `tcpcli://127.0.0.1:${input.port}`, "-out", `ntripc://surveyor:plain@:${port}/ROOF`);
    const options = { logins: new Map([["127.0.0.1", { ...LOGIN, password }]]), timing };
    const relay = await relayTo(await mockBuilder(), [`ntrip://127.0.0.1:${port}/${mount}`], options);
    const refusal = await until(
      () => input.sockets[0]?.write("\0") && relay.logs.find(({ level }) => level === "error"),
    );
    expect(refusal.event).toBe(event);
  });

  test("it reads our caster, and the relay reads what it makes of that as 1004 and MSM4", async () => {
    const [builder, caster, port] = [await mockBuilder(), await casterWith({ login: LOGIN }), await freePort()];
    const input = `ntrip://surveyor:plain@127.0.0.1:${caster.port}/S001#rtcm3`;
    str2str("-in", input, "-out", `tcpsvr://:${port}#rtcm3`, "-msg", "1004,1094");
    await relayTo(builder, [`S001=tcp://127.0.0.1:${port}`], { timing, captureDate: undefined });
    const next = receiver("S001", floorTime(gpsNow(), 30) - 3000);
    const sent = [];
    await until(async () => {
      if (caster.subscribed.size === 1 && sent.length < 90) await caster.send("S001", sent[sent.push(next(1)) - 1]);
      return builder.epochsOf("S001").length >= 3;
    });
    const { time, samples } = builder.epochsOf("S001")[2];
    const { epochs } = await readCapture(sent, { captureDate: time });
    const { satellites } = epochs.find((epoch) => epoch.time === time);
    expect(samples.map(({ id }) => id).sort()).toEqual(satellites.map(({ id }) => id).sort());
    for (const { id, rangeM } of samples) {
      expect(Math.abs(rangeM - satellites.find((satellite) => satellite.id === id).values[0])).toBeLessThan(3);
    }
  });
});
