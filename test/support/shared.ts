import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe } from "vitest";
import { sharedPath } from "../../scripts/shared-data.ts";

export { sharedPath };

/** A suite that needs something outside the repository: skipped with a notice without it, but a failure in CI. */
export function describeWith(needed, present, name, body) {
  if (present) return describe(name, body);
  if (process.env.CI) throw new Error(`"${name}" needs ${needed}, and CI never skips`);
  console.warn(`skipping "${name}": it needs ${needed}`);
  return describe.skip(name, (test) => test(`needs ${needed}`));
}

/** A suite that reads the real data. */
export const describeShared = (name, body) =>
  describeWith(`the real data in ${sharedPath()}`, existsSync(sharedPath("data")), name, body);

/** A suite that runs a program from PATH, such as RTKLIB's `convbin`. */
export function describeProgram(program, name, body) {
  const present = (process.env.PATH ?? "").split(":").some((folder) => existsSync(join(folder, program)));
  return describeWith(`${program} on PATH`, present, name, body);
}
