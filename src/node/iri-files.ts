import { readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import { SlantwiseError } from "../errors.ts";
import { Iri, type SolarIndices } from "../ionosphere/iri/iri.ts";
import { type CoefficientFile, parseMonthMaps } from "../ionosphere/iri/peak-maps.ts";
import { listFiles } from "./files.ts";

export interface IriOptions extends SolarIndices {
  /** The source of foF2. The default is `ursi`, as in IRI. */
  readonly maps?: "ursi" | "ccir";
}

/** The real files are under 50 KB. */
const MAX_FILE_BYTES = 1_000_000;
/** The files are numbered by the month plus ten. */
const JANUARY = 11;

/** Builds IRI from `ccir11.asc` to `ccir22.asc` and their `ursi` twins, anywhere under `folder` and in any case. */
export function loadIri(folder: string, options: IriOptions): Iri {
  const paths = new Map(listFiles([folder]).map((path) => [basename(path).toLowerCase(), path]));
  const read = (name: string): CoefficientFile => {
    const path = paths.get(name);
    if (!path) {
      const needed = `ccir11.asc to ccir22.asc${options.maps === "ccir" ? "" : " and ursi11.asc to ursi22.asc"}`;
      throw new SlantwiseError("missing-data", `${name} is missing; IRI needs its files ${needed}`, { file: folder });
    }
    if (statSync(path).size > MAX_FILE_BYTES) {
      throw new SlantwiseError("too-large", "this is too large for an IRI coefficient file", { file: path });
    }
    return { name: path, text: readFileSync(path, "utf8") };
  };
  const months = Array.from({ length: 12 }, (_, month) =>
    parseMonthMaps(
      read(`ccir${JANUARY + month}.asc`),
      options.maps === "ccir" ? undefined : read(`ursi${JANUARY + month}.asc`),
    ),
  );
  return new Iri(months, options);
}
