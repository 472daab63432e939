import { SlantwiseError } from "../../errors.ts";
import { links, type StationClock, type TransferMethod } from "../../solve/transfer/transfer.ts";
import { cggttsLinks, type ModelLink } from "./cggtts-links.ts";
import { loadProducts, StationFiles } from "./inputs.ts";
import { correctionsFor, type ModelName } from "./ionosphere.ts";
import { type PositionFlag, type SolveFlags, timingOptions } from "./settings.ts";
import { clockFromObservations, holdsCggtts, withOwnNames } from "./station-clocks.ts";
import { StationNotes } from "./station-notes.ts";
import { withPosition } from "./station-run.ts";

export interface LinkFlags extends SolveFlags {
  iono?: ModelName[];
  method: TransferMethod;
  position?: Map<string, PositionFlag>;
  delay?: Map<string, number>;
  signal?: string;
}

function laboratoryLinks(paths: readonly string[], flags: LinkFlags): Promise<ModelLink[]> {
  const unusable =
    (["iono", "position", "delay", "products", "ranges"] as const).find((name) => flags[name]) ??
    (flags.solver === "ppp" && "solver");
  if (!unusable) return cggttsLinks(paths, flags);
  throw new SlantwiseError("bad-input", `--${unusable} has no effect on CGGTTS files; see "slantwise cggtts correct"`);
}

async function observationLinks(paths: readonly string[], flags: LinkFlags): Promise<ModelLink[]> {
  const products = await loadProducts(flags, paths);
  const stationFiles = paths.map((path) => new StationFiles([path], flags));
  for (const files of stationFiles) await files.readStation();
  const names = stationFiles.map(({ name }) => name.toUpperCase());
  const unknown = [...(flags.position?.keys() ?? []), ...(flags.delay?.keys() ?? [])].find(
    (name) => !names.includes(name),
  );
  if (unknown) throw new SlantwiseError("bad-input", `no station is named ${unknown}; they are ${names.join(", ")}`);
  const all: ModelLink[] = [];
  const notes = new StationNotes();
  for (const [pass, model] of (flags.iono ?? (["dual"] as const)).entries()) {
    const stations: (StationClock & { codes: string })[] = [];
    for (const files of stationFiles) {
      const warn = (text: string): void => notes.add(files.name, text);
      const corrections = correctionsFor(model, products, flags, warn);
      const options = { ...timingOptions(flags, model), delayNs: flags.delay?.get(files.name.toUpperCase()) };
      const run = await withPosition(
        { files, products, model, ...corrections, options },
        flags.position?.get(files.name.toUpperCase()),
      );
      stations.push(await clockFromObservations(run, { warn, isRereading: pass > 0 }));
    }
    if (new Set(stations.map(({ codes }) => codes)).size > 1) {
      const uses = stations.map(({ name, codes }) => `${name} ${codes}`).join("; ");
      notes.add(null, `the stations use different codes (${uses}), whose bias is in the link: see --codes`);
    }
    all.push(...links(withOwnNames(stations), flags.method).map((each) => ({ ...each, model })));
  }
  notes.print();
  return all.sort((a, b) => a.baselineM - b.baselineM);
}

/** Every link between some stations, each a path to observations or to CGGTTS files. Shortest baseline first. */
export async function stationLinks(paths: readonly string[], flags: LinkFlags): Promise<ModelLink[]> {
  const kinds = new Set(await Promise.all(paths.map(holdsCggtts)));
  if (kinds.size > 1) {
    throw new SlantwiseError(
      "bad-input",
      'give CGGTTS files or observations, not both; "slantwise cggtts write" converts',
    );
  }
  const all = await (kinds.has(true) ? laboratoryLinks : observationLinks)(paths, flags);
  if (all.every(({ points }) => points.length === 0)) {
    const shared = flags.method === "common-view" ? "a satellite at the same epoch" : "an epoch";
    throw new SlantwiseError("missing-data", `no two stations share ${shared}: supply data of the same time`);
  }
  return all;
}
