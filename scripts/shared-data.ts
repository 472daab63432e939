import { join, resolve } from "node:path";

const SHARED_DIR = resolve(process.env.SLANTWISE_SHARED ?? join(import.meta.dirname, "../../shared"));

/** The path of a real-data file, which is read in place: `sharedPath("formats/sp3/igs15904.sp3")`. */
export const sharedPath = (...parts: string[]): string => join(SHARED_DIR, ...parts);
