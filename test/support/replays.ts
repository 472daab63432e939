// Real days, each replayed once for each build of the builder and shared by all test files.
import { createHash } from "node:crypto";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT } from "../../scripts/build-cache.ts";
import { buildBuilder } from "../../scripts/build-workers.ts";
import { sharedPath } from "../../scripts/shared-data.ts";
import { startService } from "../../src/node/serve/start.ts";
import { replayFolder, UNCACHED } from "./service.ts";

const CACHE = join(ROOT, "node_modules/.cache/slantwise/replays");
const hashOf = (bytes) => createHash("sha256").update(bytes).digest("hex").slice(0, 16);

/** An abstract socket as a lock between test processes: the kernel frees it if its holder is killed. */
async function lock(name) {
  for (;;) {
    const server = createServer();
    const isHeld = await new Promise((resolve, reject) => {
      server.once("error", (error) => (error.code === "EADDRINUSE" ? resolve(false) : reject(error)));
      server.listen(`\0slantwise-${hashOf(name)}`, () => resolve(true));
    });
    if (isHeld) return server;
    await sleep(200);
  }
}

async function storeOf(day, region) {
  const build = hashOf(readFileSync(await buildBuilder()));
  const store = join(CACHE, `${build}-${day}-${region}`);
  const held = await lock(store);
  try {
    if (existsSync(store)) return store;
    mkdirSync(CACHE, { recursive: true });
    for (const stale of readdirSync(CACHE).filter((name) => !name.startsWith(build))) {
      rmSync(join(CACHE, stale), { recursive: true, force: true });
    }
    const persistDir = mkdtempSync(`${store}-`);
    await (await replayFolder(sharedPath("data", day, "input"), { region, persistDir })).close();
    renameSync(persistDir, store);
    return store;
  } finally {
    held.close();
  }
}

/** A service with its own copy of a replay of `../shared/data/DAY/input`. `options` are those of `startService`. */
export async function replayedDay(day, { region = "europe", edgeVars, ...options } = {}) {
  const persistDir = mkdtempSync(join(tmpdir(), "slantwise-replay-"));
  cpSync(await storeOf(day, region), persistDir, { recursive: true });
  const service = await startService({
    mode: "replay",
    region,
    persistDir,
    edgeVars: { ...UNCACHED, ...edgeVars },
    ...options,
  });
  return { ...service, close: () => service.close().finally(() => rmSync(persistDir, { recursive: true })) };
}
