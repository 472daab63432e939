// What the commands assume where the user has not said, which depends on the kind of receiver.
import type { TimingProducts } from "../../solve/ranging/products.ts";
import type { StationFiles } from "./inputs.ts";
import type { ModelName } from "./ionosphere.ts";
import { DEFAULT_SYSTEMS, type PositionFlag, type SolveFlags } from "./settings.ts";

type OpenFlags = Pick<SolveFlags, "mode" | "systems"> & { position?: PositionFlag };

/**
 * A module's or a phone's raw log has no surveyed position, may be moving, and may hold few orbits and no
 * ionospheric coefficients. For any other observations, the flags stand as they are and the model is Klobuchar.
 */
export async function defaultsFor(
  files: StationFiles,
  products: TimingProducts,
  flags: OpenFlags,
): Promise<Pick<SolveFlags, "mode" | "systems"> & { isRawLog: boolean; model: ModelName }> {
  const { receiverClass, positionM } = await files.readStation();
  const { mode, systems } = flags;
  if (!receiverClass) return { isRawLog: false, mode, systems, model: "klobuchar" };
  const withOrbits = (["G", "E"] as const).filter((system) => products.ephemerides.some(({ id }) => id[0] === system));
  const tracked = await files.systems();
  const usable = withOrbits.filter((system) => tracked.has(system));
  return {
    isRawLog: true,
    mode: mode ?? (positionM || flags.position ? "fixed" : "mobile"),
    systems: systems === DEFAULT_SYSTEMS && usable.length > 0 ? usable : systems,
    model: products.klobuchar.length > 0 ? "klobuchar" : "none",
  };
}
