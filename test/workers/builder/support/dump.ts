// Stored data as JSON, in which bytes are `{ base64 }`.

/** A Durable Object's storage: the statements that make its tables, and its single values. */
export interface ObjectDump {
  readonly sql: readonly string[];
  readonly values: Readonly<Record<string, unknown>>;
}

export const withBytes = (value: unknown): unknown =>
  JSON.parse(JSON.stringify(value), (_, part) =>
    part?.base64 ? Uint8Array.from(atob(part.base64), (character) => character.charCodeAt(0)) : part,
  );
