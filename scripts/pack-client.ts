// `npm run pack-client -- --pack-destination DIR` writes the tarball of `slantwise-client`, and prints its path.
import { resolve } from "node:path";
import { Command } from "commander";
import { describeFailure } from "../src/node/failure.ts";
import { packClient } from "./client-package.ts";

const { packDestination } = new Command("npm run pack-client --")
  .option("--pack-destination <folder>", "where to write the tarball", ".")
  .parse()
  .opts();

try {
  // npm runs scripts from the package's root, but the user means where they stood.
  console.log(await packClient(resolve(process.env.INIT_CWD ?? ".", packDestination)));
} catch (error) {
  console.error(`pack-client: ${describeFailure(error)}`);
  process.exitCode = 1;
}
