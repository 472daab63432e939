import { SlantwiseError } from "../../errors.ts";
import type { CggttsHeader, CggttsTrack } from "../../formats/cggtts/model.ts";
import { isIonosphereFree, trackCarrierHz } from "../../formats/cggtts/signals.ts";
import { Site } from "../../gnss/frames.ts";
import type { TimingSystem } from "../../gnss/model/codes.ts";
import { rolloverBetween } from "../../gnss/rollover.ts";
import { formatUtc } from "../../gnss/time.ts";
import { recorrectTrack, trackMiddle } from "../../solve/cggtts/correction.ts";
import { TrackBuilder } from "../../solve/cggtts/tracks.ts";
import { type InputFlags, loadProducts, productTimes, StationFiles } from "./inputs.ts";
import { type IonosphereFlags, ionosphereFor, type ModelName } from "./ionosphere.ts";
import { type DelayFlags, type PositionFlag, type SolveFlags, timingOptions } from "./settings.ts";
import { loadCggtts } from "./station-clocks.ts";
import { checkCoverage, type StationRun, withPosition } from "./station-run.ts";

export interface WriteFlags extends SolveFlags, Omit<DelayFlags, "receiverDelay"> {
  iono: ModelName;
  position?: PositionFlag;
  receiverDelay?: number[];
  lab?: string;
  reference: string;
  frame?: string;
  calibrationId: string;
}

export interface CorrectFlags extends InputFlags, IonosphereFlags {
  iono: ModelName;
}

export interface MadeCggtts {
  readonly header: CggttsHeader;
  readonly tracks: readonly CggttsTrack[];
  readonly warnings: readonly string[];
  readonly summary: string;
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

/** A station's tracks, from its observations and broadcast orbits. */
export async function cggttsFromObservations(paths: readonly string[], flags: WriteFlags): Promise<MadeCggtts> {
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
    // A header or a typed position may be in any frame. Only one solved from the orbits is known to be in ITRF.
    frame: flags.frame ?? (flags.position === "solve" ? "ITRF" : "UNKNOWN"),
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
  const warnings = [...notes, ...builder.omissions().map((omission) => `not applied: ${omission}`)];
  return { header, tracks, warnings, summary: `${tracks.length} tracks of ${tracks[0].signal}` };
}

/** Why a track could not be corrected, to follow "tracks". */
function lossOf(track: CggttsTrack, model: ModelName): string {
  if (trackCarrierHz(track) === null)
    return `are of ${track.signal}, which is no signal known for system ${track.id[0]}`;
  const isWhole = !Number.isNaN(track.azimuthDeg + track.ionosphereNs + track.lengthS) && track.elevationDeg > 0;
  return isWhole
    ? `lie outside the ${model} model: it must cover ${formatUtc(track.start).slice(0, 10)}`
    : "lack MDIO or a direction";
}

/** A file with its single-frequency tracks moved to another ionosphere model. */
export async function recorrectedCggtts(path: string, flags: CorrectFlags): Promise<MadeCggtts> {
  const { header, tracks } = await loadCggtts(path);
  const singles = tracks.filter((track) => !isIonosphereFree(track)).length;
  if (singles === 0) throw new SlantwiseError("bad-input", "there is no single-frequency track", { file: path });
  const site = Site.fromEcef(header.positionM);
  if (!(Math.abs(site.heightM) < 10_000)) {
    throw new SlantwiseError("bad-input", "the header's X, Y and Z are not on the Earth's surface", { file: path });
  }
  const notes: string[] = [];
  const products = await loadProducts(flags);
  const losses = new Map<string, number>();
  const ionosphereAt = ionosphereFor(flags.iono, products, flags, (note) => notes.push(note));
  const kept: CggttsTrack[] = [];
  for (const track of tracks) {
    const model =
      isIonosphereFree(track) || Number.isNaN(track.lengthS) ? "dual" : await ionosphereAt(trackMiddle(track));
    const corrected = isIonosphereFree(track) ? track : typeof model === "object" && recorrectTrack(track, site, model);
    if (corrected) kept.push(corrected);
    else losses.set(lossOf(track, flags.iono), (losses.get(lossOf(track, flags.iono)) ?? 0) + 1);
  }
  const lost = tracks.length - kept.length;
  const why = [...losses]
    .slice(0, 4)
    .map(([cause, count]) => `${count} of ${singles} tracks ${cause}`)
    .join("; ");
  if (2 * lost > singles) {
    const rollover = rolloverBetween(
      ["the tracks", tracks.map(({ start }) => start)],
      ["the products", productTimes(products)],
    );
    const reason = rollover ?? why;
    throw new SlantwiseError("missing-data", reason, { file: path });
  }
  const comments = [header.comments.replace(/^NO COMMENTS$/, ""), `MDIO by Slantwise: ${flags.iono}`, ...notes];
  return {
    header: { ...header, comments: comments.filter(Boolean).join("; ") },
    tracks: kept,
    warnings: lost > 0 ? [...notes, `left out: ${why}`] : notes,
    summary: `${singles - lost} tracks corrected`,
  };
}
