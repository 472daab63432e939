import type { ByteReader } from "../../../formats/io/bytes.ts";

/** A value that was just read, if it is in range. NaN never is. */
export function within(reader: ByteReader, value: number, least: number, most: number, what: string): number {
  if (!(value >= least && value <= most)) throw reader.damaged(`${what} is out of range`);
  return value;
}
