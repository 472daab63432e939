import { Hono } from "hono";
import { admit, admitAnyone, isGuarded, isNtrip, KEY_HEADER } from "./access.ts";
import type { Call, EdgeContext, EdgeEnv } from "./context.ts";
import { framesOf, holdFailures, logFailure, releaseFailures } from "./failure-log.ts";
import { cacheS, Grids, regionCaches } from "./grids.ts";
import { Meter } from "./meter.ts";
import { openApiDocument } from "./openapi/document.ts";
import { withExamples } from "./openapi/examples.ts";
import { Problem } from "./problem.ts";
import { postedFields, queryFields } from "./request.ts";
import { CORS_HEADERS, JSON_TYPE } from "./respond.ts";
import type { Route } from "./route.ts";
import { ROUTES } from "./routes/index.ts";
import { ntripTable } from "./routes/rtcm-stream.ts";
import { Memo } from "./stored/memo.ts";
import type { RegionCache } from "./stored/region-cache.ts";
import { Reports } from "./stored/region-reports.ts";
import { type ApiKey, parseKeys } from "./usage/keys.ts";
import { RequestUsage, Usage } from "./usage/usage.ts";
import { validated } from "./validate.ts";

export type EdgeApp = Hono<{ Bindings: EdgeEnv }>;

const PREFLIGHT_HEADERS = {
  ...CORS_HEADERS,
  "access-control-allow-methods": "GET, HEAD, POST",
  "access-control-allow-headers": `authorization, content-type, if-none-match, ${KEY_HEADER}`,
  "access-control-max-age": "86400",
};

function run(route: Route, call: Call): Response | Promise<Response> {
  if (route.method === "GET") return route.handle(validated(route.input, queryFields(call.request.url)), call);
  return postedFields(call.request.raw, route, call.meter).then((posted) =>
    route.handle(validated(route.input, posted), call),
  );
}

function unmatched({ req }: EdgeContext): Response {
  if (req.method === "OPTIONS") return new Response(null, { status: 204, headers: PREFLIGHT_HEADERS });
  const methods = ROUTES.filter(({ path }) => path === req.path).map(({ method }) => method);
  if (methods.length === 0)
    return new Problem(404, "there is no such route: /openapi.json lists them", { code: "unknown-route" }).toResponse();
  return new Problem(405, `this route takes ${methods.join(" and ")}`, {
    headers: { allow: methods.join(", ") },
  }).toResponse();
}

function problemOf(error: unknown, { req }: EdgeContext): Problem {
  const problem = Problem.from(error);
  if (problem) return problem;
  // The route's pattern alone: a path, a query string or a body may hold a position, and perhaps a key.
  logFailure("request-failed", error, {
    method: req.method,
    path: req.routePath,
    stack: error instanceof Error ? framesOf(error) : "",
  });
  return new Problem(500, "the service failed to answer; the fault has been logged");
}

/** Answers a request to a route, and counts it. Not async, so that a warm query waits for no promise. */
function serve(route: Route, context: EdgeContext, call: Call, keys: readonly ApiKey[]): Response | Promise<Response> {
  const { usage } = call;
  const startMs = Date.now();
  const finish = (response: Response): Response => {
    const nowMs = Date.now();
    usage.all.countRequest(route.path, response.status, nowMs - startMs);
    if (usage.quota) usage.describeQuota(response.headers);
    const report = usage.all.reportLater(nowMs);
    if (report) context.executionCtx.waitUntil(report);
    return response;
  };
  const refuse = (error: unknown): Response => {
    const problem = problemOf(error, context);
    usage.all.countError(route.path, problem.code);
    return finish(problem.toResponse());
  };
  try {
    const isOpen = route.open || !isGuarded(call.env);
    const answer = isOpen ? run(route, call) : admit(call, keys, route.unlimited).then(() => run(route, call));
    return answer instanceof Promise ? answer.then(finish, refuse) : finish(answer);
  } catch (error) {
    return refuse(error);
  }
}

/**
 * The public API. Keys and limits are checked inside each route's handler, not in middleware: Hono calls a lone handler
 * directly, which saves a promise for each query.
 */
export function createApp(): EdgeApp {
  const app: EdgeApp = new Hono({ strict: false });
  let isolate: { regions: RegionCache[]; reports: Reports; usage: Usage } | undefined;
  let keys: ApiKey[] = [];
  const description = new Memo<string>();

  function callOf({ req, env }: EdgeContext): Call {
    if (!isolate) {
      holdFailures(String(env.HOLD_LOGS) === "true");
      const regions = regionCaches(env);
      keys = parseKeys(env);
      isolate = { regions, reports: new Reports(env, regions), usage: new Usage(env.USAGE) };
    }
    const meter = new Meter();
    return {
      request: req,
      env,
      grids: new Grids(isolate.regions, meter),
      meter,
      reports: isolate.reports,
      usage: new RequestUsage(isolate.usage),
    };
  }

  for (const route of ROUTES) {
    app.on(route.method, route.path, (context: EdgeContext): Response | Promise<Response> => {
      releaseFailures(context.req.raw, route.path);
      const call = callOf(context);
      return serve(route, context, call, keys);
    });
  }
  app.get("/openapi.json", async (context: EdgeContext): Promise<Response> => {
    const call = callOf(context);
    const text = await description.get(call.meter, cacheS(call.env) * 1000, async () =>
      JSON.stringify(openApiDocument(await withExamples(ROUTES, call))),
    );
    return new Response(text, {
      headers: { "content-type": JSON_TYPE, "cache-control": "max-age=300", ...CORS_HEADERS },
    });
  });
  // Anyone but an NTRIP client gets the web page.
  app.get("/", async (context: EdgeContext, next) => {
    if (!isNtrip(context.req)) return next();
    const call = callOf(context);
    await admitAnyone(call);
    return ntripTable(call);
  });
  return app.notFound(unmatched).onError((error, context) => problemOf(error, context).toResponse());
}
