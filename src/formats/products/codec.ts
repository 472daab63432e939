// Layout, little-endian: "SWPR", a version byte, the six lists of Products, and the CRC-32 of all before it.
// A list is a varint count and its items. Numbers are doubles, so nothing is rounded.
import { SlantwiseError } from "../../errors.ts";
import type { Ephemeris, GlonassEphemeris, KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { implausibility } from "../../gnss/orbits/ephemeris-checks.ts";
import { ephemeridesAround, trimProducts } from "../../gnss/product-sets.ts";
import type { CodeBias, KlobucharCoefficients, OrbitSample, Products, TecMap } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { ByteReader, ByteWriter } from "../io/bytes.ts";
import { crc32 } from "../io/crc32.ts";

const MAGIC = 0x52505753;
const VERSION = 1;
const FRAME_BYTES = 9;

/** How one kind of value is stored. Reading checks it, since products also arrive over the network. */
interface Codec<Value> {
  write(out: ByteWriter, value: Value): unknown;
  read(input: ByteReader): Value;
}

function checked<Value>(codec: Codec<Value>, faultOf: (value: Value) => string | null | false): Codec<Value> {
  return {
    write: codec.write,
    read(input) {
      const value = codec.read(input);
      const fault = faultOf(value);
      if (fault) throw input.damaged(fault);
      return value;
    },
  };
}

/** The fields, in the order given. That order is the stored format. */
function record<Value>(fields: { [Key in keyof Value]-?: Codec<Value[Key]> }): Codec<Value> {
  const keys = Object.keys(fields) as (keyof Value)[];
  const blank = Object.fromEntries(keys.map((key) => [key, null])) as Value;
  return {
    write(out, value) {
      for (const key of keys) fields[key].write(out, value[key]);
    },
    read(input) {
      const value = { ...blank };
      for (const key of keys) value[key] = fields[key].read(input);
      return value;
    },
  };
}

function list<Item>(item: Codec<Item>): Codec<readonly Item[]> {
  return {
    write(out, items) {
      out.varint(items.length);
      for (const each of items) item.write(out, each);
    },
    read: (input) => Array.from({ length: input.count(8) }, () => item.read(input)),
  };
}

/** One byte: the index among the choices. */
function oneOf<const Value>(...choices: Value[]): Codec<Value> {
  return checked<Value>(
    { write: (out, value) => out.u8(choices.indexOf(value)), read: (input) => choices[input.u8()] },
    (value) => value === undefined && "a choice is not known",
  );
}

const double: Codec<number> = { write: (out, value) => out.f64(value), read: (input) => input.f64() };
const between = (least: number, most: number): Codec<number> =>
  checked(double, (value) => !(value >= least && value <= most) && `${value} is out of range`);
const number = between(-1e12, 1e12);
const time = number as Codec<number> as Codec<GpsTime>;
const count: Codec<number> = { write: (out, value) => out.varint(value), read: (input) => input.varint() };

function nullable<Value>(codec: Codec<Value>): Codec<Value | null> {
  return {
    write: (out, value) => (value === null ? out.u8(0) : codec.write(out.u8(1), value)),
    read: (input) => (input.u8() ? codec.read(input) : null),
  };
}

function tuple<Value extends readonly number[]>(length: Value["length"]): Codec<Value> {
  return checked(list(number), (values) => values.length !== length && "a set has the wrong length") as Codec<Value>;
}

/** Three ASCII characters. */
const code = (pattern: RegExp): Codec<string> =>
  checked<string>(
    {
      write: (out, text) => out.u8(text.charCodeAt(0)).u8(text.charCodeAt(1)).u8(text.charCodeAt(2)),
      read: (input) => String.fromCharCode(input.u8(), input.u8(), input.u8()),
    },
    (text) => !pattern.test(text) && "a satellite or signal is misnamed",
  );

const floats = checked<Float32Array>(
  {
    write(out, values) {
      out.varint(values.length);
      for (const value of values) out.f32(value);
    },
    read: (input) => new Float32Array(input.count(4)).map(() => input.f32()),
  },
  (values) => values.some((value) => Math.abs(value) > 1e6) && "a map value is out of range",
);

const id = code(/^[GECRJIS]\d\d$/);
const signal = code(/^C\d[A-Z]$/);
const flag = oneOf(false, true);
const vector = record<Ecef>({ x: number, y: number, z: number });

const kepler = record<KeplerEphemeris>({
  kind: oneOf("kepler"),
  id: code(/^[GECJ]\d\d$/),
  message: oneOf("LNAV", "INAV", "FNAV", "D1", "D2"),
  healthy: flag,
  issue: number,
  toe: time,
  toc: time,
  clockBiasS: number,
  clockDriftSPerS: number,
  clockDriftRateSPerS2: number,
  groupDelayS: number,
  secondGroupDelayS: number,
  accuracyM: number,
  sqrtSemiMajorAxisSqrtM: number,
  eccentricity: number,
  meanAnomalyRad: number,
  meanMotionDeltaRadS: number,
  perigeeRad: number,
  inclinationRad: number,
  inclinationRateRadS: number,
  nodeRad: number,
  nodeRateRadS: number,
  cucRad: number,
  cusRad: number,
  cicRad: number,
  cisRad: number,
  crcM: number,
  crsM: number,
});

const glonass = record<GlonassEphemeris>({
  kind: oneOf("glonass"),
  id: code(/^R\d\d$/),
  healthy: flag,
  toe: time,
  channel: number,
  clockBiasS: number,
  clockDriftSPerS: number,
  positionM: vector,
  velocityMS: vector,
  accelerationMS2: vector,
});

const ephemeris: Codec<Ephemeris> = {
  write: (out, value) => (value.kind === "kepler" ? kepler.write(out.u8(0), value) : glonass.write(out.u8(1), value)),
  read: (input) => (input.u8() ? glonass : kepler).read(input),
};

const tecMap: Codec<TecMap> = checked(
  record<Omit<TecMap, "realTime">>({
    time,
    shellHeightM: between(50e3, 2000e3),
    southDeg: between(-90, 90),
    westDeg: between(-360, 360),
    latStepDeg: between(1e-6, 180),
    lonStepDeg: between(1e-6, 720),
    rows: count,
    columns: count,
    tecu: floats,
    rmsTecu: nullable(floats),
  }),
  ({ rows, columns, tecu, rmsTecu }) =>
    (Math.min(rows, columns) < 2 || tecu.length !== rows * columns || (rmsTecu ?? tecu).length !== tecu.length) &&
    "a map does not fit its grid",
);

const otherLists = record<Omit<Products, "ephemerides">>({
  orbitSamples: list(record<OrbitSample>({ id, time, positionM: vector, clockS: nullable(number) })),
  codeBiases: list(
    record<CodeBias>({
      id,
      first: signal,
      second: nullable(signal),
      biasNs: number,
      from: nullable(time),
      to: nullable(time),
    }),
  ),
  klobuchar: list(record({ time, value: record<KlobucharCoefficients>({ alpha: tuple(4), beta: tuple(4) }) })),
  galileo: list(record<Products["galileo"][number]>({ time, value: tuple(3) })),
  tecMaps: list(tecMap),
});

export function encodeProducts(value: Products): Uint8Array<ArrayBuffer> {
  const out = new ByteWriter().u32(MAGIC).u8(VERSION);
  list(ephemeris).write(out, value.ephemerides);
  otherLists.write(out, value);
  return out.checksum().close();
}

function* plausibleEphemerides(input: ByteReader): Generator<Ephemeris> {
  for (let left = input.count(8); left > 0; left--) {
    const each = ephemeris.read(input);
    if (!implausibility(each)) yield each;
  }
}

/**
 * Throws SlantwiseError on damage. An ephemeris that no satellite can have sent is left out, and the rest kept.
 * With a `span`, the result is that of `trimProducts`, and the ephemerides outside it are never held.
 */
export function decodeProducts(bytes: Uint8Array, span?: readonly [from: GpsTime, to: GpsTime]): Products {
  const body = bytes.subarray(0, -4);
  const input = new ByteReader(body, "the product set");
  if (bytes.length < FRAME_BYTES || input.u32() !== MAGIC) throw input.damaged("it does not start with SWPR");
  const version = input.u8();
  if (version !== VERSION) throw new SlantwiseError("unsupported", `product set version ${version} is not read`);
  if (new ByteReader(bytes.subarray(-4)).u32() !== crc32(body)) throw input.damaged("its checksum is wrong");
  const all = plausibleEphemerides(input);
  const products = { ephemerides: span ? ephemeridesAround(all, ...span) : [...all], ...otherLists.read(input) };
  if (input.remaining > 0) throw input.damaged("bytes are left over");
  return span ? trimProducts(products, ...span) : products;
}
