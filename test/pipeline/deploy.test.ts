import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { ROOT } from "../../scripts/build-cache.ts";
import { deploy, readWorkerFile } from "../../scripts/deploy/deploy.ts";
import { COMPATIBILITY_DATE } from "../../src/cli/service/start.ts";
import { scratchFolder } from "../support/scratch.ts";

const TOKEN = "a-token-of-ample-length";

/** An account behind a stand-in for wrangler, which refuses what the real one would. */
function fakeAccount({ loggedIn = true, failOnce = null } = {}) {
  const account = { resources: [], workers: {}, secrets: {}, commands: [] };
  const has = (kind, name) => account.resources.includes(`${kind} ${name}`);
  const run = (line, args, input) => {
    const worker = args.includes("--config") && JSON.parse(readFileSync(args[args.indexOf("--config") + 1], "utf8"));
    const [, kind, verb, name] = /^(r2 bucket|queues|kv namespace) (\w+) ?(.*)$/.exec(line) ?? [];
    if (verb === "info") return has(kind, name);
    if (verb === "create") return !has(kind, name) && account.resources.push(`${kind} ${name}`) > 0;
    if (verb === "list") {
      const titles = [
        "other",
        ...account.resources.filter((entry) => entry.startsWith(kind)).map((entry) => entry.split(" ")[2]),
      ];
      return `a warning [1]\n${JSON.stringify(
        titles.map((title) => ({ id: `id-${title}`, title })),
        null,
        2,
      )}`;
    }
    if (args[0] === "deploy") {
      account.workers[worker.name] = worker;
      return (
        has("r2 bucket", worker.r2_buckets[0].bucket_name) &&
        (worker.queues?.consumers ?? []).every(({ queue }) => has("queues", queue))
      );
    }
    if (args[0] === "secret") account.secrets[`${worker.name} ${args[2]}`] = input;
    return args[0] === "secret" || line === "whoami --json";
  };
  const wrangler = ({ args, input }) => {
    const line = args.join(" ");
    const fails = line === failOnce && !account.commands.includes(line);
    account.commands.push(line);
    const result = loggedIn && !fails && run(line, args, input);
    return { ok: result !== false, stdout: String(result), stderr: "refused" };
  };
  return { account, wrangler };
}

test("creates the shared resources once, binds both Workers to them, and can be run again", () => {
  const { account, wrangler } = fakeAccount({ failOnce: "queues create slantwise-dead-letters" });
  expect(() => deploy({ dryRun: false, secrets: {} }, wrangler)).toThrow(
    /queues create slantwise-dead-letters` failed\nrefused/,
  );
  deploy({ dryRun: false, secrets: { OPERATOR_TOKEN: TOKEN } }, wrangler);
  deploy({ dryRun: false, secrets: {} }, wrangler);

  expect(account.resources).toEqual([
    "r2 bucket slantwise",
    "queues slantwise-fetches",
    "queues slantwise-dead-letters",
    "kv namespace slantwise-grids",
  ]);
  const shared = {
    compatibility_date: COMPATIBILITY_DATE,
    kv_namespaces: [{ binding: "GRIDS", id: "id-slantwise-grids" }],
    r2_buckets: [{ binding: "STORE", bucket_name: "slantwise" }],
    vars: { REGIONS: "europe=50,15" },
  };
  expect(account.workers).toMatchObject({ slantwise: shared, "slantwise-builder": shared });
  expect(account.secrets).toEqual({ "slantwise-builder OPERATOR_TOKEN": TOKEN });
  expect(JSON.stringify([account.commands, account.workers])).not.toContain(TOKEN);
});

test("stops before it changes anything if the login, the token or the configuration is wrong", () => {
  const { account, wrangler } = fakeAccount({ loggedIn: false });
  const configFile = join(scratchFolder(), "big.json");
  writeFileSync(configFile, JSON.stringify({ regions: [{ name: "europe", stations: Array(500).fill("BRUX00BEL") }] }));
  expect(() => deploy({ dryRun: false, secrets: {}, configFile }, wrangler)).toThrow(/big\.json.*5000 bytes/);
  expect(() => deploy({ dryRun: false, secrets: { OPERATOR_TOKEN: "short" } }, wrangler)).toThrow(/at least 16/);
  expect(() => deploy({ dryRun: false, secrets: {} }, wrangler)).toThrow(/wrangler login/);
  expect(account.commands).toEqual(["whoami --json"]);
});

test("the edge keeps no invocation logs, which would hold receivers' positions", () => {
  expect(readWorkerFile("wrangler.toml").observability.logs.invocation_logs).toBe(false);
});

test("a dry run bundles both Workers with the real wrangler, and needs no account", async () => {
  const env = { PATH: process.env.PATH, HOME: scratchFolder() };
  const { stdout } = await promisify(execFile)(process.execPath, ["scripts/launch.mjs", "deploy", "--dry-run"], {
    cwd: ROOT,
    env,
  });
  expect(stdout.match(/Total Upload/g)).toHaveLength(2);
  expect(stdout).toMatch(/REGION_BUILDERS/);
});
