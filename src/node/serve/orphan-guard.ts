// Miniflare stops workerd on every signal but SIGKILL, after which workerd would hold the ports and go on answering.
import { type ChildProcess, spawn } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import { basename } from "node:path";

let isWatching = false;

/** The shell's input is a pipe from this process, which the system closes however this process ends. */
function guard(workerd: ChildProcess): void {
  const shell = spawn("/bin/sh", ["-c", 'read -r _; kill -9 "$0"', String(workerd.pid)], {
    stdio: ["pipe", "ignore", "ignore"],
  });
  const stop = (): void => void shell.kill("SIGKILL");
  shell.on("error", () => {}).unref();
  process.once("exit", stop);
  workerd.once("exit", () => {
    process.off("exit", stop);
    stop();
  });
}

/** From now on, every workerd that this process starts ends with it. Windows does that by itself. */
export function guardAgainstOrphans(): void {
  if (isWatching || process.platform === "win32") return;
  isWatching = true;
  subscribe("child_process", (message) => {
    const { process: child } = message as { process: ChildProcess };
    child.once("spawn", () => basename(child.spawnfile) === "workerd" && guard(child));
  });
}
