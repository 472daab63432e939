import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { experimental_readRawConfig } from "wrangler";
import { SlantwiseError } from "../../src/errors.ts";
import { parseConfig } from "../../src/pipeline/archives/config.ts";
import { formatRegions } from "../../src/service/regions.ts";
import { ROOT } from "../build-cache.ts";
import type { Wrangler, WranglerCall } from "./wrangler.ts";

export interface DeployOptions {
  readonly dryRun: boolean;
  readonly configFile?: string;
  /** Each secret that is given is set; the others stay as they are. */
  readonly secrets: Readonly<Record<string, string | undefined>>;
}

/** The parts of a wrangler file that deployment reads. */
interface WorkerFile {
  readonly name: string;
  readonly main: string;
  readonly vars?: object;
  readonly r2_buckets: readonly { readonly bucket_name: string }[];
  readonly queues?: { readonly consumers: readonly { readonly queue: string }[] };
}

/** Cloudflare's limit on one variable. */
const MAX_VARIABLE_BYTES = 5000;
const LEAST_TOKEN_LENGTH = 16;
const DRY_RUN_KV_ID = "0".repeat(32);

export function readWorkerFile(name: string): WorkerFile {
  return experimental_readRawConfig({ config: join(ROOT, name) }).rawConfig as WorkerFile;
}

function mustRun(wrangler: Wrangler, call: WranglerCall): string {
  const { ok, stdout, stderr } = wrangler(call);
  if (ok) return stdout;
  throw new SlantwiseError("unavailable", `\`wrangler ${call.args.join(" ")}\` failed\n${stderr}`.trim());
}

/** Returns the namespace's id. */
function ensureNamespace(wrangler: Wrangler, title: string): string {
  const find = (): string | undefined => {
    const listing = mustRun(wrangler, { args: ["kv", "namespace", "list"] });
    const namespaces: { id: string; title: string }[] = JSON.parse(listing.slice(listing.search(/^\[/m)));
    return namespaces.find((namespace) => namespace.title === title)?.id;
  };
  const existing = find();
  if (existing) return existing;
  console.error(`creating KV namespace ${title}`);
  mustRun(wrangler, { args: ["kv", "namespace", "create", title] });
  const created = find();
  if (created) return created;
  throw new SlantwiseError("unavailable", `KV namespace ${title} was created but is not listed yet: run this again`);
}

function ensure(wrangler: Wrangler, kind: readonly string[], name: string): void {
  if (wrangler({ args: [...kind, "info", name] }).ok) return;
  console.error(`creating ${kind.join(" ")} ${name}`);
  mustRun(wrangler, { args: [...kind, "create", name] });
}

/** Returns the id of the KV namespace. */
function ensureResources(wrangler: Wrangler, edge: WorkerFile, builder: WorkerFile): string {
  if (!wrangler({ args: ["whoami", "--json"] }).ok) {
    throw new SlantwiseError("missing-data", "not logged in: run `npx wrangler login`, or set CLOUDFLARE_API_TOKEN");
  }
  for (const { bucket_name } of builder.r2_buckets) ensure(wrangler, ["r2", "bucket"], bucket_name);
  for (const { queue } of builder.queues?.consumers ?? []) ensure(wrangler, ["queues"], queue);
  return ensureNamespace(wrangler, `${edge.name}-grids`);
}

function readVariables(configFile: string): { REGIONS: string; SOURCES: string } {
  const json = readFileSync(configFile, "utf8");
  const REGIONS = formatRegions(parseConfig(json, configFile).regions);
  const SOURCES = JSON.stringify(JSON.parse(json.trimStart()));
  if (Buffer.byteLength(SOURCES) > MAX_VARIABLE_BYTES) {
    const reason = `it is over the ${MAX_VARIABLE_BYTES} bytes that a Worker's variable holds; shorter station names or "discover" save room`;
    throw new SlantwiseError("too-large", reason, { file: configFile });
  }
  return { REGIONS, SOURCES };
}

/** Safe to run again at any point: it creates only what is missing, deletes nothing, and changes no tracked file. */
export function deploy(
  { dryRun, configFile = join(ROOT, "slantwise.json"), secrets }: DeployOptions,
  wrangler: Wrangler,
): void {
  const { REGIONS, SOURCES } = readVariables(configFile);
  if (secrets.OPERATOR_TOKEN && !new RegExp(`^\\S{${LEAST_TOKEN_LENGTH},}$`).test(secrets.OPERATOR_TOKEN)) {
    throw new SlantwiseError(
      "bad-input",
      `OPERATOR_TOKEN must have at least ${LEAST_TOKEN_LENGTH} characters, and no blank`,
    );
  }
  const [edge, builder] = ["wrangler.toml", "wrangler.builder.toml"].map(readWorkerFile);
  const kvId = dryRun ? DRY_RUN_KV_ID : ensureResources(wrangler, edge, builder);
  // The edge goes first: a new edge reads old blobs, but an old one may not read new.
  const workers = [
    { file: edge, vars: { REGIONS }, secret: "API_KEYS" },
    { file: builder, vars: { REGIONS, SOURCES }, secret: "OPERATOR_TOKEN" },
  ];
  mkdirSync(join(ROOT, ".wrangler"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, ".wrangler/deploy-"));
  try {
    for (const { file, vars, secret } of workers) {
      const path = join(folder, `${file.name}.json`);
      const filledIn = {
        main: join(ROOT, file.main),
        vars: { ...file.vars, ...vars },
        kv_namespaces: [{ binding: "GRIDS", id: kvId }],
      };
      writeFileSync(path, JSON.stringify({ ...file, ...filledIn }));
      mustRun(wrangler, { args: ["deploy", "--config", path, ...(dryRun ? ["--dry-run"] : [])], shown: true });
      if (dryRun || !secrets[secret]) continue;
      mustRun(wrangler, { args: ["secret", "put", secret, "--config", path], input: secrets[secret] });
      console.error(`set ${secret} on ${file.name}`);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
