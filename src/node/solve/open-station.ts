import { SlantwiseError } from "../../errors.ts";
import { broadcastKlobuchar } from "../../solve/ranging/product-models.ts";
import { defaultsFor } from "./defaults.ts";
import { loadProducts, StationFiles } from "./inputs.ts";
import { correctionsFor, type ModelName } from "./ionosphere.ts";
import { type DelayFlags, type PositionFlag, type SolveFlags, timingOptions, totalDelayNs } from "./settings.ts";
import { type StationRun, withPosition } from "./station-run.ts";

export interface StationFlags extends SolveFlags, DelayFlags {
  iono?: ModelName;
  applied?: "none" | "klobuchar";
  position?: PositionFlag;
}

/** One station's files and products, with a default for all that the flags leave open. */
export async function openStation(
  paths: readonly string[],
  flags: StationFlags,
  { allSystems = false, onNote = (text: string): void => console.error(`warning: ${text}`) } = {},
): Promise<StationRun> {
  const files = new StationFiles(paths, flags);
  const products = await loadProducts(flags, paths);
  const { model: usual, mode, systems } = await defaultsFor(files, products, flags, allSystems);
  const model = flags.iono ?? (flags.applied && usual === "dual" ? "klobuchar" : usual);
  if (mode !== flags.mode && mode === "mobile") {
    console.error("the log has no position, so it is solved too; --position holds it fixed");
  }
  if (!flags.iono && model === "none") {
    onNote("the ionosphere is not corrected, for there are no Klobuchar coefficients: see --iono and --products");
  }
  if (flags.applied && model === "dual") {
    throw new SlantwiseError("bad-input", "--applied compares two single-frequency models, and --iono dual is none");
  }
  if (flags.applied && flags.solver === "ppp") {
    throw new SlantwiseError("bad-input", "--applied corrects a receiver's own code solution: use --solver code");
  }
  const applied = flags.applied === "klobuchar" ? broadcastKlobuchar(products) : flags.applied;
  const options = { ...timingOptions({ ...flags, mode, systems }, model), delayNs: totalDelayNs(flags), applied };
  const run = { files, products, model, ...correctionsFor(model, products, flags, onNote), options };
  return withPosition({ ...run, hasOptionalSystems: allSystems && systems !== flags.systems }, flags.position);
}
