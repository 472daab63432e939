import { spawn } from "node:child_process";
import { once } from "node:events";

/** Runs a command that ends in `serve`'s arguments, hands its address to `use` once it is ready, and then stops it. */
export async function withServe<Result>(
  [command, ...args]: readonly string[],
  cwd: string,
  use: (url: string) => Promise<Result> | Result,
): Promise<Result> {
  const child = spawn(command, [...args, "--port", "0"], { cwd });
  const closed = once(child, "close");
  let messages = "";
  child.stderr.on("data", (text) => (messages += text));
  try {
    const [first] = await Promise.race([once(child.stdout, "data"), closed]);
    const url = /^ready (\S+)/.exec(String(first))?.[1];
    if (!url) throw new Error(`\`${command} ${args.join(" ")}\` ended before it was ready:\n${messages}`);
    return await use(url);
  } finally {
    child.kill("SIGTERM");
    await closed;
  }
}
