import type { SatelliteId } from "../../../gnss/satellites.ts";
import { mergeBatches, type ObservationBatch, type TecSample } from "../../../observations/batch.ts";

type Shift = Pick<TecSample, "phaseTecu" | "wideLaneCycles" | "phaseM">;

/** What to add to `theirs` to continue `ours`. Null if they track different signals, which no shift can join. */
function shiftBetween(ours: TecSample, theirs: TecSample): Shift | null {
  if (ours.codes !== theirs.codes || ours.phases !== theirs.phases) return null;
  return {
    phaseTecu: ours.phaseTecu - theirs.phaseTecu,
    wideLaneCycles: Math.round(ours.wideLaneCycles - theirs.wideLaneCycles) || 0,
    phaseM: ours.phaseM === undefined || theirs.phaseM === undefined ? undefined : ours.phaseM - theirs.phaseM,
  };
}

/**
 * Adds to `held` the samples that only `filler` has. A station's stream and its files can differ by whole cycles of
 * phase, which would make each filled gap look like two cycle slips, so the filler is first shifted to agree with
 * `held` at their last common epoch before the gap, or else their first.
 */
export function fillGaps(held: ObservationBatch, filler: ObservationBatch): ObservationBatch {
  const heldAt = new Map(held.epochs.map(({ time, samples }) => [time, new Map(samples.map((s) => [s.id, s]))]));
  const shifts = new Map<SatelliteId, Shift | null>();
  const compare = ({ time, samples }: ObservationBatch["epochs"][number]): void => {
    for (const theirs of samples) {
      const ours = heldAt.get(time)?.get(theirs.id);
      if (ours) shifts.set(theirs.id, shiftBetween(ours, theirs));
    }
  };
  const shifted = (sample: TecSample): TecSample[] => {
    const shift = shifts.get(sample.id);
    if (!shift) return shift === null ? [] : [sample];
    const { phaseTecu, wideLaneCycles, phaseM, ...rest } = sample;
    // Without a shift for it, the filler's phase would look like a slip to the range filter.
    const ranging = phaseM !== undefined && shift.phaseM !== undefined && { phaseM: phaseM + shift.phaseM };
    return [
      {
        ...rest,
        phaseTecu: phaseTecu + shift.phaseTecu,
        wideLaneCycles: wideLaneCycles + shift.wideLaneCycles,
        ...ranging,
      },
    ];
  };
  filler.epochs.toReversed().forEach(compare);
  const epochs = filler.epochs.map((epoch) => {
    compare(epoch);
    return { time: epoch.time, samples: epoch.samples.flatMap(shifted) };
  });
  return mergeBatches([held, { ...filler, epochs: epochs.filter(({ samples }) => samples.length > 0) }]);
}
