// What the commands assume where no flag is given, which depends on the receiver and the products.
import type { TimingProducts } from "../../solve/ranging/products.ts";
import type { StationFiles } from "./inputs.ts";
import type { ModelName } from "./ionosphere.ts";
import { DEFAULT_SYSTEMS, type PositionFlag, type SolveFlags } from "./settings.ts";

type OpenFlags = Pick<SolveFlags, "mode" | "systems" | "solver" | "ranges"> & { position?: PositionFlag };

/** The service's image goes with its ranges. PPP takes two frequencies where it can, and then a map. */
function usualModel(products: TimingProducts, flags: OpenFlags, hasSecondBand: boolean, isRawLog: boolean): ModelName {
  if (flags.ranges !== undefined) return "tomography";
  if (flags.solver === "ppp" && hasSecondBand && !isRawLog) return "dual";
  if (flags.solver === "ppp" && products.tecMaps.length > 0) return "ionex";
  return isRawLog && products.klobuchar.length === 0 ? "none" : "klobuchar";
}

/**
 * A module's or a phone's raw log has no surveyed position, may be moving, and may hold few orbits and no
 * ionospheric coefficients. For such a log, and with `allSystems`, every system that is tracked and has orbits is used.
 */
export async function defaultsFor(
  files: StationFiles,
  products: TimingProducts,
  flags: OpenFlags,
  allSystems = false,
): Promise<Pick<SolveFlags, "mode" | "systems"> & { isRawLog: boolean; model: ModelName }> {
  const { receiverClass, positionM } = await files.readStation();
  const isRawLog = receiverClass !== undefined;
  const takesAll = flags.systems === DEFAULT_SYSTEMS && (isRawLog || allSystems);
  const tracked = takesAll || flags.solver === "ppp" ? await files.tracked() : new Set<string>();
  const orbits = [...products.ephemerides, ...products.orbitSamples];
  const usable = (["G", "E"] as const).filter(
    (system) => tracked.has(`${system}1`) && (flags.ranges !== undefined || orbits.some(({ id }) => id[0] === system)),
  );
  const systems = takesAll && usable.length > 0 ? usable : flags.systems;
  const hasSecondBand = [2, 5, 7].some((band) => tracked.has(`${systems[0]}${band}`));
  return {
    isRawLog,
    mode: flags.mode ?? (!isRawLog ? undefined : positionM || flags.position ? "fixed" : "mobile"),
    systems,
    model: usualModel(products, flags, hasSecondBand, isRawLog),
  };
}
