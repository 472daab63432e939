export * from "../ntrip/sources.ts";
