// Which regions get a piece of input. It is read and stored once, and each of them is told.
import type { Place } from "../../../gnss/frames.ts";
import { groundDistanceM } from "../../../observations/station-identity.ts";
import { parseRegions, type Region } from "../../shared/regions.ts";
import { marginDeg } from "../archives/seating.ts";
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

/** Who gets what holds everywhere, as products do, or what does not say where it is from. */
export const everyone = ({ sure, possible }: TargetRegions): readonly Region[] => (sure.length > 0 ? sure : possible);

/** Who gets a station's observations. One that lies in no grid goes to the nearest region, whose status then says so. */
export function regionsAt(audience: TargetRegions, place: Place | null): readonly Region[] {
  const { sure, possible } = audience;
  if (!place) return everyone(audience);
  const isOther = ({ name }: Region): boolean => !sure.some((region) => region.name === name);
  const regions = [...sure, ...possible.filter((region) => isOther(region) && marginDeg(region.centre, place) > 0)];
  if (regions.length > 0) return regions;
  return possible.toSorted((a, b) => groundDistanceM(a.centre, place) - groundDistanceM(b.centre, place)).slice(0, 1);
}

/** Lists a reject in the regions that `got` some of the input, or else in those that asked, or else in the first. */
export async function report(
  { env, sure, possible }: TargetRegions,
  got: readonly string[],
  ...reject: [kind: RejectKind, subject: string, reason: string]
): Promise<void> {
  const asked = sure.length > 0 ? sure : possible.slice(0, 1);
  const regions = got.length > 0 ? got.map((name) => regionContext(env, name).region) : asked;
  await Promise.all(regions.map((region) => builderOf({ env, region }).reject(...reject)));
}
