// What release 0.1.0 exported: programs rely on each of these names, so none may go.
import RELEASED from "../test/fixtures/exports-0.1.0.json" with { type: "json" };

export type Entry = keyof typeof RELEASED;
export const ENTRIES = Object.keys(RELEASED) as Entry[];

/** The fixture lists the public members of each class and interface, in one string. */
function memberChecks(name: string, members: string): string[] {
  return [...members.matchAll(/(static )?(\w+)/g)].map(
    ([, isStatic, member]) => `(${isStatic ? "typeof " : ""}${name})["${member}"]`,
  );
}

/** A TypeScript module that compiles and runs only if `specifier` still has all that `entry` had. */
export function releasedUses(entry: Entry, specifier: string = entry): string {
  const { values, types } = RELEASED[entry];
  const members = Object.entries({ ...values, ...types }).flatMap(([name, list]) => memberChecks(name, list));
  return [
    `export { ${Object.keys(values).join(", ")} } from "${specifier}";`,
    `import type { ${Object.keys({ ...values, ...types }).join(", ")} } from "${specifier}";`,
    `export type Members = [\n${members.join(",\n")}\n];`,
  ].join("\n");
}
