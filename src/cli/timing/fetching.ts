import type { Command } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { listFiles } from "../../node/files.ts";
import type { InputFlags } from "../../node/solve/inputs.ts";
import type { FetchFlags } from "../fetch-options.ts";

/** Runs a command's work with its flags or, under `--fetch`, with the service and the products that it downloads. */
export async function withFetching<Flags extends FetchFlags & InputFlags>(
  paths: readonly string[],
  command: Command,
  work: (flags: Flags) => Promise<void>,
): Promise<void> {
  const flags = command.opts() as Flags;
  if (!flags.fetch) return work(flags);
  if (command.getOptionValueSource("server") === "cli") {
    throw new SlantwiseError("bad-input", "--fetch runs a service of its own: leave out --server");
  }
  const files = listFiles(paths);
  if (files.length !== 1) {
    const reason = `--fetch takes one file of observations, not ${files.length}: for more, see "slantwise fetch"`;
    throw new SlantwiseError("bad-input", reason);
  }
  const { withFetchedService } = await import("../../node/fetch/fetched-service.ts");
  return withFetchedService(files[0], flags, ({ server, products }) =>
    work({ ...flags, server, region: undefined, products: [...products, ...(flags.products ?? [])] }),
  );
}
