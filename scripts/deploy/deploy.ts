import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { experimental_readRawConfig } from "wrangler";
import { SlantwiseError } from "../../src/errors.ts";
import { outlook } from "../../src/node/check/outlook.ts";
import { readConfigFile, sourcesVariable } from "../../src/node/serve/config-file.ts";
import { loginNames, parseSource } from "../../src/ntrip/sources.ts";
import { isLoginSecret, type StreamEntry, streamLogins } from "../../src/workers/builder/streams/config.ts";
import { parseKeys } from "../../src/workers/edge/usage/keys.ts";
import { formatRegions } from "../../src/workers/shared/regions.ts";
import { ROOT } from "../build-cache.ts";
import { checkLogin, ensureResources, secretNames } from "./account.ts";
import { mustRun, type Wrangler } from "./wrangler.ts";

type Secrets = Readonly<Record<string, string | undefined>>;

export interface DeployOptions {
  readonly dryRun: boolean;
  readonly configFile?: string;
  /** Each secret that is given is set; the others stay as they are. */
  readonly secrets: Secrets;
  /** Which account, where the login has several. */
  readonly accountId?: string;
}

/** The parts of a wrangler file that deployment reads. */
interface WorkerFile {
  readonly name: string;
  readonly main: string;
  readonly vars?: object;
  readonly r2_buckets: readonly { readonly bucket_name: string }[];
  readonly queues?: { readonly consumers: readonly { readonly queue: string }[] };
}

const LEAST_TOKEN_LENGTH = 16;
const DRY_RUN_KV_ID = "0".repeat(32);

export function readWorkerFile(name: string): WorkerFile {
  return experimental_readRawConfig({ config: join(ROOT, name) }).rawConfig as WorkerFile;
}

function checkToken(token: string | undefined): void {
  if (!token || new RegExp(`^\\S{${LEAST_TOKEN_LENGTH},}$`).test(token)) return;
  throw new SlantwiseError(
    "bad-input",
    `OPERATOR_TOKEN must have at least ${LEAST_TOKEN_LENGTH} characters, and no blank`,
  );
}

/** The names of the logins that some configured caster would get. Any other stays on this machine, with a warning. */
function usedLoginNames(secrets: Secrets, entries: readonly StreamEntry[]): string[] {
  const hosts = entries.map(({ url }) => parseSource(url).host);
  const plain = entries.some(({ needsLogin }) => !needsLogin) ? ["NTRIP_USER", "NTRIP_PASSWORD"] : [];
  const used = [...new Set([...plain, ...hosts.flatMap((host) => Object.values(loginNames(host)))])];
  const unused = Object.keys(secrets).filter((name) => isLoginSecret(name) && secrets[name] && !used.includes(name));
  for (const name of unused) console.error(`warning: ${name} belongs to no configured caster, and is not uploaded`);
  return used;
}

/** The secrets go up with the code, in one version, so that none is ever reachable without them. */
function deployWorker(wrangler: Wrangler, workerFile: string, secrets: Secrets, names: readonly string[]): void {
  const given = names.filter((name) => secrets[name]);
  const args = ["deploy", "--config", workerFile];
  if (given.length === 0) return void mustRun(wrangler, { args, shown: true });
  // Only this user can open the folder.
  const folder = mkdtempSync(join(tmpdir(), "slantwise-secrets-"));
  try {
    const path = join(folder, "secrets.json");
    writeFileSync(path, JSON.stringify(secrets, given), { mode: 0o600 });
    mustRun(wrangler, { args: [...args, "--secrets-file", path], shown: true });
    console.error(`set ${given.join(", ")}`);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * Safe to run again at any point: it creates only what is missing, deletes nothing, and changes no tracked file.
 * Returns what the operator should expect of the deployment.
 */
export function deploy(
  { dryRun, configFile = join(ROOT, "slantwise.json"), secrets, accountId }: DeployOptions,
  wrangler: Wrangler,
): string {
  const read = readConfigFile(configFile);
  const { regions } = read.config;
  const [REGIONS, SOURCES] = [formatRegions(regions), sourcesVariable(read)];
  const entries = regions.flatMap(({ streams }) => streams);
  checkToken(secrets.OPERATOR_TOKEN);
  parseKeys(secrets);
  const givenLogins = streamLogins(secrets, entries);
  const [edge, builder] = ["wrangler.toml", "wrangler.builder.toml"].map(readWorkerFile);
  if (!dryRun) checkLogin(wrangler, accountId);
  const kvId = dryRun
    ? DRY_RUN_KV_ID
    : ensureResources(wrangler, {
        buckets: builder.r2_buckets.map(({ bucket_name }) => bucket_name),
        near: regions[0].centre,
        queues: builder.queues?.consumers.map(({ queue }) => queue) ?? [],
        namespace: `${edge.name}-grids`,
      });
  // The edge goes first: a new edge reads old blobs, but an old one may not read new.
  const workers = [
    { file: edge, vars: { REGIONS }, names: ["API_KEYS", "NAMED_KEYS"] },
    { file: builder, vars: { REGIONS, SOURCES }, names: ["OPERATOR_TOKEN", ...usedLoginNames(secrets, entries)] },
  ];
  mkdirSync(join(ROOT, ".wrangler"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, ".wrangler/deploy-"));
  const pathOf = ({ name }: WorkerFile): string => join(folder, `${name}.json`);
  try {
    for (const { file, vars, names } of workers) {
      const filledIn = {
        main: join(ROOT, file.main),
        vars: { ...file.vars, ...vars },
        kv_namespaces: [{ binding: "GRIDS", id: kvId }],
      };
      writeFileSync(pathOf(file), JSON.stringify({ ...file, ...filledIn }));
      if (dryRun) mustRun(wrangler, { args: ["deploy", "--config", pathOf(file), "--dry-run"], shown: true });
      else deployWorker(wrangler, pathOf(file), secrets, names);
    }
    // Logins that an earlier deployment set still count. Their names say all that matters here.
    const held = dryRun ? null : secretNames(wrangler, pathOf(builder));
    const users = held?.filter((name) => name.startsWith("NTRIP_USER")).map((name) => [name, "set"]);
    return outlook(read.config, users ? streamLogins(Object.fromEntries(users), entries) : givenLogins);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
