// Answers as JSON, written straight into bytes. JSON.stringify looks up each name and
// searches for each number's shortest form, where here both are known.
import {
  type Corrections,
  SATELLITE_STATUSES,
  type SatelliteCorrection,
  SOURCES,
  type TimingCorrection,
} from "../../../../corrections/answer.ts";

/** Constant text in words of eight bytes, the last of them padded, followed by its length in bytes. */
type Literal = Float64Array;

/** More than an answer's constant text and numbers can take. */
const BASE_BYTES = 1024;
const SATELLITE_BYTES = 512;
/** By number, its three digits in the low bytes. */
const DIGITS = Int32Array.from(
  { length: 1000 },
  (_, n) => 0x303030 + Math.floor(n / 100) + ((Math.floor(n / 10) % 10) << 8) + ((n % 10) << 16),
);
const [ZERO, MINUS, POINT, COMMA] = [..."0-.,"].map((mark) => mark.charCodeAt(0));
const UTF8 = new TextEncoder();
const DECODER = new TextDecoder();

function literal(text: string): Literal {
  const count = Math.ceil(text.length / 8);
  const padded = new DataView(UTF8.encode(text.padEnd(8 * count)).buffer);
  return Float64Array.from({ length: count + 1 }, (_, word) =>
    word < count ? padded.getFloat64(8 * word, true) : text.length,
  );
}

/** The text before each member's value, by the member's name. */
const members = <Name extends string>(...names: Name[]): Record<Name, Literal> =>
  Object.fromEntries(names.map((name) => [name, literal(`,"${name}":`)])) as Record<Name, Literal>;

const SATELLITE = members(
  "azimuth",
  "elevation",
  "tecu",
  "delayMeters",
  "delayNs",
  "rateMetersPerSecond",
  "sigmaMeters",
  "appliedMeters",
  "range",
  "issue",
);
const TIMING = members("sigmaNs", "satellitesUsed", "pdop", "hdop", "vdop", "tdop", "disturbance");
const STATUSES = SATELLITE_STATUSES.map((status) => literal(`,"status":"${status}","frequencyMhz":`));
/** The first is for none. */
const SATELLITE_SOURCES = [null, ...SOURCES].map((source) => literal(`,"source":${JSON.stringify(source)}`));
const TEXT = {
  null: literal("null"),
  end: literal("}"),
  id: literal('{"id":'),
  quote: literal('"'),
  satellites: literal(',"satellites":['),
  timing: literal('],"timing":'),
  correction: literal('{"correctionMeters":'),
  network: literal(',"source":"network"}'),
  ssr: literal(',"source":"ssr"}'),
  fixed: literal('{"mode":"fixed","correctionNs":'),
  dop: literal(',"positionShiftMeters":null,"expectedErrorMeters":null,"dop":{"gdop":'),
  endTiming: literal("}}"),
  noWarnings: literal(',"warnings":[],"warningCodes":[]}'),
};

/** Kept from one answer to the next, since allocating it costs as much as writing into it saves. */
let bytes = new Uint8Array(0);
let view = new DataView(bytes.buffer);

// Each of these writes at `at`, and returns where it ended.

function constant(at: number, words: Literal): number {
  const count = words.length - 1;
  for (let index = 0; index < count; index++) view.setFloat64(at + 8 * index, words[index], true);
  return at + (words[count] | 0);
}

function ascii(at: number, text: string): number {
  for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
  return at + text.length;
}

function copy(at: number, text: Uint8Array): number {
  bytes.set(text, at);
  return at + text.length;
}

/** A member whose value has been rounded to six decimals or fewer. */
function number(start: number, name: Literal, value: number | null): number {
  let at = constant(start, name);
  if (value === null) return constant(at, TEXT.null);
  const size = Math.abs(value);
  if (!(size < 2000)) return ascii(at, JSON.stringify(value));
  if (value < 0) bytes[at++] = MINUS;
  const millionths = (size * 1e6 + 0.5) | 0;
  const thousandths = (millionths / 1000) | 0;
  const whole = (thousandths / 1000) | 0;
  const hasThousand = whole >= 1000;
  if (hasThousand) bytes[at++] = ZERO + 1;
  const width = whole >= 100 ? 3 : whole >= 10 ? 2 : 1;
  view.setInt32(at, DIGITS[hasThousand ? whole - 1000 : whole] >> (8 * (3 - width)), true);
  at += width;
  if (millionths === whole * 1e6) return at;
  view.setInt32(at, (DIGITS[thousandths - 1000 * whole] << 8) | POINT, true);
  const last = millionths - 1000 * thousandths;
  view.setInt32(at + 4, DIGITS[last], true);
  at += last === 0 ? 4 : 7;
  while (bytes[at - 1] === ZERO) at--;
  return at;
}

function satelliteAt(start: number, satellite: SatelliteCorrection): number {
  const { id, source, range, appliedMeters } = satellite;
  let at = constant(start, TEXT.id);
  at = id === null ? constant(at, TEXT.null) : constant(ascii(constant(at, TEXT.quote), id), TEXT.quote);
  at = number(at, STATUSES[SATELLITE_STATUSES.indexOf(satellite.status)], satellite.frequencyMhz);
  at = number(at, SATELLITE.azimuth, satellite.azimuth);
  at = number(at, SATELLITE.elevation, satellite.elevation);
  at = number(at, SATELLITE.tecu, satellite.tecu);
  at = number(at, SATELLITE.delayMeters, satellite.delayMeters);
  at = number(at, SATELLITE.delayNs, satellite.delayNs);
  at = number(at, SATELLITE.rateMetersPerSecond, satellite.rateMetersPerSecond);
  at = number(at, SATELLITE.sigmaMeters, satellite.sigmaMeters);
  at = constant(at, SATELLITE_SOURCES[source === null ? 0 : SOURCES.indexOf(source) + 1]);
  if (appliedMeters !== undefined) at = number(at, SATELLITE.appliedMeters, appliedMeters);
  if (range !== undefined) at = constant(at, SATELLITE.range);
  if (range === null) at = constant(at, TEXT.null);
  else if (range) {
    at = number(at, TEXT.correction, range.correctionMeters);
    at = number(at, SATELLITE.sigmaMeters, range.sigmaMeters);
    at = constant(number(at, SATELLITE.issue, range.issue), TEXT[range.source]);
  }
  return constant(at, TEXT.end);
}

function timingAt(start: number, timing: TimingCorrection | null): number {
  if (timing?.mode !== "fixed") return ascii(start, JSON.stringify(timing));
  const { gdop, pdop, hdop, vdop, tdop } = timing.dop;
  let at = number(start, TEXT.fixed, timing.correctionNs);
  at = number(at, TIMING.sigmaNs, timing.sigmaNs);
  at = number(at, TIMING.satellitesUsed, timing.satellitesUsed);
  at = number(at, TEXT.dop, gdop);
  at = number(number(at, TIMING.pdop, pdop), TIMING.hdop, hdop);
  return constant(number(number(at, TIMING.vdop, vdop), TIMING.tdop, tdop), TEXT.endTiming);
}

/** The last answer's time and grid. Queries in a row nearly always share them. */
let head: Pick<Corrections, "time" | "grid"> & { readonly bytes: Uint8Array } = { time: "", grid: null, bytes };

function headOf({ time, grid }: Corrections): Uint8Array {
  if (time !== head.time || grid !== head.grid) {
    head = { time, grid, bytes: UTF8.encode(JSON.stringify({ time, grid }).slice(1, -1)) };
  }
  return head.bytes;
}

/** The same text as `JSON.stringify(answer)`. */
export function answerJson(answer: Corrections): string {
  const { id, satellites, warnings, warningCodes, applied } = answer;
  const opening = id === undefined ? null : UTF8.encode(`"id":${JSON.stringify(id)},`);
  const middle = headOf(answer);
  const closing =
    warnings.length > 0 || applied
      ? UTF8.encode(`,${JSON.stringify({ warnings, warningCodes, applied }).slice(1)}`)
      : null;
  const mostBytes =
    BASE_BYTES + satellites.length * SATELLITE_BYTES + (opening?.length ?? 0) + middle.length + (closing?.length ?? 0);
  if (mostBytes > bytes.length) {
    bytes = new Uint8Array(mostBytes);
    view = new DataView(bytes.buffer);
  }
  let at = ascii(0, "{");
  if (opening) at = copy(at, opening);
  at = constant(copy(at, middle), TEXT.satellites);
  for (let index = 0; index < satellites.length; index++) {
    if (index > 0) bytes[at++] = COMMA;
    at = satelliteAt(at, satellites[index]);
  }
  at = number(timingAt(constant(at, TEXT.timing), answer.timing), TIMING.disturbance, answer.disturbance);
  at = closing ? copy(at, closing) : constant(at, TEXT.noWarnings);
  return DECODER.decode(bytes.subarray(0, at));
}
