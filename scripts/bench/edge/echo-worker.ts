// The ceiling: what a request costs when the text of its answer is finished already, and has only to be sent.
import { Hono } from "hono";

const headers = new Headers({
  "content-type": "application/json",
  "cache-control": "no-store",
  "access-control-allow-origin": "*",
});
let answer = "";

export default new Hono()
  .put("/", async (context) => {
    answer = await context.req.text();
    return context.body(null);
  })
  .get("/v1/corrections", () => new Response(answer, { headers }));
