import { once } from "node:events";
import { createServer, request } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { startFront } from "../../../src/node/serve/front-server.ts";

/** A front before a server that answers with what it was sent, and keeps `/stream` open. */
async function front(options = {}) {
  const worker = createServer(async (incoming, response) => {
    if (incoming.url === "/stream") return void response.write("first");
    response.end(JSON.stringify({ headers: incoming.headers, body: (await incoming.toArray()).join("") }));
  });
  await once(worker.listen(0, "127.0.0.1"), "listening");
  const { url, close } = await startFront(`http://127.0.0.1:${worker.address().port}`, {
    host: "127.0.0.1",
    port: 0,
    ...options,
  });
  onTestFinished(() => [close(), worker.close()]);
  return { url, worker };
}
const CLAIMS = { "cf-connecting-ip": "10.0.0.1", "mf-cf-blob": "{}", "x-forwarded-for": "10.0.0.2, 10.0.0.3" };
const echoed = async (url, init) => (await fetch(url, init)).json();

test("the Worker gets the body and the caller's true address, and none of the platform's headers", async () => {
  const { headers, body } = await echoed((await front()).url, { method: "POST", body: "{}", headers: CLAIMS });
  expect([body, headers["cf-connecting-ip"], headers["mf-cf-blob"]]).toEqual(["{}", "127.0.0.1", undefined]);
});

test("behind a proxy the caller is the address that the proxy added", async () => {
  const { url } = await front({ trustProxy: true });
  expect((await echoed(url, { headers: CLAIMS })).headers["cf-connecting-ip"]).toBe("10.0.0.3");
  expect((await echoed(url)).headers["cf-connecting-ip"]).toBe("127.0.0.1");
});

test("only the paths that are named are passed on", async () => {
  const { url } = await front({ paths: /^\/v1\// });
  const statusOf = async (path) => (await once(request(url, { path }).end(), "response"))[0].resume().statusCode;
  expect(await Promise.all(["/v1/status", "/other", "/v1/../other", "//v1/"].map(statusOf))).toEqual([
    200, 404, 404, 404,
  ]);
});

test("a stream flows at once, and ends at the Worker when the caller leaves; a Worker that is gone gives 503", async () => {
  const { url, worker } = await front();
  const closed = once(worker, "request").then(([, response]) => once(response, "close"));
  const reader = (await fetch(`${url}/stream`)).body.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toBe("first");
  await reader.cancel();
  await closed;
  await once(worker.close(), "close");
  expect(await echoed(url)).toMatchObject({ status: 503, code: "unavailable" });
});
