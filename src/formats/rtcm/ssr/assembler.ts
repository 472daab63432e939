// Joins SSR messages, which come by kind and at different rates, into epochs that stand alone.
import {
  NO_SSR_BIAS,
  SSR_CODES,
  SSR_MAX_AGE_S,
  SSR_STEPS,
  type SsrEpoch,
  ssrSeriesKey,
} from "../../../gnss/orbits/ssr.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import type { SsrEntry, SsrMessage } from "./messages.ts";

interface Received<Value> extends Pick<SsrMessage, "intervalS" | "issueOfSsr"> {
  readonly time: GpsTime;
  readonly value: Value;
}

type SatelliteState = { -readonly [Kind in Exclude<keyof SsrEntry, "prn">]?: Received<NonNullable<SsrEntry[Kind]>> } & {
  /** When the orbit last named another ephemeris, and when the clock last stepped as it does for one. */
  issueChangedAt?: GpsTime;
  clockSteppedAt?: GpsTime;
};

interface Series {
  readonly name: Omit<SsrEpoch, "time" | "rows">;
  readonly satellites: Map<number, SatelliteState>;
  /** The time of the clocks that have come and are in no epoch yet. */
  open: GpsTime | null;
  /** Of the last message with clocks. */
  latest: GpsTime | null;
  lastSlot: number | null;
  lastClosed: GpsTime | null;
}

const CLOCK_STEP_M = 0.1;
const FAST_CLOCK_AGE_S = 10;
const CARRIED_CLOCK_AGE_S = 30;
const BIAS_AGE_S = 3600;
/** Bounds memory against a stream that keeps changing its provider. */
const MAX_SERIES = 8;

/** A polynomial's origin is the middle of its update interval, except at one second. */
const sinceOriginS = ({ time, intervalS }: Received<unknown>, now: GpsTime): number =>
  now - time - (intervalS > 1 ? intervalS / 2 : 0);

const isWithin = (received: Received<unknown>, now: GpsTime, ageS: number): boolean =>
  Math.abs(now - received.time) <= Math.max(ageS, 2 * received.intervalS);

/** Null unless the satellite has a clock from `since` to `time`, and the orbit that the clock belongs to. */
function rowOf(prn: number, state: SatelliteState, time: GpsTime, since: GpsTime): number[] | null {
  const { orbit, clock, fastClock, ura, biases, issueChangedAt = 0, clockSteppedAt = 0 } = state;
  if (!orbit || !clock || orbit.issueOfSsr !== clock.issueOfSsr) return null;
  const fastAgeS =
    fastClock?.issueOfSsr === clock.issueOfSsr && fastClock.time >= clock.time ? time - fastClock.time : -1;
  if ((clock.time < since || clock.time > time) && fastAgeS !== 0) return null;
  if (!isWithin(orbit, time, SSR_MAX_AGE_S) || !isWithin(clock, time, SSR_MAX_AGE_S)) return null;
  // A clock names no ephemeris. If it has stepped while an orbit is overdue, the lost orbit may have named a new one.
  const isOverdue = clock.time - orbit.time >= orbit.intervalS;
  if (clock.time < issueChangedAt || (isOverdue && clockSteppedAt > orbit.time)) return null;

  const terms = [...orbit.value.terms, ...clock.value].map((steps, column) => steps * SSR_STEPS[column]);
  const [orbitS, clockS] = [sinceOriginS(orbit, time), sinceOriginS(clock, time)];
  for (let axis = 0; axis < 3; axis++) terms[axis] += terms[3 + axis] * orbitS;
  terms[6] += (terms[7] + terms[8] * clockS) * clockS;
  terms[7] += 2 * terms[8] * clockS;
  if (fastClock && fastAgeS >= 0 && fastAgeS <= FAST_CLOCK_AGE_S) terms[6] += fastClock.value * SSR_STEPS[6];
  if (terms.some(Number.isNaN)) return null;
  return [
    prn,
    orbit.value.issue,
    ...terms.map((term, column) => Math.round(term / SSR_STEPS[column])),
    ura && isWithin(ura, time, SSR_MAX_AGE_S) ? ura.value : 0,
    ...(biases && isWithin(biases, time, BIAS_AGE_S) ? biases.value : SSR_CODES.G.map(() => NO_SSR_BIAS)),
  ];
}

function update(state: SatelliteState, entry: SsrEntry, { intervalS, issueOfSsr }: SsrMessage, time: GpsTime): void {
  const received = <Value>(value: Value): Received<Value> => ({ time, intervalS, issueOfSsr, value });
  const { orbit, clock, fastClock, ura, biases } = entry;
  if (orbit) {
    if (state.orbit && state.orbit.value.issue !== orbit.issue) state.issueChangedAt = time;
    state.orbit = received(orbit);
  }
  if (clock) {
    const stepM = state.clock ? Math.abs(clock[0] - state.clock.value[0]) * SSR_STEPS[6] : Number.NaN;
    if (!(stepM < CLOCK_STEP_M)) state.clockSteppedAt = time;
    state.clock = received(clock);
  }
  if (fastClock !== undefined) state.fastClock = received(fastClock);
  if (ura !== undefined) state.ura = received(ura);
  if (biases) state.biases = received(biases);
}

/** An epoch can span several messages in any order, so it ends only when a later one begins. */
export class SsrAssembler {
  private readonly series = new Map<string, Series>();

  /** Keeps the first epoch in each `everyS` seconds; with 0, all. */
  constructor(private readonly everyS: number) {}

  /** Returns the epoch that this message ends, if it ends one. */
  push(message: SsrMessage, time: GpsTime): SsrEpoch[] {
    const series = this.seriesOf(message);
    const { kind } = message;
    const hasClock = kind === "clock" || kind === "combined" || kind === "fastClock";
    const ends = series.open !== null && (hasClock ? time !== series.open : kind === "orbit" && time > series.open);
    const ended = ends ? this.close(series) : [];
    if (hasClock) [series.open, series.latest] = [time, time];
    // Galileo HAS repeats its biases for hours under their first time tag, so they age from when they came.
    const receivedAt = kind === "bias" ? (series.latest ?? time) : time;
    for (const entry of message.entries) {
      const state = series.satellites.get(entry.prn) ?? {};
      series.satellites.set(entry.prn, state);
      update(state, entry, message, receivedAt);
    }
    return ended;
  }

  flush(): SsrEpoch[] {
    return [...this.series.values()].flatMap((series) => this.close(series));
  }

  private seriesOf({ system, format, provider, solution }: SsrMessage): Series {
    const name = { system, format, provider, solution };
    const key = ssrSeriesKey(name);
    const series = this.series.get(key) ?? {
      name,
      satellites: new Map(),
      open: null,
      latest: null,
      lastSlot: null,
      lastClosed: null,
    };
    if (!this.series.has(key) && this.series.size >= MAX_SERIES) this.series.clear();
    this.series.set(key, series);
    return series;
  }

  private close(series: Series): SsrEpoch[] {
    const { open: time, lastClosed: before } = series;
    if (time === null) return [];
    [series.open, series.lastClosed] = [null, time];
    const slot = this.everyS > 0 ? Math.floor(time / this.everyS) : null;
    if (slot !== null && slot === series.lastSlot) return [];
    // A satellite that an epoch leaves out has been withdrawn, unless most are missing: then a message was lost.
    const countAt = (at: GpsTime): number =>
      [...series.satellites.values()].filter(({ clock }) => clock?.time === at).length;
    const isPartial = before !== null && time - before <= CARRIED_CLOCK_AGE_S && countAt(before) > countAt(time);
    const since = isPartial && before < time ? before : time;
    const rows = [...series.satellites]
      .sort(([a], [b]) => a - b)
      .flatMap(([prn, state]) => rowOf(prn, state, time, since) ?? []);
    if (rows.length === 0) return [];
    series.lastSlot = slot;
    return [{ ...series.name, time, rows: Int32Array.from(rows) }];
  }
}
