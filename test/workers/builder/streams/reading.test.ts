// The builder's own streams in workerd, from a caster to the answers.
import { expect, test } from "vitest";
import { concatBytes } from "../../../../src/formats/io/bytes.ts";
import { writeEphemeris } from "../../../../src/formats/rtcm/message-writers.ts";
import { formatUtc } from "../../../../src/gnss/time.ts";
import { fetchPatiently } from "../../../../src/node/serve/operator.ts";
import { casterWith, LOGIN, MOUNTS, receiver, START, simulation, until } from "../../../node/relay/support.ts";
import { streaming } from "./support/rig.ts";

test("a caster's stations and orbits become a grid, and the status shows each stream and no secret", async () => {
  const caster = await casterWith({ login: LOGIN, mounts: MOUNTS.map((mount) => ({ ...mount, needsGga: true })) });
  const service = await streaming([
    { url: caster.url, credit: "Simulated stations" },
    `${caster.url}/NONE`,
    { url: "ntrip://127.0.0.2:1", needsLogin: true },
  ]);
  await until(() => caster.subscribed.size === MOUNTS.length);
  await caster.send("S001", concatBytes(simulation.products(START, START + 3600).ephemerides.map(writeEphemeris)));
  for (const { id } of MOUNTS) await caster.send(id, receiver(id)(20));
  await service.untilStored(MOUNTS.length, START + 600);
  await until(async () => (await service.rebuild()).grid?.epoch === START + 600);
  const get = async (path) => (await fetchPatiently(service.url + path)).json();
  const { satellites } = await get(`/v1/corrections?lat=50&lon=15&time=${formatUtc(START + 600)}`);
  expect(satellites.map(({ source }) => source)).toContain("tomography");

  await service.untilStreams((streams) => streams.filter(({ state }) => state === "flowing").length === MOUNTS.length);
  const status = await get("/v1/status");
  expect(status.regions[0].credits).toEqual(["Simulated stations"]);
  expect(status.regions[0].streams).toMatchObject([
    ...MOUNTS.map(() => ({ name: "s0", state: "flowing", reason: null })),
    { name: "s1", state: "down", reason: expect.stringContaining("no mount point NONE"), retryAt: expect.any(String) },
    { name: "s2", state: "off", reason: expect.stringContaining("NTRIP_USER_127_0_0_2") },
  ]);
  expect(JSON.stringify([status, service.logs])).not.toMatch(/surveyor|p@ss|c3VydmV5b3/);
});
