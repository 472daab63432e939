import { type LogFields, type LogLevel, messageOf } from "../service/log.ts";

/** Takes the relay's events. No field ever holds a secret. */
export type Logger = (level: LogLevel, event: string, fields: LogFields) => void;

/** The cause of a network failure. fetch wraps it, and a host with several addresses gives an error with no message. */
export function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) return error.errors.map(reasonOf).join("; ");
  return error instanceof Error && error.cause ? reasonOf(error.cause) : messageOf(error);
}
