// `slantwise-client`: what `slantwise/client` exports, as a package with types and no dependency.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import manifest from "../package.json" with { type: "json" };
import { ROOT } from "./build-cache.ts";
import { bundleClient, FURTHER_ENTRIES } from "./bundle-client.ts";

export const COMPILER = join(ROOT, "node_modules/typescript/bin/tsc");
const IMPORT = /(?<=from |import\()"([^"]+)"/g;

const MANIFEST = {
  name: "slantwise-client",
  version: manifest.version,
  description: "Ionospheric delay and timing corrections for GNSS from a Slantwise service, online or on the device",
  license: manifest.license,
  keywords: manifest.keywords,
  type: "module",
  sideEffects: false,
  // React Native's bundler, and TypeScript's older resolution, read these two and not `exports`.
  main: "./index.js",
  types: "./index.d.ts",
  exports: {
    ".": { types: "./index.d.ts", default: "./index.js" },
    ...Object.fromEntries(
      FURTHER_ENTRIES.map((entry) => [`./${entry}`, { types: `./${entry}.d.ts`, default: `./${entry}.js` }]),
    ),
    "./package.json": "./package.json",
  },
};

const README = `# slantwise-client

${MANIFEST.description}. It needs only \`fetch\`, so it suits browsers, React Native, Node and Workers.

\`\`\`ts
import { DeviceClient } from "slantwise-client";

const client = new DeviceClient("http://127.0.0.1:8787");
const { satellites, timing } = await client.corrections({ lat: 50.8, lon: 4.36 });
console.log(satellites[0]?.delayMeters, timing?.correctionNs);
\`\`\`

Subtract each delay from its pseudorange, or the correction from the clock's bias. The manual is \`docs/guides/client.md\`
in the package \`slantwise\`, which is also the service.
`;

const moduleOf = (file: string): string => `${MANIFEST.name}/${file.replace(/(\.d)?\.ts$/, "")}`;

/**
 * Adds a file of declarations and all that it imports, each as an ambient module. So the package has no type that it
 * does not use, and they share one file: one for each would take twice the space on disk.
 */
function collectTypes(file: string, from: string, modules: Map<string, string>): void {
  if (modules.has(file)) return;
  modules.set(file, "");
  const text = readFileSync(join(from, file), "utf8").replace(IMPORT, (_, path: string) => {
    if (!path.startsWith(".")) throw new Error(`${file} needs the types of ${path}, and the client has no dependency`);
    const imported = posix.join(posix.dirname(file), path).replace(/\.ts$/, ".d.ts");
    collectTypes(imported, from, modules);
    return JSON.stringify(moduleOf(imported));
  });
  modules.set(file, `declare module "${moduleOf(file)}" {\n${text.replace(/^(export )?declare /gm, "$1")}}\n`);
}

function emitTypes(scratch: string): void {
  const project = {
    extends: join(ROOT, "tsconfig.build.json"),
    compilerOptions: { outDir: join(scratch, "types"), types: [], lib: ["ES2023", "DOM"], noCheck: true },
    include: FURTHER_ENTRIES.map((entry) => join(ROOT, `src/client/${entry}.ts`)),
    exclude: [],
  };
  writeFileSync(join(scratch, "tsconfig.json"), JSON.stringify(project));
  execFileSync(process.execPath, [COMPILER, "-p", scratch], { stdio: ["ignore", 2, 2] });
}

/** Writes the tarball in `destination`, and gives its path. */
export async function packClient(destination: string): Promise<string> {
  const scratch = mkdtempSync(join(tmpdir(), "slantwise-client-"));
  try {
    const folder = join(scratch, "package");
    emitTypes(scratch);
    mkdirSync(folder);
    const modules = new Map<string, string>();
    for (const entry of ["index", ...FURTHER_ENTRIES] as const) {
      const file = `types/client/${entry}.d.ts`;
      collectTypes(file, scratch, modules);
      writeFileSync(
        join(folder, `${entry}.d.ts`),
        `/// <reference path="./types.d.ts" />\nexport * from "${moduleOf(file)}";\n`,
      );
      writeFileSync(join(folder, `${entry}.js`), await bundleClient("esm", entry));
    }
    writeFileSync(join(folder, "types.d.ts"), [...modules.values()].join(""));
    writeFileSync(join(folder, "package.json"), `${JSON.stringify(MANIFEST, null, 2)}\n`);
    writeFileSync(join(folder, "README.md"), README);
    copyFileSync(join(ROOT, "LICENSE"), join(folder, "LICENSE"));
    mkdirSync(destination, { recursive: true });
    execFileSync("npm", ["pack", "--silent", "--pack-destination", destination], {
      cwd: folder,
      stdio: ["ignore", "ignore", 2],
    });
    return join(destination, `${MANIFEST.name}-${MANIFEST.version}.tgz`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
