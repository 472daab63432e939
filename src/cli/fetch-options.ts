// `--fetch`, which means the same in every command that corrects a file.
import { type Command, Option } from "commander";
import { cacheFolder } from "../node/default-paths.ts";
import type { FetchOptions } from "../node/fetch/fetch-day.ts";
import { numberBetween } from "./options.ts";
import { configOption } from "./region-option.ts";

export interface FetchFlags extends FetchOptions {
  readonly fetch?: boolean;
}

/** The options that `fetch` and `--fetch` share. */
export const archiveOptions = (command: Command): Command =>
  command
    .addOption(configOption())
    .option("--cache <folder>", "where downloads are kept", cacheFolder())
    .option("--stations <n>", "how many stations to download (default: 12)", (text) =>
      Math.round(numberBetween(1, 90)(text)),
    );

export const fetchOptions = (command: Command): Command =>
  archiveOptions(
    command.addOption(new Option("--fetch", "download the file's day from public archives, and image it here")),
  );
