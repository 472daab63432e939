import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "../build-cache.ts";

export interface WranglerCall {
  readonly args: readonly string[];
  /** Its standard input. Secrets go this way, and never on a command line. */
  readonly input?: string;
  /** Let it speak to the operator directly, and keep no output. */
  readonly shown?: boolean;
}

export type Wrangler = (call: WranglerCall) => {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
};

export const runWrangler: Wrangler = ({ args, input, shown }) => {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [join(ROOT, "node_modules/wrangler/bin/wrangler.js"), ...args],
    {
      cwd: ROOT,
      input,
      encoding: "utf8",
      stdio: shown ? "inherit" : "pipe",
    },
  );
  return { ok: status === 0, stdout: stdout ?? "", stderr: stderr ?? "" };
};
