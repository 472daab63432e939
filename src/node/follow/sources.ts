// Where a receiver's output comes from.
import { once } from "node:events";
import { createReadStream, statSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { SlantwiseError } from "../../errors.ts";
import { openFile } from "../../formats/open.ts";
import { fileFromPath, warnProblem } from "../files.ts";
import { readPort, writeToDevice } from "./serial.ts";

/** What is not a file must be destroyed, or it keeps the process alive. */
export type Chunks = AsyncIterable<Uint8Array> & { destroy?(): unknown };

export interface Source {
  readonly name: string;
  /** A file is read at once. A pipe comes as the receiver sends it, and ends. A link is opened again when it breaks. */
  readonly kind: "file" | "pipe" | "link";
  readonly isSerial?: boolean;
  open(): Promise<Chunks>;
  /** Sends bytes back to the receiver, over a link. `device` is the one of gpsd's that is meant. */
  send?(bytes: Uint8Array, device: string | null): void;
}

const GPSD_PORT = 2947;
const CONNECT_MS = 10_000;
/** After this much quiet the system checks that the other end is still there. */
const KEEP_ALIVE_MS = 15_000;

async function connectTo(host: string, port: number): Promise<Socket> {
  const socket = connect({ host, port, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS, timeout: CONNECT_MS });
  socket.once("timeout", () => socket.destroy(new SlantwiseError("unavailable", `${host}:${port}: no answer in time`)));
  await once(socket, "connect");
  socket.setTimeout(0);
  return socket;
}

function urlOf(text: string): URL | null {
  try {
    return new URL(text);
  } catch {
    return null;
  }
}

function networkSource(text: string, isRaw: boolean): Source {
  const url = urlOf(text);
  const isGpsd = url?.protocol === "gpsd:";
  if (!url || !(isGpsd || (url.protocol === "tcp:" && url.port))) {
    throw new SlantwiseError(
      "bad-input",
      `${text} is no source: give gpsd://HOST:PORT, tcp://HOST:PORT, a device, a file or -`,
    );
  }
  const host = url.hostname.replace(/^\[|\]$/g, "") || "localhost";
  const watch = {
    enable: true,
    // At level 2 gpsd passes on the receiver's own bytes.
    ...(isRaw ? { raw: 2 } : { json: true }),
    device: url.pathname.length > 1 ? url.pathname.replace("//", "/") : undefined,
  };
  let socket: Socket | undefined;
  return {
    name: text,
    kind: "link",
    async open(): Promise<Socket> {
      socket = await connectTo(host, Number(url.port || GPSD_PORT));
      if (isGpsd) socket.write(`?WATCH=${JSON.stringify(watch)};\n`);
      return socket;
    },
    send(bytes, device): void {
      const request = { path: device ?? undefined, hexdata: Buffer.from(bytes).toString("hex") };
      if (socket?.writable) socket.write(isGpsd ? `?DEVICE=${JSON.stringify(request)};\n` : bytes);
    },
  };
}

/** `gpsd://HOST:PORT`, `tcp://HOST:PORT`, a serial device, a named pipe, a file, or `-` for standard input. */
export function sourceOf(text: string, baud?: number, isRaw = false): Source {
  if (text === "-") return { name: "standard input", kind: "pipe", open: async () => process.stdin };
  if (/^[a-z]+:\/\//i.test(text)) return networkSource(text, isRaw);
  const stats = statSync(text, { throwIfNoEntry: false });
  if (!stats && /^[\w.-]+:\d+$/.test(text))
    throw new SlantwiseError("bad-input", `${text} is no file: give gpsd://${text}, or tcp://${text}`);
  if (stats?.isFIFO()) return { name: text, kind: "pipe", open: async () => createReadStream(text) };
  // A device that is not there may be about to be plugged in.
  if (stats ? stats.isCharacterDevice() : text.startsWith("/dev/")) {
    return {
      name: text,
      kind: "link",
      isSerial: true,
      open: async () => readPort(text, baud),
      send: (bytes) => writeToDevice(text, bytes),
    };
  }
  const file = fileFromPath(text);
  return { name: text, kind: "file", open: async () => (await openFile(file, warnProblem)).chunks };
}
