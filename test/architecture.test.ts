import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";

const SOURCE = join(import.meta.dirname, "../src");
/** Each may import only from those before it. None may touch Node, Cloudflare or the network. */
const PURE = [
  "gnss",
  "formats",
  "ionosphere",
  "observations",
  "ranges",
  "corrections",
  "tomography",
  "solve",
  "ntrip",
  "simulator",
];
const WORKERS = ["workers/shared", "workers/edge", "workers/builder"];
/** What each of the others may import besides the pure folders. */
const OUTER = {
  client: [],
  web: ["client"],
  "workers/shared": [],
  "workers/edge": ["workers/shared"],
  "workers/builder": ["workers/shared"],
  node: ["client", ...WORKERS],
  cli: ["client", ...WORKERS, "node"],
};
const NODE_ONLY = ["node", "cli"];

function folderOf(path) {
  const [first, second] = relative(SOURCE, path).split(sep);
  return first === "workers" ? `${first}/${second}` : first;
}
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
      target: relative(SOURCE, join(dirname(path), specifier)),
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
  const isManifest = ({ file, to }) => to === ".." && /^(cli|node|workers)\b/.test(file);
  expect(
    describe(imports.filter((each) => each.isLocal && !isManifest(each) && !allowed(each.from).includes(each.to))),
  ).toEqual([]);
});

test("the pure folders and the client use no package but fflate, and only the outer folders for Node use it", () => {
  const outside = imports.filter(({ isLocal }) => !isLocal);
  expect(describe(outside.filter(({ from, to }) => [...PURE, "client"].includes(from) && to !== "fflate"))).toEqual([]);
  expect(describe(outside.filter(({ from, to }) => to.startsWith("node:") && !NODE_ONLY.includes(from)))).toEqual([]);
});

/** Each circle that a depth-first walk closes, as a line of file names. */
function circlesIn(edges) {
  const [circles, finished] = [[], new Set()];
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    if (path.includes(file) || finished.has(file)) return;
    for (const edge of edges) if (edge.file === file) visit(edge.target, [...path, file]);
    finished.add(file);
  };
  for (const { file } of edges) visit(file, []);
  return circles;
}

test("no imports go round in a circle, not even those of types", () => {
  const local = imports.filter(({ isLocal }) => isLocal);
  expect(circlesIn(local)).toEqual([]);
  const [{ file, target }] = local.filter((each) => each.target.includes(sep));
  expect(circlesIn([...local, { file: target, target: file }])).not.toEqual([]);
});

test("no folder has over 20 files", () => {
  const folders = readdirSync(SOURCE, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(SOURCE, entry.parentPath ?? entry.path));
  expect([...new Set(folders)].filter((folder) => folders.filter((other) => other === folder).length > 20)).toEqual([]);
});

test("src has at most 15 folders", () => {
  expect(
    readdirSync(SOURCE, { withFileTypes: true }).filter((entry) => entry.isDirectory()).length,
  ).toBeLessThanOrEqual(15);
});
