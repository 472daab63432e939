import { SlantwiseError } from "../errors.ts";
import { concatBytes } from "../formats/io/bytes.ts";
import { decodeText } from "../formats/io/encoding.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { distanceM, type Ecef, geodeticToEcef, type Place } from "../gnss/frames.ts";
import { isMountName, type Source } from "../ntrip/sources.ts";
import { stationId } from "../tomography/reduce.ts";
import { spreadEvenly } from "../tomography/thinning.ts";
import type { NtripClient } from "./ntrip.ts";

/** A stream that imaging can use. */
export interface TableStream extends Place {
  readonly mount: string;
  readonly station: string;
  readonly hasMsm: boolean;
}

export interface StationChoice {
  readonly centre: Place;
  readonly radiusM: number;
  readonly count: number;
}

/** The largest public casters list a few thousand streams, in under a megabyte. */
const MAX_TABLE_BYTES = 8 * 2 ** 20;
const MSM_DETAILS = /\b1(?:0[789]|12)[4-7]\b|MSM ?[4-7]/i;
const LEGACY_DETAILS = /\b10(?:04|12)\b/;

/** One STR record (RTCM 10410.1 section 6.3), if it is one station's RTCM 3 observations on two frequencies. */
function readRecord(line: string): TableStream | null {
  const [kind, mount = "", , format = "", details = "", carrier, , , , lat, lon, needsGga, isNetwork] = line.split(";");
  if (kind !== "STR" || !isMountName(mount) || !/^RTCM[ _-]?v?3/i.test(format)) return null;
  const hasMsm = MSM_DETAILS.test(details);
  const hasObservations = hasMsm || LEGACY_DETAILS.test(details);
  // Tables are kept by hand: the list of messages is often blank, and the carrier field often 0.
  const isDual = hasObservations ? carrier !== "1" : Number(carrier) >= 2 && !/\d{4}/.test(details);
  // Network solutions are virtual stations, whose ionosphere is already a model.
  if (!isDual || needsGga === "1" || isNetwork === "1") return null;
  const [latDeg, lonDeg] = [lat, lon].map((text) => Number.parseFloat(text));
  if (!(Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 360) || (latDeg === 0 && lonDeg === 0)) return null;
  return { mount, station: stationId(mount, ""), latDeg, lonDeg, hasMsm };
}

/** The usable streams of a source table. */
export function parseSourceTable(text: string): TableStream[] {
  return text.split(/\r?\n/).flatMap((line) => readRecord(line) ?? []);
}

export async function fetchSourceTable(
  client: NtripClient,
  caster: Source,
  signal: AbortSignal,
): Promise<TableStream[]> {
  const parts: Uint8Array[] = [];
  let size = 0;
  let ending = "";
  for await (const part of client.receive(caster, signal)) {
    parts.push(part);
    size += part.length;
    if (size > MAX_TABLE_BYTES) throw new SlantwiseError("too-large", "the source table is over 8 MiB");
    ending = ending.slice(-16) + decodeText(part.subarray(-32));
    // Not every caster hangs up after the table.
    if (ending.includes("ENDSOURCETABLE")) return parseSourceTable(decodeText(concatBytes(parts)));
  }
  throw new SlantwiseError("unavailable", "the source table broke off before ENDSOURCETABLE");
}

const onGround = ({ latDeg, lonDeg }: Place): Ecef =>
  geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });

/** Evenly spread streams, one for each station and MSM for preference. Those that `keep` names stay chosen. */
export function chooseStreams(
  streams: readonly TableStream[],
  { centre, radiusM, count }: StationChoice,
  keep: (stream: TableStream) => boolean = () => false,
): TableStream[] {
  const fromCentreM = (stream: TableStream): number => distanceM(onGround(stream), onGround(centre));
  const merit = (stream: TableStream): number => 2 * Number(keep(stream)) + Number(stream.hasMsm);
  const byStation = new Map<string, TableStream>();
  for (const stream of streams.filter((candidate) => fromCentreM(candidate) <= radiusM)) {
    const rival = byStation.get(stream.station);
    if (!rival || merit(stream) > merit(rival)) byStation.set(stream.station, stream);
  }
  // The spread grows from its first station, so start in the middle.
  const candidates = [...byStation.values()].sort((a, b) => fromCentreM(a) - fromCentreM(b));
  return spreadEvenly(candidates, count, (stream) => stream, keep);
}
