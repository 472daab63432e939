// The baseline: what a request costs when the handler does nothing.
import { Hono } from "hono";

export default new Hono().all("/v1/corrections", (context) => context.json({}));
