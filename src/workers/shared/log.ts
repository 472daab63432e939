export type LogLevel = "info" | "warn" | "error";

/** Flat values only, so that a request or an environment cannot be logged whole by accident. */
export type LogFields = Readonly<Record<string, string | number | boolean | null>>;

/**
 * Writes one line of JSON, whose fields Workers Logs indexes.
 * Never pass a receiver's position, a query string or a secret.
 */
export function log(level: LogLevel, event: string, fields: LogFields = {}): void {
  const line = JSON.stringify({ level, event, ...fields });
  if (level === "error") console.error(line);
  else console.log(line);
}

/** The message of anything thrown. */
export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
