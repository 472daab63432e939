import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { SlantwiseError } from "../../src/errors.ts";
import { ROOT } from "../build-cache.ts";

export interface WranglerCall {
  readonly args: readonly string[];
  /** Let it speak to the operator directly, and keep no output. */
  readonly shown?: boolean;
}

export type Wrangler = (call: WranglerCall) => {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
};

export const runWrangler: Wrangler = ({ args, shown }) => {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [join(ROOT, "node_modules/wrangler/bin/wrangler.js"), ...args],
    {
      cwd: ROOT,
      encoding: "utf8",
      stdio: shown ? "inherit" : "pipe",
    },
  );
  return { ok: status === 0, stdout: stdout ?? "", stderr: stderr ?? "" };
};

export function mustRun(wrangler: Wrangler, call: WranglerCall): string {
  const { ok, stdout, stderr } = wrangler(call);
  if (ok) return stdout;
  throw new SlantwiseError("unavailable", `\`wrangler ${call.args.join(" ")}\` failed\n${stderr}`.trim());
}

/** The JSON that starts a line of wrangler's output, between its warnings. Null if there is none. */
export function jsonIn<Value>(output: string): Value | null {
  try {
    return JSON.parse(/^[[{]\s*(?:["{].*)?[\]}]$/ms.exec(output)?.[0] ?? "");
  } catch {
    return null;
  }
}
