import type { Command } from "commander";
import { SlantwiseError } from "../../errors.ts";
import type { CggttsHeader } from "../../formats/cggtts/model.ts";
import { writeCggtts } from "../../formats/cggtts/write.ts";
import { printable } from "../../formats/io/source.ts";
import type { TimingSystem } from "../../gnss/model/codes.ts";
import { formatUtc } from "../../gnss/time.ts";
import { TrackBuilder } from "../../solve/cggtts/tracks.ts";
import { inputsOf } from "../argument-order.ts";
import { checkOutput, writeOutput } from "../output.ts";
import { loadProducts, StationFiles } from "./inputs.ts";
import { ionosphereFor, type ModelName } from "./ionosphere.ts";
import { type DelayFlags, OBSERVATIONS, type PositionFlag, type SolveFlags, timingOptions } from "./solve-options.ts";
import { checkCoverage, type StationRun, withPosition } from "./station-run.ts";

export interface WriteFlags extends SolveFlags, Omit<DelayFlags, "receiverDelay"> {
  iono: ModelName;
  position?: PositionFlag;
  receiverDelay?: number[];
  lab?: string;
  reference: string;
  frame: string;
  calibrationId: string;
  output?: string;
}

/** A code as the INT DLY line names it. */
function delayName(system: TimingSystem, code: string): string {
  if (system === "E") return `GAL ${{ 1: "E1", 5: "E5a", 7: "E5b" }[code[1]]}`;
  return `GPS ${code[1] === "5" ? "L" : "WPYD".includes(code[2]) ? "P" : "C"}${code[1]}`;
}

async function buildTracks(
  run: StationRun,
  flags: WriteFlags,
  receiverDelaysNs: [number, number],
): Promise<TrackBuilder> {
  const outerDelayNs = (flags.cableDelay ?? 0) - (flags.referenceDelay ?? 0);
  const system = flags.systems[0];
  const builder = new TrackBuilder(run.products, { ...run.options, system, receiverDelaysNs, outerDelayNs });
  for await (const epoch of run.files.epochs(run.options)) builder.add(epoch, await run.ionosphereAt(epoch.time));
  checkCoverage(run, builder.tally);
  return builder;
}

export async function writeCommand(_: string[], flags: WriteFlags, command: Command): Promise<void> {
  const paths = await inputsOf(command, OBSERVATIONS);
  checkOutput(flags.output);
  if (flags.systems.length > 1) throw new SlantwiseError("bad-input", "a CGGTTS file holds one system: give G or E");
  const [system] = flags.systems;
  const files = new StationFiles(paths, flags);
  const products = await loadProducts(flags, paths);
  const receiver = (await files.readStation()).receiverType || "UNKNOWN";
  const notes = await files.notes();
  const ionosphereAt = ionosphereFor(flags.iono, products, flags, (note) => notes.push(note));
  const options = { ...timingOptions(flags, flags.iono), orbits: "broadcast" } as const;
  const run = await withPosition({ files, products, model: flags.iono, ionosphereAt, options }, flags.position);
  const [firstNs = 0, secondNs = firstNs] = flags.receiverDelay ?? [];
  const builder = await buildTracks(run, flags, [firstNs, secondNs]);
  const tracks = builder.finish();
  const { antennaM, codes } = builder;
  if (tracks.length === 0 || !antennaM || !codes) {
    const reason =
      "no track is whole: one takes 13 minutes of the BIPM's schedule, above the mask and with no clock step";
    throw new SlantwiseError("missing-data", reason, { file: paths[0] });
  }
  const header: CggttsHeader = {
    revisionDate: formatUtc(tracks[0].start).slice(0, 10),
    receiver,
    channels: "99",
    ims: codes.second ? receiver : "99999",
    lab: flags.lab ?? files.name,
    positionM: antennaM,
    frame: flags.frame,
    comments: [`Slantwise, ionosphere: ${flags.iono}`, ...notes].join("; "),
    delayKind: "INT",
    delays: [
      { signal: delayName(system, codes.first), delayNs: firstNs },
      ...(codes.second ? [{ signal: delayName(system, codes.second), delayNs: secondNs }] : []),
    ],
    calibrationId: flags.calibrationId,
    cableDelayNs: flags.cableDelay ?? 0,
    referenceDelayNs: flags.referenceDelay ?? 0,
    reference: flags.reference,
  };
  await writeOutput([writeCggtts(header, tracks)], flags.output);
  for (const note of notes) console.error(`warning: ${note}`);
  for (const omission of builder.omissions()) console.error(printable(`warning: not applied: ${omission}`));
  console.error(`${tracks.length} tracks of ${tracks[0].signal}`);
}
