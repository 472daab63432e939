import { basename } from "node:path";
import { SlantwiseError } from "../../errors.ts";
import { readObservations } from "../../formats/observations.ts";
import { openFile } from "../../formats/open.ts";
import { carriesProducts } from "../../formats/products.ts";
import type { ObservationEpoch, StationInfo } from "../../gnss/observations.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { stationId } from "../../observations/reduce.ts";
import { mergeTimingProducts, readTimingProducts, type TimingProducts } from "../../solve/ranging/products.ts";
import { isTimingType, type SignalOptions } from "../../solve/ranging/signals.ts";
import { fileFromPath, listFiles, warnProblem } from "../files.ts";
import { holdsSimulatedData } from "../simulated-files.ts";

export interface InputFlags {
  products?: string[];
  captureDate?: GpsTime;
  /** The receiver's antenna, in place of the header's. */
  antenna?: string;
  from?: GpsTime;
  to?: GpsTime;
}

/** A receiver has found every system that it tracks this long after a cold start. */
const ACQUISITION_S = 300;

async function readPart(path: string, isNamed: boolean, flags: InputFlags): Promise<Partial<TimingProducts> | null> {
  try {
    const opened = await openFile(fileFromPath(path), warnProblem);
    const part = await readTimingProducts(opened, warnProblem, flags);
    if (!part && (isNamed || opened.format === "html")) {
      warnProblem({ file: path, line: null, reason: `this is no product (its format is ${opened.format}); left out` });
    }
    return part;
  } catch (error) {
    // One bad file in a folder need not stop the rest; what is then missing is reported where it is needed.
    if (isNamed || !(error instanceof SlantwiseError)) throw error;
    warnProblem({ file: path, line: error.place.line ?? null, reason: `${error.reason}; left out` });
    return null;
  }
}

/** Every product under `--products`, and the ephemerides in any RTCM capture or UBX log among the observations. */
export async function loadProducts(
  flags: InputFlags,
  observationPaths: readonly string[] = [],
): Promise<TimingProducts> {
  const parts: Partial<TimingProducts>[] = [];
  for (const path of listFiles(observationPaths)) {
    const opened = await openFile(fileFromPath(path), () => {});
    if (carriesProducts(opened.format)) parts.push((await readTimingProducts(opened, () => {}, flags)) ?? {});
    else await opened.close();
  }
  const named = flags.products ?? [];
  for (const path of listFiles(named)) parts.push((await readPart(path, named.includes(path), flags)) ?? {});
  return mergeTimingProducts(parts);
}

/** One station's observation files, in time order. */
export class StationFiles {
  /** Known once an epoch has been read. */
  name = "";
  /** The first and the last epoch read. */
  readonly span: GpsTime[] = [];
  readonly paths: readonly string[];
  private mounted: [read: StationInfo, named: StationInfo] | undefined;

  constructor(
    paths: readonly string[],
    private readonly flags: InputFlags,
  ) {
    this.paths = listFiles(paths);
    if (this.paths.length === 0) throw new SlantwiseError("missing-data", "the folder is empty", { file: paths[0] });
  }

  /** Reads the files afresh. Epochs that overlap an earlier file's are left out. */
  async *epochs(signals: SignalOptions, onProblem = warnProblem): AsyncGenerator<ObservationEpoch> {
    const { captureDate, from = Number.NEGATIVE_INFINITY, to = Number.POSITIVE_INFINITY } = this.flags;
    const wanted = isTimingType.bind(null, signals);
    let last = Number.NEGATIVE_INFINITY;
    for (const path of this.paths) {
      const opened = await openFile(fileFromPath(path), onProblem);
      let earlier = 0;
      for await (const batch of readObservations(opened, onProblem, { wanted, captureDate })) {
        if (batch.length > 0) this.identify(batch[0], path);
        for (const epoch of batch) {
          if (epoch.time > to) return;
          if (epoch.time < last) earlier++;
          if (epoch.time <= last || epoch.time < from) continue;
          last = epoch.time;
          this.span[0] ??= epoch.time;
          this.span[1] = epoch.time;
          yield this.withAntenna(epoch);
        }
      }
      if (earlier > 0)
        onProblem({ file: path, line: null, reason: `${earlier} epochs out of time order are left out` });
    }
  }

  /** The station as its first epoch describes it, which also settles `name`. */
  async readStation(): Promise<StationInfo> {
    for await (const { station } of this.epochs({ systems: ["G", "E"], dual: false }, () => {})) return station;
    throw new SlantwiseError("missing-data", "there are no epochs to solve", { file: this.paths[0] });
  }

  /** The systems and bands, such as `G1`, on which the first minutes have code. */
  async tracked(): Promise<Set<string>> {
    const found = new Set<string>();
    let start: number | undefined;
    for await (const { time, satellites } of this.epochs({ systems: ["G", "E"], dual: true }, () => {})) {
      start ??= time;
      if (time - start > ACQUISITION_S) break;
      for (const { id, types, values } of satellites) {
        for (const [at, type] of types.entries()) if (type[0] === "C" && values[at]) found.add(id[0] + type[1]);
      }
    }
    return found;
  }

  /** What to say of these files wherever their results show. */
  async notes(): Promise<string[]> {
    return (await holdsSimulatedData(this.paths)) ? ["the observations are simulated"] : [];
  }

  private withAntenna(epoch: ObservationEpoch): ObservationEpoch {
    const { antenna } = this.flags;
    if (antenna === undefined) return epoch;
    // Solvers tell a change of station by identity.
    if (this.mounted?.[0] !== epoch.station) this.mounted = [epoch.station, { ...epoch.station, antennaType: antenna }];
    return { ...epoch, station: this.mounted[1] };
  }

  private identify({ station }: ObservationEpoch, path: string): void {
    // A stored id is ASCII, which would spoil a name such as Liège.
    const name = /[^ -~]/.test(station.markerName) ? station.markerName : stationId(station.markerName, basename(path));
    this.name ||= name;
    if (station.markerName === "" || name === this.name || path === this.paths[0]) return;
    throw new SlantwiseError("bad-input", `this is station ${name}, but the first file is ${this.name}`, {
      file: path,
    });
  }
}

/** The times of the orbits and maps, for telling whether they are of the observations' day. */
export const productTimes = ({ ephemerides, orbitSamples, tecMaps, klobuchar }: TimingProducts): GpsTime[] => [
  ...ephemerides.map(({ toe }) => toe),
  ...[orbitSamples, tecMaps, klobuchar].flatMap((list) => list.map(({ time }) => time)),
];
