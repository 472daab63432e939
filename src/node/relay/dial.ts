import { connect as connectTcp, isIP } from "node:net";
import { connect as connectTls } from "node:tls";
import { NtripClient } from "../../ntrip/client.ts";
import { bareHost, type Link } from "../../ntrip/link.ts";
import { reasonOf } from "../../ntrip/logging.ts";
import type { NtripVersion } from "../../ntrip/protocol.ts";
import { localLimiter, newLimiterState, ReconnectLimiter } from "../../ntrip/reconnect-limiter.ts";
import type { Login, NtripSource } from "../../ntrip/sources.ts";
import { STREAM_TIMING, type StreamTiming } from "../../ntrip/timing.ts";

/** By Node's code for the fault. */
const CAUSES: readonly (readonly [code: RegExp, cause: string])[] = [
  [/^ECONNREFUSED$/, "nothing listens on that port; check the port, and that the caster is up"],
  [/^ENOTFOUND$/, "no host has that name; check its spelling"],
  [/^EAI_/, "the name could not be looked up; check this machine's network"],
  [/^E(HOST|NET)(UNREACH|DOWN)$/, "there is no route to it; check this machine's network"],
  [/^ETIMEDOUT$/, "it does not answer; a firewall may block the port"],
  [/^E(CONNRESET|PIPE)$/, "the other side cut the connection"],
  [/^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/, "it does not speak TLS on that port; try ntrip://"],
];
const UNTRUSTED = /CERT|^UNABLE_TO_/;

/** A socket's fault in plain words. */
function explained(error: NodeJS.ErrnoException, { host, port }: NtripSource): Error {
  const code = error.code ?? "";
  const distrust = UNTRUSTED.test(code) ? `its certificate is not trusted (${error.message})` : null;
  const cause = CAUSES.find(([pattern]) => pattern.test(code))?.[1] ?? distrust ?? reasonOf(error);
  return new Error(`no connection to ${host}:${port}: ${cause}`);
}

function dial(source: NtripSource): Link {
  const [host, { port }, isTls] = [bareHost(source), source, source.protocol === "ntrips"];
  const servername = isIP(host) ? undefined : host;
  const socket = isTls ? connectTls({ host, port, servername }) : connectTcp({ host, port });
  let chunks: AsyncIterator<Uint8Array> | undefined;
  const fail = (error: Error): Promise<never> => Promise.reject(explained(error, source));
  return {
    opened: new Promise((resolve, reject) =>
      socket.once(isTls ? "secureConnect" : "connect", resolve).on("error", reject),
    ).catch(fail),
    async read(): Promise<Uint8Array | null> {
      chunks ??= socket[Symbol.asyncIterator]();
      return (await chunks.next().catch(fail)).value ?? null;
    },
    write: (text) => void socket.write(text),
    close: () => void socket.destroy(new Error("closed")),
  };
}

/** A client for one caster, on Node's sockets. */
export function nodeClient(
  login?: Login,
  version?: NtripVersion,
  timing: StreamTiming = STREAM_TIMING,
  limiter: ReconnectLimiter = new ReconnectLimiter(newLimiterState(), timing),
): NtripClient {
  return new NtripClient({ dial, limiter: localLimiter(limiter), timing, login, version });
}
