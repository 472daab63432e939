// Which of a caster's streams to read. Stations are told apart by where they are: mount points are free text.
import { distanceM, type Ecef, type Place } from "../gnss/frames.ts";
import { stationId } from "../observations/reduce.ts";
import { farthestFirst } from "../observations/thinning.ts";
import { aroundFocus, FOCUS_STREAMS, onGround } from "./focus.ts";
import { type SourceTable, type TableStream, UNUSABLE, type Unusable } from "./source-table.ts";
import type { NtripSource, StreamSource } from "./sources.ts";

export interface StationChoice {
  readonly centre: Place;
  readonly radiusM: number;
  readonly count: number;
  /** The first few are chosen around this place, in case the caster allows no more. */
  readonly focus?: Place;
}

export interface ChosenStream extends TableStream {
  readonly station: string;
}

/** What has been chosen from one caster. */
export interface Selection {
  /** The most useful first: any first few are spread evenly. */
  readonly chosen: readonly ChosenStream[];
  /** Mount points that were given up as silent. */
  readonly passedOver: readonly string[];
}

export interface OtherStation {
  readonly station: string;
  readonly place: Place | null;
}

export interface ChoiceContext {
  readonly before?: Selection;
  /** Whether a stream that was chosen before has given nothing of use for a long time. */
  isSilent?(stream: ChosenStream): boolean;
  /** The stations that come from other sources. */
  readonly others?: readonly OtherStation[];
  /** Of two streams from one place, one that is being read anyway is the better. */
  isRead?(stream: TableStream): boolean;
}

/** Tables round to 0.01°, some up and some down. Two antennas this close see the same ionosphere anyway. */
const SAME_PLACE_M = 2000;

/** Up to `count` streams from as many places: those `kept`, a few around the focus, and then an even spread. */
function spread(
  kept: readonly TableStream[],
  candidates: readonly TableStream[],
  taken: readonly Place[],
  { centre, radiusM, count, focus }: StationChoice,
): TableStream[] {
  const middle = onGround(centre);
  const points = [...taken, ...kept].map(onGround);
  const open: { stream: TableStream; point: Ecef }[] = [];
  for (const stream of candidates) {
    const point = onGround(stream);
    const isHere = (other: Ecef): boolean =>
      Math.abs(other.z - point.z) < SAME_PLACE_M && distanceM(other, point) < SAME_PLACE_M;
    if (distanceM(point, middle) > radiusM || points.some(isHere) || open.some((other) => isHere(other.point)))
      continue;
    open.push({ stream, point });
  }
  // With nothing to start from, the spread grows from its first station, so start in the middle.
  open.sort((a, b) => distanceM(a.point, middle) - distanceM(b.point, middle));
  const others = open.map(({ stream }) => stream);
  const isFocusInReach = focus && distanceM(onGround(focus), middle) <= radiusM;
  const focused = isFocusInReach ? aroundFocus(others, FOCUS_STREAMS - kept.length, focus, [...taken, ...kept]) : [];
  const streams = [...new Set([...kept, ...focused, ...others])];
  const all = [...taken, ...streams].map(onGround);
  const seeds = Array.from({ length: points.length + focused.length }, (_, index) => index);
  const order = farthestFirst(all.length, taken.length + count, (a, b) => distanceM(all[a], all[b]), { seeds });
  return order.slice(taken.length).map((index) => streams[index - taken.length]);
}

/** Evenly spread streams, one for each place and MSM for preference. A choice stands until its stream falls silent. */
export function chooseStreams(
  { streams }: SourceTable,
  choice: StationChoice,
  { before, isSilent = () => false, others = [], isRead = () => false }: ChoiceContext = {},
): Selection {
  const previous = before?.chosen ?? [];
  // If all are silent, the fault is the caster's or the login's, and other stations would fare no better.
  const silent = previous.every(isSilent) ? [] : previous.filter(isSilent);
  const listed = new Set(streams.map(({ mount }) => mount));
  const isInReach = (stream: Place): boolean => distanceM(onGround(stream), onGround(choice.centre)) <= choice.radiusM;
  const kept = previous.filter(
    (stream) => isInReach(stream) && !silent.includes(stream) && (listed.has(stream.mount) || !isSilent(stream)),
  );
  const preference = (stream: TableStream): number => 2 * Number(isRead(stream)) + Number(stream.hasMsm);
  const unchosen = streams.filter(({ mount }) => !kept.some((stream) => stream.mount === mount));
  const candidates = unchosen.sort((a, b) => preference(b) - preference(a));
  const taken = others.flatMap(({ place }) => place ?? []);
  const passedOver = new Set([...(before?.passedOver ?? []), ...silent.map(({ mount }) => mount)]);

  const untried = candidates.filter(({ mount }) => !passedOver.has(mount));
  let picked = spread(kept, untried, taken, choice);
  // With no others left, the silent ones are tried again.
  if (picked.length < choice.count && passedOver.size > 0) picked = spread(picked, candidates, taken, choice);
  for (const { mount } of picked) passedOver.delete(mount);

  const names = new Set([...others, ...kept].map(({ station }) => station));
  const chosen = picked.map(
    (stream) => kept.find((old) => old === stream) ?? { ...stream, station: nameFor(stream, names) },
  );
  return { chosen, passedOver: [...passedOver].filter((mount) => listed.has(mount)) };
}

/** Unrelated stations share names, and the second LEON becomes LEON-2. */
function nameFor({ mount }: TableStream, names: Set<string>): string {
  const plain = stationId(mount, "");
  let name = plain;
  for (let number = 2; names.has(name); number++) name = `${plain.slice(0, 28)}-${number}`;
  names.add(name);
  return name;
}

/** A base that needs a GGA is sent its own, which is surely inside the caster's area. */
export function sourceOfChosen(
  caster: NtripSource,
  { mount, station, needsGga, latDeg, lonDeg }: ChosenStream,
): StreamSource {
  return { ...caster, mount, station, gga: needsGga ? { latDeg, lonDeg } : null };
}

/** Why a table gave no stream. */
export function whyNone({ streams, leftOut }: SourceTable, { centre, radiusM }: StationChoice): string {
  const counts = Object.entries(leftOut).map(([why, count]) => `${count} ${UNUSABLE[why as Unusable]}`);
  const isNear = (stream: TableStream): boolean => distanceM(onGround(stream), onGround(centre)) <= radiusM;
  const near = streams.filter(isNear).length;
  const reach = `${radiusM / 1000} km from ${centre.latDeg},${centre.lonDeg}`;
  if (near < streams.length) counts.unshift(`${streams.length - near} over ${reach}`);
  if (near > 0) counts.unshift(`${near} of stations that come from other sources`);
  if (counts.length === 0) return "the source table lists no stream";
  return `the source table has no stream to use: ${counts.join(", ")}`;
}
