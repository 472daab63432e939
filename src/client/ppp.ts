// `slantwise/client/ppp`: a position from raw measurements, with the grids of `slantwise/client/ranges`.
export { type ErrorCode, SlantwiseError } from "../errors.ts";
export type { ObservationEpoch } from "../gnss/observations.ts";
export {
  AndroidEpochs,
  type GnssClock,
  type GnssMeasurement,
  type GnssMeasurementsEvent,
} from "./ppp/android-epochs.ts";
export { type Position, Positioner, type PositionerOptions } from "./ppp/positioner.ts";
