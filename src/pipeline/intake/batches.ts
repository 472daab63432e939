// Takes in one post from a relay: encoded batches, each after its length as a little-endian uint32.
import { SlantwiseError } from "../../errors.ts";
import { ByteReader } from "../../formats/io/bytes.ts";
import { decodeBatch } from "../../tomography/batch-codec.ts";
import { builderOf, type RegionContext } from "../env.ts";
import { acceptedSpan, Packer } from "./packer.ts";

/** Several hours of one station. A batch grows tenfold when decoded. */
const MAX_BATCH_BYTES = 1 << 20;
/** Each hour that a post touches is one write to R2. */
const MAX_HOURS = 48;

export interface BatchReceipt {
  readonly stations: number;
  readonly epochs: number;
  /** Why some epochs were not taken; null if all were. */
  readonly refusal: string | null;
}

async function take(context: RegionContext, body: Uint8Array): Promise<BatchReceipt> {
  const packer = new Packer(context, acceptedSpan(context));
  const reader = new ByteReader(body, "body");
  while (reader.remaining > 0) {
    const length = reader.u32();
    if (length > MAX_BATCH_BYTES) throw new SlantwiseError("too-large", `a batch is over ${MAX_BATCH_BYTES} bytes`);
    packer.add(decodeBatch(reader.bytes(length)));
    if (packer.hoursHeld > MAX_HOURS) throw new SlantwiseError("too-large", `a post spans over ${MAX_HOURS} hours`);
  }
  if (packer.epochsKept === 0) throw new SlantwiseError("bad-input", packer.refusal ?? "the body holds no epoch");
  await packer.deliver("stream");
  return { stations: packer.sightings.size, epochs: packer.epochsKept, refusal: packer.refusal };
}

/** Resolves only once the observations are durable. A SlantwiseError means that sending them again is no use. */
export async function takeBatches(context: RegionContext, body: Uint8Array): Promise<BatchReceipt> {
  try {
    const receipt = await take(context, body);
    if (receipt.refusal) await builderOf(context).reject("refused-batch", "relay", receipt.refusal);
    return receipt;
  } catch (error) {
    if (error instanceof SlantwiseError) await builderOf(context).reject("refused-batch", "relay", error.message);
    throw error;
  }
}
