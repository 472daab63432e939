import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { getSystemErrorMap } from "node:util";
import { SlantwiseError } from "../errors.ts";
import { printable } from "../formats/io/source.ts";

/** What Node adds to an error from the operating system. */
interface SystemError extends NodeJS.ErrnoException {
  readonly address?: string;
  readonly hostname?: string;
  readonly port?: number;
}

const CAUSES: Readonly<Record<string, string>> = {
  EACCES: "permission is denied",
  EADDRINUSE: "the port is in use: stop what holds it, or choose another",
  EADDRNOTAVAIL: "this machine has no such address",
  EAI_AGAIN: "the host's name could not be looked up: check the network",
  EBUSY: "another program is using it",
  ECONNREFUSED: "nothing is listening there",
  ECONNRESET: "the other end closed the connection",
  EDQUOT: "the disk quota is used up",
  EEXIST: "a file of that name is in the way",
  EFBIG: "the file would be larger than the system allows",
  EHOSTUNREACH: "there is no route to that host",
  EISDIR: "this is a folder, not a file",
  ELOOP: "its symbolic links run in a circle",
  EMFILE: "too many files are open: raise the limit with `ulimit -n`",
  ENAMETOOLONG: "the name is too long",
  ENETUNREACH: "the network is unreachable",
  ENOENT: "no such file or folder",
  ENOSPC: "the disk is full",
  ENOTDIR: "part of the path is a file, not a folder",
  ENOTFOUND: "no host has that name",
  EPERM: "permission is denied",
  EPIPE: "the other end has stopped reading",
  EROFS: "the disk is read-only",
  ETIMEDOUT: "there was no answer in time",
};

/** `fetch` and streams wrap the system's error, as a `cause` or in an AggregateError. */
export function systemErrorIn(error: unknown, depth = 0): SystemError | null {
  if (!(error instanceof Error) || depth > 4) return null;
  if ("syscall" in error) return error as SystemError;
  return systemErrorIn(error instanceof AggregateError ? error.errors[0] : error.cause, depth + 1);
}

function causeOf({ code = "", errno = 0, syscall = "" }: SystemError, path: string | undefined): string {
  if (code === "ENOENT" && syscall.startsWith("spawn")) return "this program is not installed";
  if (code === "ENOENT" && path && !existsSync(dirname(path))) return `the folder ${dirname(path)} does not exist`;
  return CAUSES[code] ?? getSystemErrorMap().get(errno)?.[1] ?? "the system refused it";
}

/**
 * An error from the operating system as a SlantwiseError in plain words; any other error as it is.
 * `path` is what the user typed, where the system was given another name or does not report one.
 */
export function plainError(error: unknown, path?: string): unknown {
  const system = error instanceof SlantwiseError ? null : systemErrorIn(error);
  if (!system) return error;
  const file = path ?? system.path;
  const host = [system.hostname ?? system.address, system.port].filter(Boolean).join(":");
  const code = system.code === "ENOENT" ? "missing-data" : "unavailable";
  return new SlantwiseError(code, causeOf(system, file), { file: file ?? (host || undefined) });
}

/** Code that runs on any platform cannot know Node's errors, and quotes them: `connect ECONNREFUSED 127.0.0.1:80`. */
const inPlainWords = (text: string): string =>
  text.replace(/\b(?:connect|getaddrinfo|read|write) (E[A-Z_]+)(?: [^\s,;)]+)?/g, (all, code) => CAUSES[code] ?? all);

/** What to tell the user of a failed command. Only a bug shows a stack, and only if SLANTWISE_DEBUG is set. */
export function describeFailure(error: unknown): string {
  const plain = plainError(error);
  if (plain instanceof SlantwiseError) return inPlainWords(plain.message).split("\n").map(printable).join("\n");
  if (process.env.SLANTWISE_DEBUG && error instanceof Error) return `internal error: ${error.stack}`;
  const text = printable(error instanceof Error ? error.message : String(error));
  return `internal error: ${text}. Please report it, with the output of the same command under SLANTWISE_DEBUG=1`;
}
