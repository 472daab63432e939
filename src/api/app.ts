import { Hono } from "hono";
import { admit, isGuarded, KEY_HEADER } from "./access.ts";
import type { Call, EdgeContext, EdgeEnv } from "./context.ts";
import { framesOf, holdFailures, logFailure, releaseFailures } from "./failure-log.ts";
import { Grids, regionCaches } from "./grids.ts";
import { Meter } from "./meter.ts";
import { openApiDocument } from "./openapi.ts";
import { Problem } from "./problem.ts";
import type { RegionCache } from "./region-cache.ts";
import { postedFields, queryFields } from "./request.ts";
import { CORS_HEADERS, JSON_TYPE } from "./respond.ts";
import type { Route } from "./route.ts";
import { ROUTES } from "./routes/index.ts";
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
  if (methods.length === 0) return new Problem(404, "there is no such route: /openapi.json lists them").toResponse();
  return new Problem(405, `this route takes ${methods.join(" and ")}`, {
    headers: { allow: methods.join(", ") },
  }).toResponse();
}

function failed(error: Error, { req }: EdgeContext): Response {
  const problem = Problem.from(error);
  if (problem) return problem.toResponse();
  // The route's pattern alone: a path, a query string or a body may hold a position, and perhaps a key.
  logFailure("request-failed", error, { method: req.method, path: req.routePath, stack: framesOf(error) });
  return new Problem(500, "the service failed to answer; the fault has been logged").toResponse();
}

/**
 * The public API. It has no middleware: with one handler to a route, Hono calls it directly,
 * and a warm query is answered without a single promise.
 */
export function createApp(): EdgeApp {
  const app: EdgeApp = new Hono({ strict: false });
  let regions: RegionCache[] | undefined;
  let description: string | undefined;

  for (const route of ROUTES) {
    app.on(route.method, route.path, ({ req, env }: EdgeContext): Response | Promise<Response> => {
      if (!regions) holdFailures(String(env.HOLD_LOGS) === "true");
      releaseFailures(req.raw, route.path);
      regions ??= regionCaches(env);
      const meter = new Meter();
      const call = { request: req, env, grids: new Grids(regions, meter), meter };
      return route.open || !isGuarded(env) ? run(route, call) : admit(call).then(() => run(route, call));
    });
  }
  app.get("/openapi.json", () => {
    description ??= JSON.stringify(openApiDocument(ROUTES));
    return new Response(description, {
      headers: { "content-type": JSON_TYPE, "cache-control": "max-age=300", ...CORS_HEADERS },
    });
  });
  return app.notFound(unmatched).onError(failed);
}
