import { cpSync, readdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Spool } from "../../../src/node/relay/spool.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { mockBuilder, relayTo, tcpServer } from "./support.ts";

const open = (folder, maxBytes = 1e6) => Spool.open(folder, maxBytes, () => {});
const bodies = async (spool) =>
  (await Promise.all([...spool.entries].map((entry) => spool.read(entry)))).map((body) => body?.[0]);

async function filled(count) {
  const folder = scratchFolder();
  const spool = await open(folder);
  for (let index = 1; index <= count; index++) await spool.add("batches", new Uint8Array(100).fill(index));
  return { folder, spool };
}

test("posts come back in order after a restart, without a half-written one", async () => {
  const { folder } = await filled(12);
  writeFileSync(join(folder, "0000000000000001-1.batches.part"), "cut");
  writeFileSync(join(folder, "notes.txt"), "not ours");
  expect(await bodies(await open(folder))).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
  expect(readdirSync(folder).filter((name) => !name.endsWith(".batches"))).toEqual(["notes.txt"]);
});

test("a smaller bound applies to what is already there", async () => {
  const { folder } = await filled(5);
  expect(await bodies(await open(folder, 2 * 4096))).toEqual([4, 5]);
  expect(readdirSync(folder)).toHaveLength(2);
});

test("a damaged file is counted and dropped alone", async () => {
  const { folder, spool } = await filled(3);
  truncateSync(join(folder, spool.entries[1].name), 50);
  expect(await bodies(spool)).toEqual([1, undefined, 3]);
  expect([spool.lost.damaged, spool.entries.length]).toEqual([1, 2]);
});

test("a post that the disk will not take waits in memory", async () => {
  const { folder, spool } = await filled(0);
  rmSync(folder, { recursive: true });
  await spool.add("batches", Uint8Array.of(7));
  expect(await bodies(spool)).toEqual([7]);
});

test("a spool of version 1 is still sent", async () => {
  const [builder, spoolDir, { port }] = [await mockBuilder(), scratchFolder(), await tcpServer()];
  cpSync(join(import.meta.dirname, "../../fixtures/spool-v1"), join(spoolDir, "europe"), { recursive: true });
  await (await relayTo(builder, [`IDLE=tcp://127.0.0.1:${port}`], { spoolDir })).drain();
  expect(builder.numbersOf("S001")).toEqual([1, 2]);
});
