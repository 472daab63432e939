// Damaged blobs, batches and product sets. Most get a fresh checksum, so that the damage reaches the decoder.

import { readFileSync } from "node:fs";
import { decodeGrid, encodeGrid } from "../../src/corrections/grid/blob.ts";
import { ByteWriter } from "../../src/formats/io/bytes.ts";
import { crc32 } from "../../src/formats/io/crc32.ts";
import { decodeProducts, encodeProducts } from "../../src/formats/products/codec.ts";
import { formatUtc } from "../../src/gnss/time.ts";
import type { ObservationBatch } from "../../src/observations/batch.ts";
import { decodeBatch, encodeBatch } from "../../src/observations/batch-codec.ts";
import { Reducer } from "../../src/observations/reduce.ts";
import { RangeFilter } from "../../src/ranges/filter.ts";
import { decodePack, encodePack, entriesOf } from "../../src/workers/builder/intake/pack.ts";
import { type Corpus, EPOCH } from "./corpus.ts";
import type { Dice } from "./dice.ts";
import { mutate } from "./mutate.ts";
import { checkAnswer, edgeHolding } from "./route-targets.ts";
import { applySsr, ssrMessages, ssrProducts } from "./ssr-target.ts";
import { checkFinite, type Target, type Trial, unlessRefused } from "./target.ts";

const CHECKSUM_BYTES = 4;

function damaged(bytes: Uint8Array, dice: Dice): Uint8Array {
  if (dice.chance(0.1)) return mutate(bytes, dice, false);
  const body = mutate(bytes.subarray(0, -CHECKSUM_BYTES), dice, false);
  return new ByteWriter().bytes(body).u32(crc32(body)).finish();
}

function storedTarget(
  name: string,
  encode: (corpus: Corpus) => Uint8Array,
  use: (bytes: Uint8Array) => unknown,
): Target {
  let sound: Uint8Array | undefined;
  return {
    name,
    trial(corpus, dice): Trial {
      sound ??= encode(corpus);
      const input = damaged(sound, dice);
      return { input, run: () => unlessRefused(() => use(input)) };
    },
  };
}

function batchOf({ epochs }: Corpus): ObservationBatch {
  const reducer = new Reducer("S001");
  for (const epoch of epochs) reducer.push(epoch);
  return reducer.take();
}

function productsOf({ products, grid }: Corpus): Uint8Array {
  return encodeProducts({
    ...products,
    ephemerides: products.ephemerides.slice(0, 3),
    orbitSamples: [{ id: "G01", time: EPOCH, positionM: { x: 26_560e3, y: 0, z: 0 }, clockS: 1e-5 }],
    codeBiases: [{ id: "G01", first: "C1C", second: "C2W", biasNs: 1.5, from: EPOCH, to: null }],
    tecMaps: grid.globalMaps.slice(0, 1),
  });
}

/** A blob that opens must also answer. */
async function useBlob(bytes: Uint8Array, fields = ""): Promise<void> {
  checkFinite(decodeGrid(bytes), /globalMaps.tecu$/);
  await checkAnswer(await edgeHolding(bytes)(`/v1/corrections?lat=50&lon=10&time=${formatUtc(EPOCH)}${fields}`));
}

const fixture = (name: string): Uint8Array => readFileSync(`${import.meta.dirname}/../../test/fixtures/${name}`);

export const STORED_TARGETS: readonly Target[] = [
  storedTarget(
    "ranges-blob",
    () => fixture("grid-v1-ranges.bin"),
    (bytes) => useBlob(bytes, "&ranges=true"),
  ),
  storedTarget(
    "range-checkpoint",
    () => fixture("range-checkpoint-v1.bin"),
    (bytes) => RangeFilter.restore(bytes),
  ),
  storedTarget("blob", ({ grid }) => encodeGrid(grid), useBlob),
  storedTarget(
    "pack",
    (corpus) => encodePack(entriesOf(batchOf(corpus))),
    (bytes) => decodePack(bytes).map(({ batch }) => decodeBatch(batch)),
  ),
  storedTarget(
    "batch",
    (corpus) => encodeBatch(batchOf(corpus)),
    (bytes) => checkFinite(decodeBatch(bytes), /wideLane/),
  ),
  storedTarget("products", productsOf, (bytes) => checkFinite(decodeProducts(bytes), /[tT]ecu$/)),
  storedTarget(
    "ssr-products",
    ({ products }) => encodeProducts(ssrProducts(products, ssrMessages(products, "rtcm"))),
    (bytes) => applySsr(decodeProducts(bytes)),
  ),
];
