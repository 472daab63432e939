// Layout, little-endian: "SWPR", a version byte, the six lists of Products, and the CRC-32 of all before it.
// Version 2 adds a list of senders after each ephemeris, and a seventh list, of SSR epochs.
// A list is a varint count and its items. Numbers are doubles, so nothing is rounded.
import { SlantwiseError } from "../../errors.ts";
import type { Ephemeris, GlonassEphemeris, KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { implausibility } from "../../gnss/orbits/ephemeris-checks.ts";
import { SSR_COLUMNS, type SsrEpoch, servesSpan } from "../../gnss/orbits/ssr.ts";
import { ephemeridesAround, trimProducts } from "../../gnss/product-sets.ts";
import type { CodeBias, KlobucharCoefficients, OrbitSample, Products, TecMap } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { ByteReader, ByteWriter } from "../io/bytes.ts";
import { crc32 } from "../io/crc32.ts";
import {
  between,
  type Codec,
  checked,
  code,
  count,
  floats,
  list,
  nullable,
  number,
  oneOf,
  record,
  time,
  tuple,
} from "./field-codecs.ts";

const MAGIC = 0x52505753;
/** A set with no SSR and no senders is written as version 1, which every release reads. */
const VERSIONS = { plain: 1, extended: 2 };
const FRAME_BYTES = 9;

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

const senders = checked(
  list<string>({ write: (out, name) => out.string(name), read: (input) => input.string() }, 1),
  (names) =>
    (names.length > 8 || names.some(({ length }) => length > 64)) && "an ephemeris's senders are too many or too long",
);

const sentEphemeris: Codec<Ephemeris> = {
  write(out, value) {
    ephemeris.write(out, value);
    senders.write(out, value.senders ?? []);
  },
  read(input) {
    const [value, names] = [ephemeris.read(input), senders.read(input)];
    return names.length > 0 ? { ...value, senders: names } : value;
  },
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

const otherLists = record<Omit<Products, "ephemerides" | "ssr" | "undatedSsr">>({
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

const ssrRows = checked<Int32Array>(
  {
    write(out, values) {
      out.varint(values.length);
      for (const value of values) out.signedVarint(value);
    },
    read: (input) => new Int32Array(input.count()).map(() => input.signedVarint()),
  },
  (values) => {
    const prns = values.filter((_, index) => index % SSR_COLUMNS === 0);
    const inOrder = prns.every((prn, row) => prn > (prns[row - 1] ?? 0) && prn < 64);
    return (values.length % SSR_COLUMNS !== 0 || !inOrder) && "an SSR epoch's rows are malformed";
  },
);

const ssrEpoch = record<SsrEpoch>({
  system: oneOf("G", "E"),
  time,
  format: oneOf("rtcm", "igs"),
  provider: count,
  solution: count,
  rows: ssrRows,
});

export function encodeProducts(value: Products): Uint8Array<ArrayBuffer> {
  const { ssr = [] } = value;
  const isExtended = ssr.length > 0 || value.ephemerides.some((each) => each.senders?.length);
  const out = new ByteWriter().u32(MAGIC).u8(isExtended ? VERSIONS.extended : VERSIONS.plain);
  list(isExtended ? sentEphemeris : ephemeris).write(out, value.ephemerides);
  otherLists.write(out, value);
  if (isExtended) list(ssrEpoch).write(out, ssr);
  return out.checksum().close();
}

function* plausibleEphemerides(input: ByteReader, codec: Codec<Ephemeris>): Generator<Ephemeris> {
  for (let left = input.count(8); left > 0; left--) {
    const each = codec.read(input);
    if (!implausibility(each)) yield each;
  }
}

/**
 * Throws SlantwiseError on damage. An ephemeris that no satellite can have sent is left out, and the rest kept.
 * With a `span`, the result is that of `trimProducts`, and the ephemerides and SSR outside it are never held.
 */
export function decodeProducts(bytes: Uint8Array, span?: readonly [from: GpsTime, to: GpsTime]): Products {
  const body = bytes.subarray(0, -4);
  const input = new ByteReader(body, "the product set");
  if (bytes.length < FRAME_BYTES || input.u32() !== MAGIC) throw input.damaged("it does not start with SWPR");
  const version = input.u8();
  if (!Object.values(VERSIONS).includes(version))
    throw new SlantwiseError("unsupported", `product set version ${version} is not read`);
  if (new ByteReader(bytes.subarray(-4)).u32() !== crc32(body)) throw input.damaged("its checksum is wrong");
  const isExtended = version === VERSIONS.extended;
  const all = plausibleEphemerides(input, isExtended ? sentEphemeris : ephemeris);
  const products = { ephemerides: span ? ephemeridesAround(all, ...span) : [...all], ...otherLists.read(input) };
  const ssr: SsrEpoch[] = [];
  for (let left = isExtended ? input.count(8) : 0; left > 0; left--) {
    const epoch = ssrEpoch.read(input);
    if (!span || servesSpan(epoch, ...span)) ssr.push(epoch);
  }
  if (input.remaining > 0) throw input.damaged("bytes are left over");
  return { ...(span ? trimProducts(products, ...span) : products), ...(ssr.length > 0 && { ssr }) };
}
