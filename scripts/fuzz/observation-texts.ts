// Writes the same epochs as RINEX 2 or 3, plain or Hatanaka, so that every reader has sound input without real data.
import { fixed, headerLine } from "../../src/formats/rinex/header.ts";
import type { ObservationEpoch, SatelliteObservations } from "../../src/gnss/observations.ts";
import { type GpsTime, gpsToCalendar } from "../../src/gnss/time.ts";
import type { Simulation } from "../../src/simulator/simulation.ts";

export interface TextOptions {
  readonly version: 2 | 3;
  readonly compact: boolean;
  /** Hatanaka only: write every so many epochs in full. */
  readonly restartEvery?: number;
}

/** A satellite's values are taken as these, in order. Six, so that RINEX 2 needs a second line. */
const TYPES = { 2: ["C1", "L1", "P2", "L2", "S1", "S2"], 3: ["C1C", "L1C", "C2W", "L2W", "S1C", "S2W"] };
const COLUMNS = [0, 1, 2, 3, 4, 5];
const ORDER = 3;

function header({ version, compact }: TextOptions, { station }: ObservationEpoch): string {
  const position = Object.values(station.positionM ?? {}).map((metres) => fixed(metres, 14, 4));
  return [
    compact
      ? headerLine(`${version === 2 ? 1 : 3}.0                 COMPACT RINEX FORMAT`, "CRINEX VERS   / TYPE")
      : "",
    compact ? headerLine("slantwise", "CRINEX PROG / DATE") : "",
    headerLine(`     ${version === 2 ? "2.11" : "3.04"}           OBSERVATION DATA    G`, "RINEX VERSION / TYPE"),
    headerLine("Simulated data", "COMMENT"),
    headerLine(station.markerName, "MARKER NAME"),
    headerLine(position.join(""), "APPROX POSITION XYZ"),
    version === 2
      ? headerLine(`     6    ${TYPES[2].join("    ")}`, "# / TYPES OF OBSERV")
      : headerLine(`G    6 ${TYPES[3].join(" ")}`, "SYS / # / OBS TYPES"),
    headerLine("", "END OF HEADER"),
  ].join("");
}

function epochStart({ time, powerFailure, satellites }: ObservationEpoch, version: number): string {
  const { year, month, day, hour, minute, second } = gpsToCalendar(time);
  const date = [month, day, hour, minute].map((field) => fixed(field, 3)).join("") + fixed(second, 11, 7);
  return `${version === 2 ? fixed(year % 100, 3) : `> ${year}`}${date}  ${Number(powerFailure)}${fixed(satellites.length, 3)}`;
}

const isPresent = ({ values }: SatelliteObservations, column: number): boolean => Number.isFinite(values[column]);
const flagsOf = (satellite: SatelliteObservations, column: number): string =>
  `${(isPresent(satellite, column) && satellite.lossOfLock[column]) || " "} `;

function plainLines(epoch: ObservationEpoch, version: number): string[] {
  const records = epoch.satellites.map((satellite) =>
    COLUMNS.map(
      (column) =>
        (isPresent(satellite, column) ? fixed(satellite.values[column], 14, 3) : "").padStart(14) +
        flagsOf(satellite, column),
    ).join(""),
  );
  const ids = epoch.satellites.map(({ id }) => id);
  if (version === 3) return [epochStart(epoch, 3), ...records.map((record, index) => ids[index] + record)];
  const [first = "", ...more] = ids.join("").match(/.{1,36}/g) ?? [];
  const list = [epochStart(epoch, 2) + first, ...more.map((part) => " ".repeat(32) + part)];
  return [...list, ...records.flatMap((record) => [record.slice(0, 80), record.slice(80)])];
}

function changes(old: string, text: string): string {
  const width = Math.max(old.length, text.length);
  return [...text.padEnd(width)]
    .map((letter, at) => (letter === (old[at] ?? " ") ? " " : letter.replace(" ", "&")))
    .join("");
}

interface Sent {
  /** For each column: the last value, then its differences. */
  readonly arcs: readonly (readonly number[])[];
  readonly flags: string;
}

function compactLine(satellite: SatelliteObservations, before: Sent | undefined): { line: string; sent: Sent } {
  const arcs = COLUMNS.map((column) => {
    if (!isPresent(satellite, column)) return [];
    const arc = [Number(satellite.values[column].toFixed(3).replace(".", ""))];
    for (const old of before?.arcs[column].slice(0, ORDER) ?? []) arc.push(arc[arc.length - 1] - old);
    return arc;
  });
  const fields = arcs.map((arc) => (arc.length === 1 ? `${ORDER}&${arc[0]}` : (arc.at(-1) ?? "")));
  const flags = COLUMNS.map((column) => flagsOf(satellite, column)).join("");
  return { line: `${fields.join(" ")} ${changes(before?.flags ?? "", flags)}`, sent: { arcs, flags } };
}

function compactLines(
  epochs: readonly ObservationEpoch[],
  { version, restartEvery = epochs.length }: TextOptions,
): string[] {
  let previous = "";
  let sent = new Map<string, Sent>();
  return epochs.flatMap((epoch, index) => {
    const isFull = index % restartEvery === 0;
    const text =
      epochStart(epoch, version).padEnd(version === 2 ? 32 : 41) + epoch.satellites.map(({ id }) => id).join("");
    const epochLine = isFull ? text.replace(/^ /, "&") : changes(previous, text);
    const rows = epoch.satellites.map((satellite) =>
      compactLine(satellite, isFull ? undefined : sent.get(satellite.id)),
    );
    previous = text;
    sent = new Map(rows.map((row, at) => [epoch.satellites[at].id, row.sent]));
    return [epochLine, "", ...rows.map(({ line }) => line)];
  });
}

/** The GPS satellites of the simulation's first station. */
export function gpsEpochs(simulation: Simulation, after: GpsTime, until: GpsTime): ObservationEpoch[] {
  return simulation
    .epochs(simulation.stations[0], after, until)
    .map((epoch) => ({ ...epoch, satellites: epoch.satellites.filter(({ id }) => id[0] === "G") }));
}

/** A file of at least one epoch, of GPS satellites only. */
export function observationText(epochs: readonly ObservationEpoch[], options: TextOptions): string {
  const lines = options.compact
    ? compactLines(epochs, options)
    : epochs.flatMap((epoch) => plainLines(epoch, options.version));
  return header(options, epochs[0]) + lines.map((line) => `${line.trimEnd()}\n`).join("");
}
