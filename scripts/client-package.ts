// `slantwise-client`: what `slantwise/client` exports, as a package with types and no dependency.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, posix } from "node:path";
import manifest from "../package.json" with { type: "json" };
import { ROOT } from "./build-cache.ts";
import { bundleClient } from "./bundle-client.ts";

export const COMPILER = join(ROOT, "node_modules/typescript/bin/tsc");
const TYPES = "types/client/index.d.ts";
const RANGES_TYPES = "types/client/ranges.d.ts";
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
  types: `./${TYPES}`,
  exports: {
    ".": { types: `./${TYPES}`, default: "./index.js" },
    "./ranges": { types: `./${RANGES_TYPES}`, default: "./ranges.js" },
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

/** Copies a file of declarations and all that it imports, so that the package has no type that it does not use. */
function copyTypes(file: string, from: string, to: string, copied = new Set<string>()): void {
  if (copied.has(file)) return;
  copied.add(file);
  const text = readFileSync(join(from, file), "utf8").replace(IMPORT, (_, path: string) => {
    if (!path.startsWith(".")) throw new Error(`${file} needs the types of ${path}, and the client has no dependency`);
    copyTypes(posix.join(posix.dirname(file), path).replace(/\.ts$/, ".d.ts"), from, to, copied);
    return JSON.stringify(path.replace(/\.ts$/, ".js"));
  });
  mkdirSync(dirname(join(to, file)), { recursive: true });
  writeFileSync(join(to, file), text);
}

function emitTypes(scratch: string): void {
  const project = {
    extends: join(ROOT, "tsconfig.build.json"),
    compilerOptions: { outDir: join(scratch, "types"), types: [], lib: ["ES2023", "DOM"], noCheck: true },
    include: [join(ROOT, "src/client/ranges.ts")],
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
    copyTypes(RANGES_TYPES, scratch, folder);
    writeFileSync(join(folder, "index.js"), await bundleClient());
    writeFileSync(join(folder, "ranges.js"), await bundleClient("esm", "ranges"));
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
