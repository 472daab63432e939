// Links between laboratories, from their CGGTTS files.
import { basename } from "node:path";
import { SlantwiseError } from "../../errors.ts";
import type { Cggtts, CggttsHeader, CggttsTrack } from "../../formats/cggtts/model.ts";
import {
  isIonosphereFree,
  listedSignals,
  signalName,
  signalOf,
  type TrackSignal,
} from "../../formats/cggtts/signals.ts";
import { groupBy } from "../../gnss/statistics.ts";
import {
  cggttsReadings,
  type Link,
  link,
  type StationClock,
  type TransferMethod,
} from "../../solve/transfer/transfer.ts";
import { listFiles } from "../files.ts";
import { checkRollover, loadCggtts, withOwnNames } from "./station-clocks.ts";
import { StationNotes } from "./station-notes.ts";

/** The model is the ionosphere's, or the signal of CGGTTS files. */
export type ModelLink = Link & { readonly model: string };

export interface CggttsLinkFlags {
  readonly method: TransferMethod;
  readonly mask: number;
  readonly signal?: string;
}

interface Tagged {
  readonly track: CggttsTrack;
  readonly header: CggttsHeader;
  readonly signal: TrackSignal;
}

type SignalClock = Omit<StationClock, "name"> & { readonly key: string; readonly signal: TrackSignal };

/** A laboratory's clock by each signal that it has, the best first: ionosphere-free, then by the number of tracks. */
interface Laboratory {
  readonly name: string;
  readonly clocks: readonly SignalClock[];
}

const isFree = ({ signal }: SignalClock): boolean => isIonosphereFree({ signal: signal.code });

function isWanted({ system, code, pair }: TrackSignal, wanted: string | undefined): boolean {
  const names = [code, pair, `${system} ${code}`, `${system} ${pair}`].map((name) => name?.toUpperCase());
  return wanted === undefined || names.includes(wanted.trim().toUpperCase());
}

/** The commonest first. */
const bySignal = (tagged: readonly Tagged[]): [string, Tagged[]][] =>
  [...groupBy(tagged, ({ signal }) => Object.values(signal).join())].sort((a, b) => b[1].length - a[1].length);

/** Tracks that seem to be of one signal, yet give two values for one pass, take the names in their own headers. */
function splitByHeader(group: readonly Tagged[]): readonly Tagged[] {
  const headers = [...new Set(group.map(({ header }) => header))];
  const names = new Map(headers.map((header) => [header, listedSignals(header, group[0].signal.system).join("+")]));
  if (new Set(names.values()).size < 2 || !hasConflicts(group.map(({ track }) => track))) return group;
  return group.map((each) => ({ ...each, signal: { ...each.signal, pair: names.get(each.header) || null } }));
}

async function loadLaboratory(
  path: string,
  { method, mask, signal: wanted }: CggttsLinkFlags,
  notes: StationNotes,
): Promise<Laboratory> {
  const files: Cggtts[] = [];
  for (const each of listFiles([path])) files.push(await loadCggtts(each));
  const tagged = files.flatMap(({ header, tracks }) =>
    tracks.map((track) => ({ track, header, signal: signalOf(header, track) })),
  );
  const groups = bySignal(bySignal(tagged).flatMap(([, group]) => splitByHeader(group)));
  const signals = groups.map(([, [{ signal }]]) => signal);
  const clocks = groups.flatMap(([key, group]): SignalClock | SignalClock[] => {
    const [{ signal, header }] = group;
    const tracks = group.map(({ track }) => track);
    const readings = isWanted(signal, wanted) ? cggttsReadings(tracks, signal.code, mask) : [];
    if (readings.length === 0) return [];
    if (hasConflicts(tracks))
      notes.add(
        path,
        `its files differ on the same ${signalName(signal, signals)} tracks, and are averaged: give each receiver a folder`,
      );
    return { key, signal, positionM: header.positionM, readings };
  });
  if (clocks.length === 0) {
    const names = signals.map((signal) => signalName(signal, signals)).join(", ") || "none";
    const reason = `no full ${wanted ? `${wanted} ` : ""}track is above ${mask}°; the signals here are ${names}`;
    throw new SlantwiseError("missing-data", reason, { file: path });
  }
  if (method === "all-in-view" && files.some(({ header }) => /only in common.view/i.test(header.comments))) {
    notes.add(path, `a header says to use its tracks only in common view: give --method common-view`);
  }
  return { name: basename(path), clocks: clocks.sort((a, b) => Number(isFree(b)) - Number(isFree(a))) };
}

function hasConflicts(tracks: readonly CggttsTrack[]): boolean {
  const alike = groupBy(tracks, ({ id, start }) => id + start).values();
  return [...alike].some((each) => new Set(each.map(({ refSysNs }) => refSysNs)).size > 1);
}

/** Each combination that both have, and each signal that only its header tells apart; failing any, the best of each. */
function pairings(first: Laboratory, second: Laboratory, flags: CggttsLinkFlags): SignalClock[][] {
  const shared = first.clocks.flatMap((clock) =>
    second.clocks.filter(({ key }) => key === clock.key).map((other) => [clock, other]),
  );
  const chosen = shared.filter(([clock]) => flags.signal !== undefined || isFree(clock) || clock.signal.pair);
  return chosen.length > 0 ? chosen : [[first.clocks[0], second.clocks[0]]];
}

/** For every pair of laboratories, a link by each of their signals. Tracks of different signals are never pooled. */
export async function cggttsLinks(paths: readonly string[], flags: CggttsLinkFlags): Promise<ModelLink[]> {
  const loaded: Laboratory[] = [];
  const notes = new StationNotes();
  for (const path of paths) loaded.push(await loadLaboratory(path, flags, notes));
  const laboratories = withOwnNames(loaded);
  checkRollover(laboratories.map(({ name, clocks }) => ({ ...clocks[0], name })));
  const signals = laboratories.flatMap(({ clocks }) => clocks.map(({ signal }) => signal));
  const all = laboratories.flatMap((first, index) =>
    laboratories.slice(index + 1).flatMap((second) =>
      pairings(first, second, flags).map(([here, there]) => {
        const names = [here, there].map(({ signal }) => signalName(signal, signals));
        if (here.key !== there.key) {
          const scales = here.signal.system === there.signal.system ? "" : ", and that between the systems' times";
          notes.add(
            null,
            `${first.name} has ${names[0]} and ${second.name} has ${names[1]}: the link holds the bias between those signals${scales}`,
          );
        }
        const made = link({ ...here, name: first.name }, { ...there, name: second.name }, flags.method);
        return { ...made, model: [...new Set(names)].join("/") };
      }),
    ),
  );
  notes.print();
  return all.sort((a, b) => a.baselineM - b.baselineM);
}
