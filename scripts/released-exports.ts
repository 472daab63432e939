// What each release exported: programs rely on each of these names, so none may go.
import FIRST from "../test/fixtures/exports-0.1.0.json" with { type: "json" };
import SECOND from "../test/fixtures/exports-0.2.0.json" with { type: "json" };

export type Entry = keyof typeof SECOND;
export const ENTRIES = Object.keys(SECOND) as Entry[];
const RELEASES = [FIRST, SECOND];

/** The fixture lists the public members of each class and interface, in one string. */
function memberChecks(name: string, members: string): string[] {
  return [...members.matchAll(/(static )?(\w+)/g)].map(
    ([, isStatic, member]) => `(${isStatic ? "typeof " : ""}${name})["${member}"]`,
  );
}

/** A TypeScript module that compiles and runs only if `specifier` still has all that `entry` had. */
export function releasedUses(entry: Entry, specifier: string = entry): string {
  const released = RELEASES.map((release) => release[entry]);
  const values = Object.assign({}, ...released.map(({ values }) => values));
  const named = released.flatMap(({ values, types }) => Object.entries({ ...values, ...types }));
  const members = named.flatMap(([name, list]) => memberChecks(name, list));
  return [
    `export { ${Object.keys(values).join(", ")} } from "${specifier}";`,
    `import type { ${[...new Set(named.map(([name]) => name))].join(", ")} } from "${specifier}";`,
    `export type Members = [\n${members.join(",\n")}\n];`,
  ].join("\n");
}
