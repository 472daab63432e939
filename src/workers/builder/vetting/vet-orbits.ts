// Vets every source's orbits before a step uses them. docs/reference/builder.md states the rules.
import type { Ephemeris } from "../../../gnss/ephemeris.ts";
import type { Products } from "../../../gnss/products.ts";
import type { SatelliteId } from "../../../gnss/satellites.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import type { OrbitFault } from "../../shared/status.ts";
import { type Candidate, OrbitIndex, TRUST, trustOf } from "./candidates.ts";
import { testAgainstRanges } from "./range-test.ts";
import { isConfirmed, type Rejection, selectOrbits } from "./selection.ts";

export interface VettingInput {
  readonly epoch: GpsTime;
  /** As `mergeKeepingConflicts` gives them. */
  readonly products: Products;
  /** Names the file of an ephemeris, or with null that of the satellite's precise orbit. */
  fileOf(id: SatelliteId, ephemeris: Ephemeris | null): string;
  /** The step's observations. With none, the orbits are only compared with each other. */
  readonly batches: readonly ObservationBatch[];
  /** Stations' names and ids. Neither their ranges nor their ephemerides are used. */
  readonly quarantined: ReadonlySet<string>;
  /** Of the step before. */
  readonly rejections: readonly Rejection[];
}

export interface Vetting {
  /** With one version of each ephemeris. It is the same object for as long as the same orbits are left out. */
  readonly products: Products;
  /** The satellites that have no orbit that can be relied on. `products` may still hold a wrong one. */
  readonly contradicted: readonly SatelliteId[];
  readonly faults: readonly OrbitFault[];
  readonly rejections: readonly Rejection[];
}

/** This many satellites do not broadcast wrong ephemerides at once. */
const MANY_SATELLITES = 4;

/** An ephemeris, or the id of a satellite for its precise orbit. */
type Dropped = ReadonlySet<Ephemeris | SatelliteId>;

/** The filters and the grid's assembly cache their work by the identity of the products. */
const cache = new WeakMap<Products, { index: OrbitIndex; dropped: Dropped; result: Products }>();

function without(index: OrbitIndex, dropped: Dropped): Products {
  const { products } = index;
  const last = cache.get(products);
  if (last?.dropped.size === dropped.size && [...dropped].every((item) => last.dropped.has(item))) return last.result;
  const ephemerides = products.ephemerides.filter((ephemeris) => !dropped.has(ephemeris));
  const orbitSamples = products.orbitSamples.filter(({ id }) => !dropped.has(id));
  const result = dropped.size === 0 ? products : { ...products, ephemerides, orbitSamples };
  cache.set(products, { index, dropped, result });
  return result;
}

/** Receivers ignore a satellite that is marked unhealthy, and its ephemeris may then be anything. */
function isOutOfService(candidates: readonly Candidate[], epoch: GpsTime): boolean {
  const confirmed = candidates.flatMap(({ ephemeris, trust }) => (trust === TRUST.confirmed && ephemeris) || []);
  return confirmed.sort((a, b) => Math.abs(b.toe - epoch) - Math.abs(a.toe - epoch)).at(-1)?.healthy === false;
}

function faultOf({ id, ephemeris }: Candidate, reason: string, flagged: boolean, { fileOf }: VettingInput): OrbitFault {
  return { satellite: id, source: ephemeris?.senders?.join(", ") ?? fileOf(id, ephemeris), reason, flagged };
}

export function vetOrbits(input: VettingInput): Vetting {
  const { epoch, products, batches } = input;
  // If every station is quarantined, the orbits are the likelier cause, and only those stations can correct them.
  const isAnySound = batches.length === 0 || batches.some(({ station }) => !input.quarantined.has(station));
  const quarantined = isAnySound ? input.quarantined : new Set<string>();
  const index = cache.get(products)?.index ?? new OrbitIndex(products);
  const candidates = new Map(
    [...index.candidatesAt(epoch, quarantined)].filter(([, own]) => !isOutOfService(own, epoch)),
  );
  const tallies = testAgainstRanges(
    candidates,
    batches.filter(({ station }) => !quarantined.has(station)),
  );
  const earlier = new Map(input.rejections.filter(({ until }) => until > epoch).map((each) => [each.key, each]));

  const isQuarantined = ({ trust }: Candidate): boolean => trust === TRUST.quarantined;
  const select = (
    isExcluded: (candidate: Candidate) => boolean,
    isSourceAtFault = false,
  ): ReturnType<typeof selectOrbits>[] =>
    Array.from(candidates.values(), (own) => selectOrbits(own, tallies, earlier, epoch, isExcluded, isSourceAtFault));
  let selections = select(isQuarantined);
  const rejections = selections.flatMap((selection) => selection.rejections);
  const distrusted = new Set([...quarantined, ...rejections.flatMap(({ sender }) => sender ?? [])]);
  // An error along the orbit can hide from the ranges for a while, so any sound source's ephemeris comes first.
  const isSuspect = ({ ephemeris }: Candidate): boolean =>
    !!ephemeris && trustOf(ephemeris, distrusted) === TRUST.quarantined;
  const fitting = Array.from(candidates.values(), (own) =>
    own.filter((each) => each.ephemeris && !isQuarantined(each) && isConfirmed(tallies.get(each))),
  );
  const confirmed = new Set(
    fitting.flatMap((own) => (own.every(isSuspect) ? own.map(({ ephemeris }) => ephemeris) : [])),
  );
  const isDistrusted = (ephemeris: Ephemeris): boolean =>
    trustOf(ephemeris, distrusted) === TRUST.quarantined && !confirmed.has(ephemeris);
  const wrongCount = selections.filter((selection) => selection.rejections.length > 0).length;
  if (wrongCount > 0)
    selections = select(({ ephemeris }) => !!ephemeris && isDistrusted(ephemeris), wrongCount >= MANY_SATELLITES);

  const dropped = new Set<Ephemeris | SatelliteId>(products.ephemerides.filter(isDistrusted));
  const [faults, contradicted] = [new Map<string, OrbitFault>(), [] as SatelliteId[]];
  for (const [i, [id, own]] of [...candidates].entries()) {
    const { faults: wrong, isFlagged } = selections[i];
    if (isFlagged) contradicted.push(id);
    // A satellite keeps its last orbit, marked unhealthy, so that answers flag it rather than omit it.
    const hasOther = own.some((each) => !wrong.has(each) && !dropped.has(each.ephemeris ?? id));
    for (const [candidate, reason] of wrong) {
      if (hasOther) dropped.add(candidate.ephemeris ?? id);
      const fault = faultOf(candidate, reason, isFlagged, input);
      faults.set(`${id} ${fault.source}`, fault);
    }
  }
  // Of the versions that are left, the most trusted serves, and of those the last.
  for (const versions of index.series.flat().filter(({ length }) => length > 1)) {
    const left = versions.filter((version) => !dropped.has(version));
    left.sort((a, b) => trustOf(a, quarantined) - trustOf(b, quarantined));
    for (const version of left.slice(0, -1)) dropped.add(version);
  }
  return { products: without(index, dropped), contradicted, faults: [...faults.values()], rejections };
}
