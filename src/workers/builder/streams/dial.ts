// The builder's sockets.
import { bareHost, type Dial, type Link } from "../../../ntrip/link.ts";
import type { NtripSource } from "../../../ntrip/sources.ts";

export type Connect = (address: SocketAddress, options: SocketOptions) => Socket;

/** Cloudflare's error for a port on which it allows only HTTP requests. */
const USE_FETCH = /consider using fetch/i;
const ignore = (): void => {};

interface Channel {
  readonly chunks: Promise<ReadableStreamDefaultReader<Uint8Array>>;
  write(text: string): void;
  close(): void;
}

function overSocket(socket: Socket): Channel {
  const [reader, writer] = [socket.readable.getReader(), socket.writable.getWriter()];
  socket.closed.catch(ignore);
  return {
    chunks: Promise.resolve(reader),
    write: (text) => void writer.write(new TextEncoder().encode(text)).catch(ignore),
    close: () => void socket.close().catch(ignore),
  };
}

/** NTRIP 2 is HTTP. The first text written is sent as a request, and the response is read as it was on the wire. */
function overFetch({ protocol, host, port }: NtripSource): Channel {
  const stopper = new AbortController();
  let send: (request: string) => void = ignore;
  const chunks = new Promise<string>((resolve) => {
    send = resolve;
  }).then(async (request) => {
    const [first, ...lines] = request.trim().split("\r\n");
    const headers = lines.map((line) => line.split(/: (.*)/, 2)).filter(([name]) => !/^(Host|Connection)$/.test(name));
    const url = `${protocol === "ntrips" ? "https" : "http"}://${host}:${port}${first.split(" ")[1]}`;
    // A redirect would take the login to another host.
    const options = { headers, redirect: "manual", cache: "no-store", signal: stopper.signal } as const;
    const response = await fetch(url, options);
    const head = `HTTP/1.1 ${response.status}\r\nContent-Type: ${response.headers.get("content-type") ?? ""}\r\n\r\n`;
    const start = (stream: TransformStreamDefaultController): void => stream.enqueue(new TextEncoder().encode(head));
    return (response.body ?? new Blob([]).stream()).pipeThrough(new TransformStream({ start })).getReader();
  });
  return { chunks, write: (text) => send(text), close: () => stopper.abort() };
}

export function dialWith(connect: Connect): Dial {
  return (source): Link => {
    let channel: Channel | undefined;
    let isClosed = false;
    /** Settles what is being awaited: a socket that is closed while it connects does not. */
    let interrupt: (error: Error) => void = ignore;
    const untilClosed = <Result>(step: () => Promise<Result>): Promise<Result> =>
      new Promise((resolve, reject) => {
        interrupt = reject;
        if (isClosed) reject(new Error("closed"));
        else step().then(resolve, reject);
      });
    const open = async (): Promise<void> => {
      try {
        const secureTransport = source.protocol === "ntrips" ? "on" : "off";
        const socket = connect(
          { hostname: bareHost(source), port: source.port },
          { secureTransport, allowHalfOpen: false },
        );
        channel = overSocket(socket);
        await socket.opened;
      } catch (error) {
        if (isClosed || source.protocol === "tcp" || !USE_FETCH.test(String(error))) throw explained(error, source);
        channel?.close();
        channel = overFetch(source);
      }
    };
    return {
      opened: untilClosed(open),
      read: () => untilClosed(async () => (await (await channel?.chunks)?.read())?.value ?? null),
      write: (text) => channel?.write(text),
      close(): void {
        if (isClosed) return;
        isClosed = true;
        interrupt(new Error("closed"));
        channel?.close();
      },
    };
  };
}

/** The runtime hides most causes behind "internal error". */
function explained(error: unknown, { host, port, protocol }: NtripSource): Error {
  const causes = `the name, the port${protocol === "ntrips" ? ", the certificate" : ""}, and that the address is public`;
  const said = error instanceof Error && !/internal error/i.test(error.message) ? ` (${error.message})` : "";
  return new Error(`no connection to ${host}:${port}${said}; check ${causes}`);
}
