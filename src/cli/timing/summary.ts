// The lines that `timing` and `position` both print about a run.
import { GAP_CAUSES, type StationRun } from "../../node/solve/station-run.ts";
import type { GapCause } from "../../solve/ranging/preprocessor.ts";
import type { Solver } from "../../solve/solver.ts";

export function settingsText({ model }: StationRun, { options, preprocessor }: Solver): string {
  const mode = `${options.isStatic ? "static" : options.mode}${options.solver === "ppp" ? " PPP" : ""}`;
  const codes = preprocessor.picker.choices.join(", ");
  return `${mode}, ${model}, ${options.maskDeg}° mask, ${preprocessor.orbitKind} orbits, codes ${codes}`;
}

/** `kept` is the number of epochs that are printed. */
export function coverageLines({ tally }: Solver, kept: number): string[] {
  const gaps = Object.entries(tally.gaps).filter(([, count]) => count > 0);
  const losses = gaps.map(([gap, count]) => `${count} ${GAP_CAUSES[gap as GapCause]}`);
  if (kept < tally.solved) losses.push(`${tally.alarms} under alarm (see --keep-alarms)`);
  const exclusions = [...tally.exclusions].sort().map(([id, count]) => `${id} at ${count}`);
  const solved = `solved ${kept} of ${tally.epochs} epochs; gaps: ${losses.join(", ") || "none"}`;
  return exclusions.length > 0 ? [solved, `excluded: ${exclusions.join(", ")} epochs`] : [solved];
}
