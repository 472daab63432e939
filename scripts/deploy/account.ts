// The Cloudflare account: who is logged in, and the resources that both Workers share.
import { SlantwiseError } from "../../src/errors.ts";
import type { Place } from "../../src/gnss/frames.ts";
import { BUCKET_LOCATIONS, locationHint } from "../../src/workers/shared/location-hint.ts";
import { jsonIn, mustRun, type Wrangler } from "./wrangler.ts";

export interface Resources {
  readonly buckets: readonly string[];
  /** A new bucket is placed near this, and can never be moved. */
  readonly near: Place;
  readonly queues: readonly string[];
  readonly namespace: string;
}

interface Identity {
  readonly loggedIn?: boolean;
  readonly accounts?: readonly { readonly id: string; readonly name: string }[];
}

/** Throws unless there is a login, and it is clear which of its accounts is meant. */
export function checkLogin(wrangler: Wrangler, accountId: string | undefined): void {
  const { ok, stdout, stderr } = wrangler({ args: ["whoami", "--json"] });
  const { loggedIn, accounts = [] } = jsonIn<Identity>(stdout) ?? jsonIn<Identity>(stderr) ?? {};
  if (loggedIn === false) {
    throw new SlantwiseError("missing-data", "not logged in: run `npx wrangler login`, or set CLOUDFLARE_API_TOKEN");
  }
  if (!ok) {
    const said = `${stderr}\n${stdout}`.trim();
    throw new SlantwiseError("unavailable", `wrangler could not check the login. It said:\n${said}`);
  }
  const choices = accounts.map(({ id, name }) => `\n  ${id}  ${name}`).join("");
  if (!accountId && accounts.length > 1) {
    throw new SlantwiseError(
      "missing-data",
      `this login has several accounts: set CLOUDFLARE_ACCOUNT_ID to one of${choices}`,
    );
  }
  // A token may be good for an account that it has no right to list.
  if (accountId && accounts.length > 0 && !accounts.some(({ id }) => id === accountId)) {
    throw new SlantwiseError("bad-input", `CLOUDFLARE_ACCOUNT_ID is none of this login's accounts:${choices}`);
  }
}

/** Returns the namespace's id. */
function ensureNamespace(wrangler: Wrangler, title: string): string {
  const find = (): string | undefined => {
    const namespaces = jsonIn<{ id: string; title: string }[]>(
      mustRun(wrangler, { args: ["kv", "namespace", "list"] }),
    );
    if (!namespaces) throw new SlantwiseError("unavailable", "`wrangler kv namespace list` gave no list");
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

function ensure(wrangler: Wrangler, kind: readonly string[], name: string, ...options: string[]): void {
  if (wrangler({ args: [...kind, "info", name] }).ok) return;
  console.error(`creating ${kind.join(" ")} ${name}`);
  mustRun(wrangler, { args: [...kind, "create", name, ...options] });
}

/** Creates those that are missing, and returns the id of the KV namespace. */
export function ensureResources(wrangler: Wrangler, { buckets, near, queues, namespace }: Resources): string {
  const location = locationHint(near, BUCKET_LOCATIONS);
  for (const bucket of buckets) ensure(wrangler, ["r2", "bucket"], bucket, "--location", location);
  for (const queue of queues) ensure(wrangler, ["queues"], queue);
  return ensureNamespace(wrangler, namespace);
}

/** The names of a deployed Worker's secrets, or null if they cannot be had. */
export function secretNames(wrangler: Wrangler, workerFile: string): string[] | null {
  const { ok, stdout } = wrangler({ args: ["secret", "list", "--format", "json", "--config", workerFile] });
  return (ok && jsonIn<{ name: string }[]>(stdout)?.map(({ name }) => name)) || null;
}
