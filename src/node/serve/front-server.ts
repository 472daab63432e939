// The public port of a self-hosted service. workerd's own sockets trust headers that only Cloudflare should set, and
// Miniflare's accept its control messages, so those stay on loopback behind this.
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, request, type ServerResponse } from "node:http";
import { type AddressInfo, isIP, isIPv6 } from "node:net";
import { pipeline } from "node:stream";

export interface FrontOptions {
  readonly host: string;
  readonly port: number;
  /** Take the caller's address from the last entry of `X-Forwarded-For`, which a proxy in front has added. */
  readonly trustProxy?: boolean;
  /** Only these paths are passed on. By default, all. */
  readonly paths?: RegExp;
}

export interface FrontServer {
  readonly url: string;
  close(): void;
}

const NOT_FORWARDED = /^(cf-|mf-|connection$|keep-alive$|upgrade$|proxy-|expect$)/;
const LOOPBACK_OF: Readonly<Record<string, string>> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

const forwardable = (headers: IncomingHttpHeaders): IncomingHttpHeaders =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !NOT_FORWARDED.test(name)));

function callerOf({ headers, socket }: IncomingMessage, trustProxy = false): string {
  const forwarded = trustProxy ? String(headers["x-forwarded-for"]).split(",").at(-1)?.trim() : undefined;
  return (forwarded && isIP(forwarded) ? forwarded : (socket.remoteAddress ?? "")).replace(/^::ffff:/, "");
}

function refuse(response: ServerResponse, status: number, code: string, title: string, detail: string): void {
  response.writeHead(status, { "content-type": "application/problem+json" });
  response.end(JSON.stringify({ type: "about:blank", title, status, code, detail }));
}

function forward(target: URL, options: FrontOptions, incoming: IncomingMessage, response: ServerResponse): void {
  const { method, url: path = "", headers } = incoming;
  // A path is normalised first, as workerd would.
  const { pathname } = new URL(`${target.origin}/${path.slice(1)}`);
  if (path[0] !== "/" || options.paths?.test(pathname) === false) {
    refuse(response, 404, "not-found", "Not Found", "there is no such route");
    return;
  }
  // A connection for each request: workerd may close a kept-alive one as idle while a filter step holds its thread.
  const outgoing = request(target, {
    method,
    path,
    agent: false,
    headers: { ...forwardable(headers), "cf-connecting-ip": callerOf(incoming, options.trustProxy) },
  });
  outgoing.once("response", (answer) => {
    response.writeHead(answer.statusCode ?? 502, forwardable(answer.headers)).flushHeaders();
    pipeline(answer, response, () => {});
  });
  outgoing.on("error", () => {
    if (!response.headersSent) refuse(response, 503, "unavailable", "Service Unavailable", "the Worker did not answer");
  });
  response.once("close", () => outgoing.destroy());
  incoming.pipe(outgoing);
}

/** Passes requests on to the Worker at `workerUrl`, with the caller's true address. Its `url` is one that can be opened. */
export async function startFront(workerUrl: string, options: FrontOptions): Promise<FrontServer> {
  const target = new URL(workerUrl);
  const server = createServer((incoming, response) => forward(target, options, incoming, response));
  await once(server.listen(options.port, options.host), "listening");
  const { address, port } = server.address() as AddressInfo;
  const host = LOOPBACK_OF[address] ?? address;
  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${port}`,
    close: () => server.close().closeAllConnections(),
  };
}
