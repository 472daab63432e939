// One file over HTTP, resumed where an earlier run stopped.
import { existsSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { SlantwiseError } from "../../errors.ts";
import { checkFileSize } from "../../formats/io/limits.ts";
import { plainError } from "../failure.ts";

const TRIES = 3;
/** The file is not there. A bucket that cannot be listed says 403. */
const ABSENT = [403, 404, 410];

/** A reply that another try would not change. */
class Refusal extends Error {}

async function transfer(url: string, part: string, timeoutS: number): Promise<boolean> {
  const validatorFile = `${part}.validator`;
  // Without a validator, the rest might be of another version of the file.
  const heldBytes = existsSync(validatorFile) ? (statSync(part, { throwIfNoEntry: false })?.size ?? 0) : 0;
  const headers = new Headers({ "user-agent": "slantwise (fetch)", "accept-encoding": "identity" });
  if (heldBytes > 0) {
    headers.set("range", `bytes=${heldBytes}-`);
    headers.set("if-range", readFileSync(validatorFile, "utf8"));
  }
  const stopper = new AbortController();
  const stall = setTimeout(() => stopper.abort(new Error(`nothing came for ${timeoutS} s`)), 1000 * timeoutS);
  try {
    const { status, headers: reply, body } = await fetch(url, { headers, signal: stopper.signal });
    if (ABSENT.includes(status)) return false;
    const isRest = status === 206 && reply.get("content-range")?.startsWith(`bytes ${heldBytes}-`);
    if (!body || !(status === 200 || isRest)) {
      if (status === 206 || status === 416) rmSync(validatorFile, { force: true });
      throw new (status < 500 && status !== 206 && status !== 416 ? Refusal : Error)(`HTTP ${status}`);
    }
    if (!isRest) rmSync(validatorFile, { force: true });
    const file = await open(part, isRest ? "a" : "w");
    const validator = reply.get("etag")?.match(/^".*"$/)?.[0] ?? reply.get("last-modified");
    if (validator) writeFileSync(validatorFile, validator);
    try {
      let bytes = isRest ? heldBytes : 0;
      for await (const chunk of body) {
        stall.refresh();
        bytes += chunk.length;
        checkFileSize(url, bytes);
        await file.appendFile(chunk);
      }
    } finally {
      await file.close();
    }
    rmSync(validatorFile, { force: true });
    return true;
  } finally {
    clearTimeout(stall);
    stopper.abort();
  }
}

/** False if the archive has no such file. After a failure, what came stays beside `path` for the next call. */
export async function download(url: string, path: string, timeoutS: number): Promise<boolean> {
  const part = `${path}.part`;
  for (let triesLeft = TRIES; ; triesLeft--) {
    try {
      if (!(await transfer(url, part, timeoutS))) return false;
      renameSync(part, path);
      return true;
    } catch (cause) {
      if (triesLeft > 1 && !(cause instanceof Refusal || cause instanceof SlantwiseError)) continue;
      const error = plainError(cause) as Error;
      if (error instanceof SlantwiseError) throw error;
      const reason = error.message === "terminated" ? "the download broke off" : error.message;
      throw new SlantwiseError("unavailable", reason, { file: url });
    }
  }
}
