// Serial ports, set up with the system's `stty`, so that nothing native has to be installed.
import { spawnSync } from "node:child_process";
import { closeSync, constants, openSync, writeSync } from "node:fs";
import type { Readable } from "node:stream";
import { isatty, ReadStream } from "node:tty";
import { SlantwiseError } from "../../errors.ts";

/** Without these, opening a port waits for a modem's carrier, and may make it this process's terminal. */
const PORT_FLAGS = constants.O_NOCTTY | constants.O_NONBLOCK;

function stty(fd: number, path: string, ...settings: string[]): void {
  const { error, status, stderr } = spawnSync("stty", settings, { stdio: [fd, "ignore", "pipe"], encoding: "utf8" });
  if (error) throw error;
  if (status === 0) return;
  throw new SlantwiseError("unavailable", `the port cannot be set up: ${stderr.split("\n")[0]}`, { file: path });
}

/** Opens a port for reading only. Without `baud`, its speed stays as it is. */
export function readPort(path: string, baud?: number): Readable {
  const fd = openSync(path, constants.O_RDONLY | PORT_FLAGS);
  try {
    if (!isatty(fd)) throw new SlantwiseError("bad-input", "this device is no serial port", { file: path });
    // A port starts out echoing, which would send the receiver its own output.
    stty(fd, path, "raw", "-echo", "-iexten", "clocal", ...(baud ? [String(baud)] : []));
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  const port = new ReadStream(fd);
  // Node mostly reopens a terminal for itself, and then never closes the descriptor that it was given.
  if ((port as unknown as { _handle?: { fd?: number } })._handle?.fd !== fd) closeSync(fd);
  return port;
}

/** Sends bytes to a port, or adds them to a file. It opens afresh each time, so a receiver can be unplugged. */
export function writeToDevice(path: string, bytes: Uint8Array): void {
  // A file made in place of an unplugged device would keep the device from coming back.
  const creation = path.startsWith("/dev/") ? 0 : constants.O_CREAT;
  const fd = openSync(path, constants.O_WRONLY | constants.O_APPEND | PORT_FLAGS | creation);
  try {
    // Or the port would put a carriage return before every byte of 10.
    if (isatty(fd)) stty(fd, path, "-opost", "-echo");
    writeSync(fd, bytes);
  } finally {
    closeSync(fd);
  }
}
