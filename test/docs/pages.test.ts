import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { ROOT } from "../../scripts/build-cache.ts";
import { blocksOf, FENCED_BLOCK, MANUAL, readPage } from "../support/docs.ts";

const proseOf = (page) => readPage(page).replace(FENCED_BLOCK, "");

/** As GitHub makes them from headings, numbering those that repeat. */
function anchorsOf(page) {
  const slugs = [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, i) => {
    const repeats = slugs.slice(0, i).filter((earlier) => earlier === slug).length;
    return repeats > 0 ? `${slug}-${repeats}` : slug;
  });
}

function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
    file: path ? join(dirname(page), path) : page,
    anchor,
  }));
}

test.each(["README.md", ...MANUAL])("the links of %s lead somewhere", (page) => {
  const isBroken = ({ file, anchor }) => !existsSync(join(ROOT, file)) || (anchor && !anchorsOf(file).includes(anchor));
  expect(linksOf(page).filter(isBroken)).toEqual([]);
});

test("the README lists every page", () => {
  expect(linksOf("README.md").map(({ file }) => file)).toEqual(expect.arrayContaining(MANUAL));
});

test("the library example images a ray", async () => {
  const script = blocksOf("docs/reference/command.md", "js")[0]
    .replace('"slantwise"', '"./src/index.ts"')
    .replace('"slantwise/node"', '"./src/node.ts"');
  const flags = ["--import", "tsx", "--input-type=module", "-e", script];
  const env = { ...process.env, FORCE_COLOR: "0" };
  const { stdout } = await promisify(execFile)(process.execPath, flags, { cwd: ROOT, env });
  expect(stdout).toMatch(/tecu: [1-9][\d.]+,\s+sigmaTecu: [\d.]+,.*source: 'tomography'/s);
});
