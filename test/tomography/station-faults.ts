// Faults of real stations, put into a sound station's observations.
import { SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import type { OrbitSource } from "../../src/gnss/ephemeris.ts";
import { distanceM, type Ecef } from "../../src/gnss/frames.ts";
import { systemOf } from "../../src/gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../src/gnss/time.ts";
import type { ObservationBatch, TecSample } from "../../src/observations/batch.ts";
import { carriersOf } from "../../src/observations/combinations.ts";
import { keyOfName, normal } from "../../src/simulator/random.ts";

/** A station's whole span, and what a fault may draw on. */
export interface Base {
  readonly batch: ObservationBatch;
  /** Another station, a few hundred kilometres away. */
  readonly other: ObservationBatch;
  readonly orbits: OrbitSource;
  /** When a base is moved, or starts to drift. */
  readonly onset: GpsTime;
}

export type Fault = (base: Base) => ObservationBatch;
type OwnFault = (base: Pick<Base, "batch" | "onset">) => ObservationBatch;

const shifted = ({ x, y, z }: Ecef, byM: number): Ecef => ({ x, y: y + byM, z });

const misplaced =
  (byM: number): Fault =>
  ({ batch }) => ({ ...batch, positionM: shifted(batch.positionM as Ecef, byM) });

/** The other station's observations under this one's name and position, whenever `isAway`. */
const borrows =
  (isAway: (sinceOnsetS: number) => boolean): Fault =>
  ({ batch, other, onset }) => {
    const [own, theirs] = [batch, other].map(({ epochs }, index) =>
      epochs.filter(({ time }) => Number(isAway(time - onset)) === index),
    );
    return { ...batch, epochs: [...own, ...theirs].sort((a, b) => a.time - b.time) };
  };

const changes =
  (change: (sample: TecSample, time: GpsTime, base: Base) => Partial<TecSample>): Fault =>
  (base) => ({
    ...base.batch,
    epochs: base.batch.epochs.map(({ time, samples }) => ({
      time,
      samples: samples.map((sample) => ({ ...sample, ...change(sample, time, base) })),
    })),
  });

/** The second frequency comes from an antenna that stands this far from the first's. */
const twoAntennas = (apartM: number): Fault =>
  changes(({ id, codes, codeTecu, phaseTecu }, time, { batch, orbits }) => {
    const [satelliteM, firstM] = [orbits.stateAt(id, time)?.positionM, batch.positionM as Ecef];
    const extraM = satelliteM ? distanceM(satelliteM, shifted(firstM, apartM)) - distanceM(satelliteM, firstM) : 0;
    const extraTecu = extraM * carriersOf(systemOf(id), codes).tecuPerM;
    return { codeTecu: codeTecu + extraTecu, phaseTecu: phaseTecu - extraTecu };
  });

const phaseError = (errorTecu: (key: number, sinceOnsetS: number) => number): Fault =>
  changes(({ id, phaseTecu }, time, { batch, onset }) => ({
    phaseTecu: phaseTecu + errorTecu(keyOfName(0, batch.station + id), time - onset),
  }));

/** Smooth noise of unit size, with a new value every `everyS`. */
function wander(key: number, timeS: number, everyS: number): number {
  const [knot, share] = [Math.floor(timeS / everyS), timeS / everyS - Math.floor(timeS / everyS)];
  return (1 - share) * normal(key, knot) + share * normal(key, knot + 1);
}

/** From the onset, the signals are those that `change` makes of the true ones, in metres. */
const signals =
  (change: (firstM: number, secondM: number) => [number, number]): OwnFault =>
  ({ batch, onset }) => ({
    ...batch,
    epochs: batch.epochs.map(({ time, samples }) => ({
      time,
      samples: time > onset ? samples.map((sample) => withSignals(sample, change)) : samples,
    })),
  });

function withSignals(sample: TecSample, change: (firstM: number, secondM: number) => [number, number]): TecSample {
  const { firstHz, secondHz, tecuPerM } = carriersOf(systemOf(sample.id), sample.codes);
  const wideLaneM = SPEED_OF_LIGHT_M_S / (firstHz - secondHz);
  const narrowLaneM = (a: number, b: number): number => (firstHz * a + secondHz * b) / (firstHz + secondHz);
  const codesM: [number, number] = [sample.rangeM, sample.rangeM + sample.codeTecu / tecuPerM];
  // The two phases follow from their wide-lane and their geometry-free combination.
  const gapM = sample.phaseTecu / tecuPerM;
  const firstM =
    (sample.wideLaneCycles || 0) * wideLaneM + narrowLaneM(...codesM) - (secondHz * gapM) / (firstHz - secondHz);
  const [code, phase] = [change(...codesM), change(firstM, firstM - gapM)];
  const cycles = (phase[0] * firstHz - phase[1] * secondHz) / SPEED_OF_LIGHT_M_S - narrowLaneM(...code) / wideLaneM;
  return {
    ...sample,
    rangeM: code[0],
    codeTecu: (code[1] - code[0]) * tecuPerM,
    phaseTecu: (phase[0] - phase[1]) * tecuPerM,
    wideLaneCycles: Number.isNaN(sample.wideLaneCycles) ? Number.NaN : cycles,
  };
}

/** From the onset, each epoch has the samples of `ageS` earlier. */
const retagged =
  (ageS: number): OwnFault =>
  ({ batch, onset }) => {
    const late = batch.epochs.map((epoch) => ({ ...epoch, time: addSeconds(epoch.time, ageS) }));
    return {
      ...batch,
      epochs: [...batch.epochs.filter(({ time }) => time <= onset), ...late.filter(({ time }) => time > onset)],
    };
  };

/** Those that a station shows by itself, with the reason that it is then given. */
export const OWN_FAULTS: Readonly<Record<string, readonly [OwnFault, RegExp]>> = {
  "time tags an hour ahead": [retagged(3600), /time tags are wrong/],
  "data five minutes old under new tags": [retagged(300), /data are old/],
  "frequencies swapped": [signals((first, second) => [second, first]), /frequencies are swapped/],
  "second frequency a copy of the first": [signals((first) => [first, first]), /copy of the first/],
};

/** Those that mostly take neighbours to find. */
export const FAULTS: Readonly<Record<string, Fault>> = {
  "position 2 km off": misplaced(2000),
  "position 100 km off": misplaced(100_000),
  "moved, position unchanged": borrows((sinceS) => sinceS > 0),
  "two receivers on one mount point": borrows((sinceS) => Math.floor(sinceS / 420) % 2 !== 0),
  "antennas 0.3 m apart": twoAntennas(0.3),
  "antennas 3 m apart": twoAntennas(3),
  "phases wander by 1 TECU": phaseError((key, timeS) => wander(key, timeS, 600)),
  "phases wander by 5 TECU": phaseError((key, timeS) => 5 * wander(key, timeS, 600)),
  "phases drift by 5 TECU an hour": phaseError((_, sinceS) => (5 * Math.max(0, sinceS)) / 3600),
  "phases slip unflagged": changes(({ id, phases, phaseTecu, wideLaneCycles }, time, { batch }) => {
    const key = keyOfName(0, batch.station + id);
    const cycles = Math.round(3 * normal(key, Math.floor((time + (key % 600)) / 600)));
    const { firstHz, tecuPerM } = carriersOf(systemOf(id), phases);
    const slipTecu = (cycles * tecuPerM * SPEED_OF_LIGHT_M_S) / firstHz;
    return { phaseTecu: phaseTecu + slipTecu, wideLaneCycles: wideLaneCycles + cycles };
  }),
  "phases have the wrong sign": changes(({ phaseTecu }) => ({ phaseTecu: -phaseTecu })),
};
