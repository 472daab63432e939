// Where `follow --nmea` sends its sentences.
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { SlantwiseError } from "../../errors.ts";
import { plainError } from "../failure.ts";
import { writeToDevice } from "./serial.ts";

export interface NmeaOutlet {
  write(sentences: string): void;
  close(): void;
}

/** A client that is this far behind would get old fixes as new ones, so it is dropped. */
const MAX_BACKLOG_BYTES = 16_384;

async function listening(host: string, port: number): Promise<NmeaOutlet> {
  const clients = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    clients.add(socket);
    // gpsd probes what it connects to, and those bytes are dropped.
    socket
      .resume()
      .on("error", () => {})
      .once("close", () => clients.delete(socket));
  });
  await once(server.listen(port, host), "listening");
  console.error(`NMEA at tcp://${host}:${(server.address() as AddressInfo).port}`);
  return {
    write(sentences): void {
      for (const socket of clients) {
        if (socket.writableLength > MAX_BACKLOG_BYTES) socket.destroy();
        else socket.write(sentences);
      }
    },
    close(): void {
      server.close();
      for (const socket of clients) socket.destroySoon();
    },
  };
}

/** `tcp://HOST:PORT` listens there, `-` is standard output, and anything else is a port or a file to add to. */
export async function openNmeaOutlet(target: string): Promise<NmeaOutlet> {
  const [, host, port] = /^tcp:\/\/\[?(.*?)\]?:(\d{1,5})$/.exec(target) ?? [];
  if (port && Number(port) < 65_536) return listening(host || "127.0.0.1", Number(port));
  if (target.includes("://"))
    throw new SlantwiseError("bad-input", "--nmea takes tcp://HOST:PORT, a port, a file or -");
  const write = (sentences: string): void => {
    try {
      if (target === "-") process.stdout.write(sentences);
      else writeToDevice(target, Buffer.from(sentences));
    } catch (error) {
      throw plainError(error, target);
    }
  };
  write("");
  return { write, close: () => {} };
}
