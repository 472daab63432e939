import { homedir } from "node:os";
import { join } from "node:path";

export const DEFAULT_CONFIG = "slantwise.json";

/** Where commands keep what they have downloaded. */
export const cacheFolder = (): string => join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "slantwise");
