import { SlantwiseError } from "../../errors.ts";
import { ArchiveClient, type Download, type Reply } from "../../workers/builder/archives/client.ts";
import { describeFailure, plainError } from "../failure.ts";

/** What came of trying one address. */
export interface Finding {
  readonly verdict: "ok" | "failed";
  readonly address: string;
  /** In plain words: what was found, or what is wrong. */
  readonly detail: string;
}

export const wrong = (reason: string): SlantwiseError => new SlantwiseError("unavailable", reason);

/** Runs a trial that gives a sentence or throws. */
export async function findingOf(address: string, trial: () => Promise<string>): Promise<Finding> {
  try {
    return { verdict: "ok", address, detail: await trial() };
  } catch (error) {
    return { verdict: "failed", address, detail: describeFailure(error) };
  }
}

/** A new client for each trial, so that one address's failure pauses no other. */
export const newClient = (timeoutS: number): ArchiveClient => new ArchiveClient(new Map(), timeoutS);

export function describeMiss(miss: Exclude<Reply, Download>, what: string): string {
  if (miss.kind === "paused") return "the archive asks for fewer requests: try again later";
  if (miss.kind !== "failed") return `the archive has no ${what}: the address may have changed`;
  const cause = plainError(miss.cause);
  if (cause instanceof SlantwiseError) return cause.message;
  if (/HTTP 40[13]$/.test(miss.failure)) return `${miss.failure}: the archive wants a login, or refuses this machine`;
  return /timeout/i.test(miss.failure) ? `${miss.failure}: raise timeoutSeconds if it is only slow` : miss.failure;
}

/** Hands the download to `read`, and throws in plain words if there is none or it breaks off. */
export async function withDownload(
  url: string,
  timeoutS: number,
  read: (file: Download) => Promise<string>,
): Promise<string> {
  const reply = await newClient(timeoutS).get(url);
  if (reply.kind !== "download") throw wrong(describeMiss(reply, `file ${new URL(url).pathname}`));
  const reading = read(reply);
  await reading.catch(() => {});
  if (reply.failure !== null) throw wrong(reply.failure);
  return reading;
}
