import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";

const SOURCE = join(import.meta.dirname, "../src");
/** Each may import only from those before it. None may touch Node, Cloudflare or the network. */
const PURE = [
  "gnss",
  "formats",
  "ionosphere",
  "grid",
  "tomography",
  "timing",
  "corrections",
  "differential",
  "ntrip",
  "interop",
  "simulator",
  "validation",
];
/** What each of the others may import besides the pure folders. */
const OUTER = {
  service: [],
  client: [],
  web: ["client"],
  api: ["service"],
  pipeline: ["service"],
  node: ["service", "client"],
  relay: ["service", "node"],
  cli: ["service", "client", "pipeline", "node", "relay", "api"],
};
const NODE_ONLY = ["node", "relay", "cli"];

const folderOf = (path) => relative(SOURCE, path).split(sep)[0];
const imports = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith(".ts") && file.includes(sep))
  .flatMap((file) => {
    const path = join(SOURCE, file);
    const specifiers = [
      ...readFileSync(path, "utf8").matchAll(/(?:^(?:import|export|\})[^"\n]* from |^import |\bimport\()"([^"]+)"/gm),
    ];
    return specifiers.map(([, specifier]) => ({
      file,
      from: folderOf(path),
      to: specifier.startsWith(".") ? folderOf(join(dirname(path), specifier)) : specifier,
      isLocal: specifier.startsWith("."),
    }));
  });
const describe = (list) => list.map(({ file, to }) => `${file} imports ${to}`);

test("every folder has its place in the order", () => {
  expect([...PURE, ...Object.keys(OUTER)]).toEqual(expect.arrayContaining(imports.map(({ from }) => from)));
});

test("imports run one way", () => {
  const allowed = (from) => [
    from,
    "errors.ts",
    ...(OUTER[from] ? [...PURE, ...OUTER[from]] : PURE.slice(0, PURE.indexOf(from))),
  ];
  const isManifest = ({ file, to }) => to === ".." && /^(cli|api|relay)\b/.test(file);
  expect(
    describe(imports.filter((each) => each.isLocal && !isManifest(each) && !allowed(each.from).includes(each.to))),
  ).toEqual([]);
});

test("the pure folders and the client use no package but fflate, and only the command and the relay use Node", () => {
  const outside = imports.filter(({ isLocal }) => !isLocal);
  expect(describe(outside.filter(({ from, to }) => [...PURE, "client"].includes(from) && to !== "fflate"))).toEqual([]);
  expect(describe(outside.filter(({ from, to }) => to.startsWith("node:") && !NODE_ONLY.includes(from)))).toEqual([]);
});
