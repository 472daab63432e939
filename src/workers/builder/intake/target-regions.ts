// Which regions get a piece of input. It is read and stored once, and each of them is notified.
import type { Place } from "../../../gnss/frames.ts";
import { groundDistanceM } from "../../../observations/station-identity.ts";
import { parseRegions, type Region } from "../../shared/regions.ts";
import { marginDeg } from "../archives/station-selection.ts";
import type { Delivery } from "../calls.ts";
import { type BuilderEnv, builderOf, regionContext } from "../env.ts";
import type { RejectKind } from "../records/journal.ts";

export interface TargetRegions {
  readonly env: BuilderEnv;
  readonly replay: boolean;
  /** These get the input wherever it is from. */
  readonly sure: readonly Region[];
  /** These get the stations that lie in their grids. */
  readonly possible: readonly Region[];
  /** It comes from an archive, and so as one of a burst. */
  readonly isFetched: boolean;
}

/** The named region alone. With no name, every region that can use the input. */
export function targetRegionsOf(env: BuilderEnv, name?: string): TargetRegions {
  const { region, replay } = regionContext(env, name);
  const [sure, possible] = name === undefined ? [[], parseRegions(env.REGIONS)] : [[region], []];
  return { env, replay, sure, possible, isFetched: false };
}

/** The regions that get global input, such as products, or input with no position. */
export const allTargets = ({ sure, possible }: TargetRegions): readonly Region[] => (sure.length > 0 ? sure : possible);

/** The regions that get a station's observations. One that lies in no grid goes to the nearest region, whose status then says so. */
export function regionsAt(targets: TargetRegions, place: Place | null): readonly Region[] {
  const { sure, possible } = targets;
  if (!place) return allTargets(targets);
  const isOther = ({ name }: Region): boolean => !sure.some((region) => region.name === name);
  const regions = [...sure, ...possible.filter((region) => isOther(region) && marginDeg(region.centre, place) > 0)];
  if (regions.length > 0) return regions;
  return possible.toSorted((a, b) => groundDistanceM(a.centre, place) - groundDistanceM(b.centre, place)).slice(0, 1);
}

/** A station this far from a region still sees about half of its satellites. */
const DISTANT_M = 9000e3;
/** A region that wants no distant stations is not asked again for this long. */
const DECLINED_MS = 1_800_000;
const declinedAtMs = new Map<string, number>();

/** The regions whose range filters could use a station. */
export function regionsNear({ possible }: TargetRegions, place: Place | null): Region[] {
  const isWilling = ({ name }: Region): boolean => Date.now() - (declinedAtMs.get(name) ?? 0) > DECLINED_MS;
  return possible.filter((region) => place && isWilling(region) && groundDistanceM(region.centre, place) < DISTANT_M);
}

export async function offerDistant(
  { env, isFetched }: TargetRegions,
  region: Region,
  delivery: Delivery,
): Promise<void> {
  if (!(await builderOf({ env, region }).acceptDistant(delivery, isFetched))) declinedAtMs.set(region.name, Date.now());
}

/** Lists a reject in the regions that `got` some of the input, or else in the named ones, or else in the first. */
export async function logReject(
  { env, sure, possible }: TargetRegions,
  got: readonly string[],
  ...reject: [kind: RejectKind, subject: string, reason: string]
): Promise<void> {
  const named = sure.length > 0 ? sure : possible.slice(0, 1);
  const regions = got.length > 0 ? got.map((name) => regionContext(env, name).region) : named;
  await Promise.all(regions.map((region) => builderOf({ env, region }).reject(...reject)));
}
