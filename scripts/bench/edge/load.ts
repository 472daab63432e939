// A load generator that is light enough to keep workerd busy, and sends a different request each time.
import { connect } from "node:net";
import { workerdCpuS } from "../workerd-meter.ts";

const CONNECTIONS = 16;

/** Sends paths on one connection, each after the answer to the last, until `nextPath` has none. */
function drive(url: URL, nextPath: () => string | null): Promise<void> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: url.hostname, port: Number(url.port), noDelay: true });
    let [head, leftBytes] = ["", 0];
    const send = (): void => {
      const path = nextPath();
      if (path === null) socket.end(resolve);
      else socket.write(`GET ${path} HTTP/1.1\r\nHost: ${url.host}\r\n\r\n`);
    };
    socket.on("connect", send).on("error", reject);
    socket.on("data", (chunk: Buffer) => {
      if (leftBytes > 0) leftBytes -= chunk.length;
      else {
        head += chunk.toString("latin1");
        const end = head.indexOf("\r\n\r\n");
        if (end < 0) return;
        const length = /^content-length: (\d+)/im.exec(head)?.[1];
        if (!head.startsWith("HTTP/1.1 200") || !length) socket.destroy(new Error(`a request failed: ${head}`));
        [head, leftBytes] = ["", Number(length) - (head.length - end - 4)];
      }
      if (leftBytes === 0) send();
    });
  });
}

/** For each second of workerd's CPU time, which other programs on the machine hardly change. */
export async function requestsPerSecond(origin: string, count: number, pathOf: () => string): Promise<number> {
  const beforeS = workerdCpuS();
  let left = count;
  const nextPath = (): string | null => (left-- > 0 ? pathOf() : null);
  await Promise.all(Array.from({ length: CONNECTIONS }, () => drive(new URL(origin), nextPath)));
  return count / (workerdCpuS() - beforeS);
}
