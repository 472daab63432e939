// Damaged files, through every reader that takes their format.
import { gzipSync, zipSync } from "fflate";
import { assembleGrid } from "../../src/corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../src/corrections/grid/blob.ts";
import { concatBytes } from "../../src/formats/io/bytes.ts";
import type { InputFile } from "../../src/formats/io/source.ts";
import { readObservations } from "../../src/formats/observations.ts";
import { type FileFormat, openFile } from "../../src/formats/open.ts";
import { decodeProducts, encodeProducts } from "../../src/formats/products/codec.ts";
import { readCarriedProducts, readProducts } from "../../src/formats/products.ts";
import { FixReader } from "../../src/formats/receivers/fix-reader.ts";
import { RawReader } from "../../src/formats/receivers/raw-reader.ts";
import { readingUbx } from "../../src/formats/receivers/ubx/body.ts";
import { isMessage, UbxScanner, ubxFrame } from "../../src/formats/receivers/ubx/frames.ts";
import { asRinex } from "../../src/formats/rinex/converted.ts";
import { removeIonosphere, type Sky } from "../../src/formats/rinex/corrected.ts";
import { FrameScanner, frame } from "../../src/formats/rtcm/frames.ts";
import { readClockSeries } from "../../src/formats/tables/clock-series.ts";
import { unpacked } from "../../src/formats/unpack.ts";
import { floorTime, utcTime } from "../../src/gnss/time.ts";
import { inspectFile } from "../../src/node/inspect/inspect.ts";
import { decodeBatch, encodeBatch } from "../../src/observations/batch-codec.ts";
import { reduceFile } from "../../src/observations/reduce.ts";
import type { Dice } from "./dice.ts";
import { inPieces, mutate } from "./mutate.ts";
import { sentence } from "./receiver-logs.ts";
import { checkFinite, type Target, type Trial, unlessRefused } from "./target.ts";
import { isBinary } from "./variations.ts";

type Use = (file: InputFile) => Promise<void>;

/** All that the ten length bits of an RTCM frame can count. */
const MAX_PAYLOAD_BYTES = 1023;

const ignore = (): void => {};

const inspect: Use = async (file) => checkFinite(await inspectFile(file, ignore));

const unpack: Use = async (file) => {
  for await (const _ of unpacked(await openFile(file, ignore), ignore).chunks);
};

const observations: Use = async (file) => {
  for await (const epochs of readObservations(await openFile(file, ignore), ignore))
    checkFinite(epochs, /(values|SigmasMS?)$/);
};

/** What the builder stores must open again: a refusal there would lose data that had been accepted. */
function reopened<Value>(decode: (bytes: Uint8Array) => Value, bytes: Uint8Array): Value {
  try {
    return decode(bytes);
  } catch (cause) {
    throw new Error("what was read and stored does not open again", { cause });
  }
}

const reduce: Use = async (file) => {
  for await (const batch of reduceFile(file, ignore))
    checkFinite(reopened(decodeBatch, encodeBatch(batch)), /wideLane/);
};

const products: Use = async (file) => {
  const read = await readProducts(await openFile(file, ignore), ignore);
  checkFinite(reopened(decodeProducts, encodeProducts(read)), /[tT]ecu$/);
  const now = read.ephemerides[0]?.toe ?? read.orbitSamples[0]?.time ?? read.tecMaps[0]?.time;
  if (now === undefined) return;
  const parts = { region: "fuzz", simulated: true, disturbed: false, voxels: null, stations: [] };
  const grid = assembleGrid({ ...parts, epoch: floorTime(now, 60), now, products: read });
  checkFinite(reopened(decodeGrid, encodeGrid(grid)), /globalMaps.tecu$/);
};

const correct: Use = async (file) => {
  const sky: Sky = { prepare: async () => {}, rayTo: () => ({ tecu: 20, glonassChannel: 0 }), describe: () => [] };
  for await (const _ of removeIonosphere(await openFile(file, ignore), sky, ignore));
};

const converted: Use = (file) => correct(asRinex(file, ignore));

const carried: Use = async (file) => {
  const { utcOffsets, ...read } = await readCarriedProducts(await openFile(file, ignore), ignore);
  checkFinite([utcOffsets, reopened(decodeProducts, encodeProducts(read))]);
};

const fixes: Use = async (file) => {
  const reader = new FixReader();
  for await (const chunk of file.chunks) checkFinite(reader.push(chunk));
  checkFinite(reader.end());
};

const live: Use = async (file) => {
  const reader = new RawReader();
  for await (const chunk of file.chunks) checkFinite([reader.push(chunk), reader.flush()], /(values|SigmasMS?)$/);
  checkFinite(reader.end(), /(values|SigmasMS?)$/);
};

const requestBody: Use = async (file) => {
  const chunks: Uint8Array[] = [];
  for await (const chunk of file.chunks) chunks.push(chunk);
  const steps = readingUbx(concatBytes(chunks), utcTime(0));
  let step = steps.next();
  while (!step.done) step = steps.next();
  checkFinite(step.value);
};

const series: Use = async (file) => {
  checkFinite(await readClockSeries(await openFile(file, ignore), ignore, { tau0S: 60 }), /values$/);
};

const USES: Readonly<Partial<Record<FileFormat, readonly Use[]>>> = {
  "rinex-obs": [observations, reduce, correct],
  crinex: [observations, reduce, unpack],
  rtcm3: [observations, reduce, live],
  ubx: [observations, reduce, carried, converted, fixes, live, requestBody],
  android: [observations, reduce, converted],
  nmea: [fixes],
  gpsd: [fixes],
  "rinex-nav": [products],
  sp3: [products],
  dcb: [products],
  "bias-sinex": [products],
  ionex: [products],
  "rinex-clock": [],
  antex: [],
  cggtts: [],
  unknown: [series],
};

function trialOn(name: string, input: Uint8Array, uses: readonly Use[], dice: Dice): Trial {
  const file = { name, chunks: [...inPieces(input, dice)] };
  return {
    input,
    async run(): Promise<void> {
      for (const use of [inspect, ...uses]) await unlessRefused(() => use(file));
    },
  };
}

/** Damages messages inside sound frames, since the CRC would otherwise keep every fault from the decoders. */
function reframed(bytes: Uint8Array, dice: Dice): Uint8Array {
  const payloads = new FrameScanner().push(bytes).slice(0, 60);
  const damaged = payloads.map((payload) => (dice.chance(0.2) ? mutate(payload, dice, false) : payload));
  return concatBytes(damaged.map((payload) => frame(payload.subarray(0, MAX_PAYLOAD_BYTES))));
}

/** The same for UBX. Most damage keeps a message's length, which would otherwise give it away. */
function reframedUbx(bytes: Uint8Array, dice: Dice): Uint8Array {
  const pieces = new UbxScanner().push(bytes).map((piece) => {
    if (!isMessage(piece)) return piece;
    const { buffer, byteOffset, byteLength } = piece.payload;
    const payload = new Uint8Array(buffer, byteOffset, byteLength);
    if (!dice.chance(0.2)) return ubxFrame(piece.type, payload);
    const damaged = mutate(payload, dice, false).subarray(0, 2 * byteLength);
    return ubxFrame(piece.type, dice.chance(0.3) ? damaged : payload.map((byte, at) => damaged[at] ?? byte));
  });
  return concatBytes(pieces);
}

/** Damages sentences and then mends their checksums. */
function resummed(bytes: Uint8Array, dice: Dice): Uint8Array {
  const text = Buffer.from(mutate(bytes, dice, true)).toString("latin1");
  return Buffer.from(
    text.replace(/\$([^$*]*)\*\w\w/g, (_, body) => sentence(body)),
    "latin1",
  );
}

const REFRAMERS: Readonly<Partial<Record<string, typeof reframed>>> = {
  rtcm3: reframed,
  ubx: reframedUbx,
  nmea: resummed,
};

const formatTargets = Object.entries(USES).map(
  ([format, uses]): Target => ({
    name: format === "unknown" ? "table" : format,
    trial({ files }, dice): Trial {
      const { name, bytes } = dice.pick(files.get(format) ?? []);
      const reframe = REFRAMERS[format];
      const input = reframe && dice.chance(0.8) ? reframe(bytes, dice) : mutate(bytes, dice, !isBinary(format));
      return trialOn(name, input, uses, dice);
    },
  }),
);

const WRAPPINGS: readonly ((bytes: Uint8Array) => Uint8Array)[] = [
  (bytes) => gzipSync(bytes, { filename: "file", mtime: 0 }),
  (bytes) => concatBytes([bytes.subarray(0, 500), bytes.subarray(500)].map((part) => gzipSync(part, { mtime: 0 }))),
  (bytes) => zipSync({ README: bytes.subarray(0, 50), data: bytes }, { mtime: "2024-03-20" }),
  (bytes) => zipSync({ data: bytes }, { level: 0, mtime: "2024-03-20" }),
  (bytes) => concatBytes([Uint8Array.of(0x1f, 0x9d, 0x90), bytes]),
  (bytes) => Buffer.from(`\ufeff${Buffer.from(bytes).toString("latin1")}`, "utf16le"),
];

const wrappings: Target = {
  name: "wrappings",
  trial({ files, packed }, dice): Trial {
    const isFound = packed.length > 0 && dice.chance(0.4);
    const { name, bytes } = dice.pick(isFound ? packed : dice.pick([...files.values()]));
    const wrapped = isFound ? bytes : dice.pick(WRAPPINGS)(bytes.subarray(0, 20_000));
    return trialOn(name, mutate(wrapped, dice, false), [unpack], dice);
  },
};

export const FILE_TARGETS: readonly Target[] = [...formatTargets, wrappings];
