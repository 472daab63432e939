// The operator's routes. Every one needs the bearer secret, and with none set they are all closed.
import { type IRequestStrict, IttyRouter } from "itty-router";
import { type ErrorCode, SlantwiseError } from "../../errors.ts";
import { ChunkReader } from "../../formats/io/chunk-reader.ts";
import { decodeProducts } from "../../formats/products/codec.ts";
import { parseTime, TIME_HINT } from "../../gnss/parse.ts";
import { formatUtc } from "../../gnss/time.ts";
import { log, messageOf } from "../shared/log.ts";
import { bearerToken, matchesSecret } from "../shared/secrets.ts";
import { SETTLING_S } from "../shared/store.ts";
import { withChunks } from "./body.ts";
import { type BuilderEnv, builderOf, type RegionContext, regionContext } from "./env.ts";
import { takeBatches, takeStreamProducts } from "./intake/batches.ts";
import { takeFile } from "./intake/files.ts";
import { type TargetRegions, targetRegionsOf } from "./intake/target-regions.ts";

/** For the bodies that are held whole. Files stream, and have the readers' limits. */
const MAX_POST_BYTES = 8 << 20;
const MAX_NAME_LENGTH = 255;

const STATUS_OF: Readonly<Record<ErrorCode, number>> = {
  "bad-input": 400,
  unsupported: 415,
  "too-large": 413,
  "missing-data": 422,
  unavailable: 503,
};

/** An RFC 9457 problem document. */
function problem(status: number, detail: string, more: object = {}, headers: Record<string, string> = {}): Response {
  const body = JSON.stringify({ type: "about:blank", status, detail, ...more });
  return new Response(body, { status, headers: { "content-type": "application/problem+json", ...headers } });
}

const badField = (field: string, reason: string): SlantwiseError =>
  new SlantwiseError("bad-input", `${field}: ${reason}`, { field });

/** With no `region`, input is for every region that can use it, and the rest for the first. A misspelt name is refused. */
function readQuery<Name extends string>(
  { url }: Request,
  env: BuilderEnv,
  ...names: Name[]
): { context: RegionContext; targets: TargetRegions } & Partial<Record<Name, string>> {
  const { region, ...others } = Object.fromEntries(new URL(url).searchParams);
  const unknown = Object.keys(others).find((name) => !names.includes(name as Name));
  if (unknown !== undefined)
    throw badField(unknown, `no such parameter; there are: ${["region", ...names].join(", ")}`);
  return {
    ...(others as Partial<Record<Name, string>>),
    context: regionContext(env, region),
    targets: targetRegionsOf(env, region),
  };
}

function readBody({ body }: Request): Promise<Uint8Array> {
  return withChunks(body, async (chunks) => {
    const bytes = await new ChunkReader(chunks).take(MAX_POST_BYTES + 1);
    if (bytes.length <= MAX_POST_BYTES) return bytes;
    throw new SlantwiseError("too-large", `the body is over ${MAX_POST_BYTES} bytes`);
  });
}

async function requireOperator(request: Request, { OPERATOR_TOKEN }: BuilderEnv): Promise<Response | undefined> {
  if (!OPERATOR_TOKEN) return problem(403, "the operator routes are closed, since no OPERATOR_TOKEN is set");
  if (await matchesSecret(bearerToken(request.headers.get("authorization")), [OPERATOR_TOKEN])) return undefined;
  return problem(401, "send the operator token as `Authorization: Bearer …`", {}, { "www-authenticate": "Bearer" });
}

async function uploadFile(request: Request, env: BuilderEnv): Promise<Response> {
  const { targets, name = "upload", kind, captureDate } = readQuery(request, env, "name", "kind", "captureDate");
  if (name.length > MAX_NAME_LENGTH) throw badField("name", `give at most ${MAX_NAME_LENGTH} characters`);
  if (kind !== undefined && kind !== "observations" && kind !== "products") {
    throw badField("kind", "give observations or products");
  }
  const date = captureDate === undefined ? undefined : parseTime(captureDate);
  if (date === null) throw badField("captureDate", `give ${TIME_HINT}`);
  const options = { kind, captureDate: date } as const;
  return Response.json(await withChunks(request.body, (chunks) => takeFile(targets, { name, chunks }, options)));
}

async function postBatches(request: Request, env: BuilderEnv): Promise<Response> {
  return Response.json(await takeBatches(readQuery(request, env).targets, await readBody(request)));
}

async function postProducts(request: Request, env: BuilderEnv): Promise<Response> {
  const { targets } = readQuery(request, env);
  const products = decodeProducts(await readBody(request));
  return Response.json({
    ephemerides: products.ephemerides.length,
    regions: await takeStreamProducts(targets, products),
  });
}

async function forceRebuild(request: Request, env: BuilderEnv): Promise<Response> {
  const { context, hours = "0" } = readQuery(request, env, "hours");
  const repeatS = hours === "all" ? hours : 3600 * Number(hours);
  if (repeatS !== "all" && !(repeatS >= 0 && repeatS <= SETTLING_S)) {
    throw badField("hours", `give a number from 0 to ${SETTLING_S / 3600}, or all`);
  }
  await builderOf(context).rebuild(repeatS);
  return Response.json({ region: context.region.name, started: true }, { status: 202 });
}

async function listRejects(request: Request, env: BuilderEnv): Promise<Response> {
  const rejects = await builderOf(readQuery(request, env).context).rejects();
  return Response.json({ rejects: rejects.map((reject) => ({ ...reject, time: formatUtc(reject.time) })) });
}

async function showStatus(request: Request, env: BuilderEnv): Promise<Response> {
  return Response.json(await builderOf(readQuery(request, env).context).status());
}

const router = IttyRouter<IRequestStrict, [BuilderEnv], Response>()
  .all("*", requireOperator)
  .post("/v1/files", uploadFile)
  .post("/v1/batches", postBatches)
  .post("/v1/products", postProducts)
  .post("/v1/rebuild", forceRebuild)
  .get("/v1/rejects", listRejects)
  .get("/v1/status", showStatus)
  .all("*", () =>
    problem(404, "there are POST /v1/files, batches, products and rebuild, and GET /v1/rejects and status"),
  );

export async function handleRequest(request: Request, env: BuilderEnv): Promise<Response> {
  try {
    return await router.fetch(request, env);
  } catch (error) {
    if (error instanceof SlantwiseError) {
      return problem(STATUS_OF[error.code], error.message, { code: error.code, reason: error.reason, ...error.place });
    }
    log("error", "request-failed", { path: new URL(request.url).pathname, reason: messageOf(error) });
    return problem(503, `the request could not be finished, and may be sent again: ${messageOf(error)}`);
  }
}
