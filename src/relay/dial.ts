import { connect as connectTcp, isIP } from "node:net";
import { connect as connectTls } from "node:tls";
import { NtripClient } from "../ntrip/client.ts";
import { localTurnstile } from "../ntrip/gate.ts";
import { bareHost, type Link } from "../ntrip/link.ts";
import type { NtripVersion } from "../ntrip/protocol.ts";
import type { Login, Source } from "../ntrip/sources.ts";
import { STREAM_TIMING, type StreamTiming } from "../ntrip/timing.ts";

function dial(source: Source): Link {
  const [host, { port }, isTls] = [bareHost(source), source, source.protocol === "ntrips"];
  const servername = isIP(host) ? undefined : host;
  const socket = isTls ? connectTls({ host, port, servername }) : connectTcp({ host, port });
  let chunks: AsyncIterator<Uint8Array> | undefined;
  return {
    opened: new Promise((resolve, reject) =>
      socket.once(isTls ? "secureConnect" : "connect", resolve).on("error", reject),
    ),
    async read(): Promise<Uint8Array | null> {
      chunks ??= socket[Symbol.asyncIterator]();
      return (await chunks.next()).value ?? null;
    },
    write: (text) => void socket.write(text),
    close: () => void socket.destroy(new Error("closed")),
  };
}

/** A client for one caster, on Node's sockets. */
export function nodeClient(login?: Login, version?: NtripVersion, timing: StreamTiming = STREAM_TIMING): NtripClient {
  return new NtripClient({ dial, turnstile: localTurnstile(timing), timing, login, version });
}
