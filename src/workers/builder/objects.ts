// The builder's own objects in R2. Keys are content hashes, so writes are idempotent.
import type { GpsTime } from "../../gnss/time.ts";
import { pacedWrite } from "./pacing.ts";

export const packPrefix = (region: string): string => `observations/${region}/`;
export const productPrefix = (region: string): string => `products/${region}/`;
export const checkpointPrefix = (region: string): string => `checkpoints/${region}/`;

/** Of fixed width, so that keys sort by time. */
export const timeInKey = (time: GpsTime): string => String(Math.floor(time)).padStart(10, "0");

async function digestOf(bytes: Uint8Array): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 12);
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Stores `bytes` under `prefix` and their digest, and returns the key. */
export async function putByContent(bucket: R2Bucket, prefix: string, bytes: Uint8Array): Promise<string> {
  const key = prefix + (await digestOf(bytes));
  await pacedWrite(key, () => bucket.put(key, bytes));
  return key;
}

/** The part of a key that is the same for the same content, whichever region stored it. */
export const contentOf = (key: string): string => key.slice(key.lastIndexOf("/") + 1);
