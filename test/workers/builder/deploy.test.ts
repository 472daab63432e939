import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { deploy, readWorkerFile } from "../../../scripts/deploy/deploy.ts";
import { COMPATIBILITY_DATE } from "../../../src/node/serve/start.ts";
import { scratchFolder } from "../../support/scratch.ts";

const TOKEN = "a-token-of-ample-length";

/** An account behind a stand-in for wrangler, which refuses what the real one would. */
function fakeAccount({ whoami = null, accounts = ["a1"], failOnce = null } = {}) {
  const account = { resources: [], workers: {}, secrets: {}, commands: [] };
  const has = (kind, name) => account.resources.includes(`${kind} ${name}`);
  const run = (line, args) => {
    const worker = args.includes("--config") && JSON.parse(readFileSync(args[args.indexOf("--config") + 1], "utf8"));
    const [, kind, verb, name] = /^(r2 bucket|queues|kv namespace) (\w+) ?(\S*)/.exec(line) ?? [];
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
      account.secretsFile = args.includes("--secrets-file") ? args.at(-1) : account.secretsFile;
      const secrets = args.includes("--secrets-file") ? JSON.parse(readFileSync(args.at(-1), "utf8")) : {};
      for (const [key, value] of Object.entries(secrets)) account.secrets[`${worker.name} ${key}`] = value;
      return (
        has("r2 bucket", worker.r2_buckets[0].bucket_name) &&
        (worker.queues?.consumers ?? []).every(({ queue }) => has("queues", queue))
      );
    }
    if (line.startsWith("secret list")) {
      const held = Object.keys(account.secrets).filter((key) => key.startsWith(`${worker.name} `));
      return JSON.stringify(
        held.map((key) => ({ name: key.split(" ")[1] })),
        null,
        2,
      );
    }
    return (
      line === "whoami --json" &&
      JSON.stringify({ loggedIn: true, accounts: accounts.map((id) => ({ id, name: `Lab ${id}` })) }, null, 2)
    );
  };
  const wrangler = ({ args }) => {
    const line = args.join(" ");
    const fails = line === failOnce && !account.commands.includes(line);
    account.commands.push(line);
    if (whoami) return { ok: false, stdout: "", stderr: "", ...whoami };
    const result = !fails && run(line, args);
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
    vars: { REGIONS: expect.stringMatching(/^europe=50,15;north-america=.*oceania=/) },
    preview_urls: false,
  };
  expect(account.workers).toMatchObject({ slantwise: shared, "slantwise-builder": shared });
  expect(account.secrets).toEqual({ "slantwise-builder OPERATOR_TOKEN": TOKEN });
  expect(JSON.stringify([account.commands, account.workers])).not.toContain(TOKEN);
  expect(account.commands).toContain("r2 bucket create slantwise --location weur");
  expect(existsSync(account.secretsFile)).toBe(false);
});

test("stops before it changes anything if the login, the token or the configuration is wrong", () => {
  const { account, wrangler } = fakeAccount({ whoami: { stdout: '{\n  "loggedIn": false\n}\n' } });
  const configFile = join(scratchFolder(), "big.json");
  writeFileSync(configFile, JSON.stringify({ regions: [{ name: "europe", stations: Array(500).fill("BRUX00BEL") }] }));
  expect(() => deploy({ dryRun: false, secrets: {}, configFile }, wrangler)).toThrow(/big\.json.*5000 bytes/);
  expect(() => deploy({ dryRun: false, secrets: { OPERATOR_TOKEN: "short" } }, wrangler)).toThrow(/at least 16/);
  expect(() => deploy({ dryRun: false, secrets: {} }, wrangler)).toThrow(/wrangler login/);
  expect(account.commands).toEqual(["whoami --json"]);
});

test("a login that cannot be checked is not called a missing one", () => {
  const { wrangler } = fakeAccount({ whoami: { stderr: "[ERROR] Invalid access token [code: 9109]" } });
  expect(() => deploy({ dryRun: false, secrets: {} }, wrangler)).toThrow(
    /could not check the login.*Invalid access token/s,
  );
});

test("a login with several accounts must say which", () => {
  const { account, wrangler } = fakeAccount({ accounts: ["a1", "b2"] });
  const to = (accountId) => () => deploy({ dryRun: false, secrets: {}, accountId }, wrangler);
  expect(to(undefined)).toThrow(/several accounts: set CLOUDFLARE_ACCOUNT_ID.*a1 +Lab a1.*b2/s);
  expect(to("c3")).toThrow(/none of this login's accounts/);
  expect(account.resources).toEqual([]);
  expect(to("b2")).not.toThrow();
});

test("keys go up with the edge's code, and a caster's login with the builder's, which turns its streams on for good", () => {
  const { account, wrangler } = fakeAccount();
  const run = (secrets) => deploy({ dryRun: false, secrets }, wrangler);
  expect(run({})).toMatch(
    /europe +up to 70 minutes old.*set NTRIP_USER_EUREF_IP_NET and .*"openCasters": \["centipede"\]/s,
  );
  const login = { NTRIP_USER_EUREF_IP_NET: "lab", NTRIP_PASSWORD_EUREF_IP_NET: "sesame" };
  for (const secrets of [{ ...login, API_KEYS: "k1", NTRIP_USER_ELSEWHERE: "x", HOME: "/" }, {}]) {
    const outlook = run(secrets);
    expect(outlook).toMatch(
      /europe +1 to 3 minutes old near 5 streamed stations; elsewhere up to 70.*africa +up to 70/s,
    );
    expect(outlook).not.toMatch(/sesame|NTRIP_USER_EUREF_IP_NET/);
  }
  expect(account.secrets).toEqual({
    "slantwise API_KEYS": "k1",
    "slantwise-builder NTRIP_USER_EUREF_IP_NET": "lab",
    "slantwise-builder NTRIP_PASSWORD_EUREF_IP_NET": "sesame",
  });
  expect(JSON.stringify([account.commands, account.workers])).not.toMatch(/sesame|secret put/);
});

test("the edge keeps no invocation logs, which would hold receivers' positions", () => {
  expect(readWorkerFile("wrangler.toml").observability.logs.invocation_logs).toBe(false);
});
