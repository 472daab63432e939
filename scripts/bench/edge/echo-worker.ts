// The ceiling: what a request costs when its answer is already worked out, and has only to be written as JSON.
import { Hono } from "hono";

let answer: unknown;

export default new Hono()
  .put("/", async (context) => {
    answer = await context.req.json();
    return context.body(null);
  })
  .get("/v1/corrections", (context) => context.json(answer as object));
