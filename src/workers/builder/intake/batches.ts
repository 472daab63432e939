// Intake of stream data: batches of observations, and their ephemerides and maps.
import { SlantwiseError } from "../../../errors.ts";
import { ByteReader } from "../../../formats/io/bytes.ts";
import { encodeProducts } from "../../../formats/products/codec.ts";
import type { Products } from "../../../gnss/products.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import { decodeBatch } from "../../../observations/batch-codec.ts";
import { allFinished } from "../concurrency.ts";
import { builderOf } from "../env.ts";
import { acceptedSpan, Packer } from "./packer.ts";
import { allTargets, logReject, type TargetRegions } from "./target-regions.ts";

/** Several hours of one station. A batch grows tenfold when decoded. */
const MAX_BATCH_BYTES = 1 << 20;
/** Each hour that a post touches is one write to R2. */
const MAX_HOURS = 48;

export interface BatchReceipt {
  readonly stations: number;
  readonly epochs: number;
  /** Why some epochs were not taken; null if all were. */
  readonly refusal: string | null;
  /** The regions that got some of it. */
  readonly regions: readonly string[];
}

export function* batchesIn(body: Uint8Array): Generator<ObservationBatch> {
  const reader = new ByteReader(body, "body");
  while (reader.remaining > 0) {
    const length = reader.u32();
    if (length > MAX_BATCH_BYTES) throw new SlantwiseError("too-large", `a batch is over ${MAX_BATCH_BYTES} bytes`);
    yield decodeBatch(reader.bytes(length));
  }
}

async function take(targets: TargetRegions, batches: Iterable<ObservationBatch>): Promise<BatchReceipt> {
  const packer = new Packer(targets, acceptedSpan(targets));
  for (const batch of batches) {
    packer.add(batch);
    if (packer.hoursHeld > MAX_HOURS) throw new SlantwiseError("too-large", `a post spans over ${MAX_HOURS} hours`);
  }
  if (packer.epochsKept === 0) throw new SlantwiseError("bad-input", packer.refusal ?? "the body holds no epoch");
  await packer.deliver("stream");
  const { stations, epochsKept, refusal, regions } = packer;
  return { stations: stations.length, epochs: epochsKept, refusal, regions };
}

/**
 * Takes a post: encoded batches, each after its length as a little-endian uint32. Resolves only once they are durable.
 * A SlantwiseError means that a retry would fail too.
 */
export async function takeBatches(targets: TargetRegions, body: Uint8Array): Promise<BatchReceipt> {
  try {
    const receipt = await take(targets, batchesIn(body));
    if (receipt.refusal) await logReject(targets, receipt.regions, "refused-batch", "relay", receipt.refusal);
    return receipt;
  } catch (error) {
    if (error instanceof SlantwiseError) await logReject(targets, [], "refused-batch", "relay", error.message);
    throw error;
  }
}

/** Returns the regions that got them. Maps that come this way count as real-time ones. */
export async function takeStreamProducts(targets: TargetRegions, products: Products): Promise<string[]> {
  const [{ env }, regions, encoded] = [targets, allTargets(targets), encodeProducts(products)];
  await allFinished(regions.map((region) => builderOf({ env, region }).acceptStreamProducts(encoded)));
  return regions.map(({ name }) => name);
}
