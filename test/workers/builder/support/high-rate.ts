// Files as an archive's high-rate tree has them: Hatanaka, 1 Hz, four systems and twelve types, about 1.5 MB packed.
// Only the epochs at 30 s are simulated. Those between are interpolated, and two systems are copies with no orbit.
import { headerLine, minuteFields } from "../../../../src/formats/rinex/header.ts";
import { formatObservationHeader } from "../../../../src/formats/rinex/observation-writer.ts";
import type { SatelliteObservations } from "../../../../src/gnss/observations.ts";
import { prnOf, satelliteId } from "../../../../src/gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../../../src/gnss/time.ts";
import { uniform } from "../../../../src/simulator/random.ts";
import type { SimStation, Simulation } from "../../../../src/simulator/simulation.ts";

const SIGNALS = { G: ["1C", "2W", "5Q"], E: ["1C", "5Q", "7Q"], R: ["1C", "2P", "3Q"], C: ["2I", "6I", "7I"] };
/** The simulated code and phase of two bands come first. */
const typesOf = ([first, second, third]: readonly string[]): string[] => [
  ...[first, second].flatMap((signal) => [`C${signal}`, `L${signal}`]),
  ...[first, second].flatMap((signal) => [`D${signal}`, `S${signal}`]),
  ...[..."CLDS"].map((kind) => kind + third),
];
const TYPES = Object.fromEntries(Object.entries(SIGNALS).map(([system, signals]) => [system, typesOf(signals)]));
const COLUMNS = TYPES.G.length;
const FIRST_COPY = 63;
const STEP_S = 30;

const copyOf = (satellite: SatelliteObservations): SatelliteObservations => ({
  ...satellite,
  id: satelliteId(satellite.id[0] === "G" ? "R" : "C", FIRST_COPY + prnOf(satellite.id)),
});

/** The changes that turn one epoch line into the next. */
function changes(before: string, after: string): string {
  const characters = Array.from(after.padEnd(before.length), (character, at) =>
    character === (before[at] ?? " ") ? " " : character === " " ? "&" : character,
  );
  return characters.join("").trimEnd();
}

/** The epochs from `start` up to, but not including, `end`. */
export function highRateFile(simulation: Simulation, station: SimStation, start: GpsTime, end: GpsTime): string {
  const epochs = simulation.epochs(station, addSeconds(start, -1), end);
  const header = { station: epochs[0].station, types: TYPES, firstTime: start, intervalS: 1, comments: ["SIMULATED"] };
  const lines: string[] = [];
  let [epochLine, arcs, draws] = ["", new Map<string, number[][]>(), 0];
  const noise = (): number => Math.round(uniform(start, draws++, 0, 200));
  for (let second = 0; second < end - start; second++) {
    const [early, late] = epochs.slice(Math.floor(second / STEP_S));
    const share = (second % STEP_S) / STEP_S;
    const whole = early.satellites.filter(({ values }) => Array.from(values).every(Number.isFinite));
    const rows = whole.flatMap((satellite) => {
      const next = late.satellites.find(({ id }) => id === satellite.id)?.values ?? [];
      const values = Array.from(satellite.values, (value, at) => value + share * (next[at] - value || 0));
      return [{ ...satellite, values }, copyOf({ ...satellite, values })];
    });
    const time = addSeconds(start, second);
    const head = `> ${minuteFields(time)}${(time % 60).toFixed(7).padStart(11)}  0${String(rows.length).padStart(3)}`;
    const text = head.padEnd(41) + rows.map(({ id }) => id).join("");
    lines.push(second === 0 ? text : changes(epochLine, text), "");
    epochLine = text;
    const before = arcs;
    arcs = new Map();
    for (const { id, values } of rows) {
      const own = before.get(id) ?? Array.from({ length: COLUMNS }, () => []);
      const fields = own.map((arc, column) => {
        const isSimulated = column < values.length;
        let count = (isSimulated ? Math.round(1000 * values[column]) : 45_000) + (isSimulated && !share ? 0 : noise());
        // Differences of the third order, once the arc is long enough.
        const order = Math.min(arc.length, 3);
        for (let level = 0; level < order; level++) [arc[level], count] = [count, count - arc[level]];
        arc[order] = count;
        return order === 0 ? `3&${count}` : count;
      });
      arcs.set(id, own);
      lines.push(fields.join(" "));
    }
  }
  const compact = headerLine("3.0                 COMPACT RINEX FORMAT", "CRINEX VERS   / TYPE");
  return `${compact}${headerLine("slantwise", "CRINEX PROG / DATE")}${formatObservationHeader(header)}${lines.join("\n")}\n`;
}
