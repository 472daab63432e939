export type ErrorCode =
  /** A file, blob or value is malformed. */
  | "bad-input"
  /** Well formed, but of a kind or version that this release does not read. */
  | "unsupported"
  /** Past a stated limit. */
  | "too-large"
  /** Something that the job needs was not supplied; the message says what. */
  | "missing-data"
  /** A server or store did not answer as it should. */
  | "unavailable";

/** Where the fault is: a file and line, or a field of a request. */
export interface ErrorPlace {
  readonly file?: string;
  readonly line?: number;
  readonly field?: string;
}

/** Every failure that a user can cause or cure. Any other exception is a bug. */
export class SlantwiseError extends Error {
  override readonly name: string = "SlantwiseError";
  readonly code: ErrorCode;
  /** The message without its file and line. */
  readonly reason: string;
  readonly place: ErrorPlace;

  constructor(code: ErrorCode, reason: string, place: ErrorPlace = {}) {
    const where = [place.file, place.line].filter((part) => part !== undefined).join(":");
    super(where ? `${where}: ${reason}` : reason);
    this.code = code;
    this.reason = reason;
    this.place = place;
  }
}
