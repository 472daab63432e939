// `slantwise/client`: for browsers, React Native, Node and Workers.
export type {
  Corrections,
  GridSummary,
  SatelliteCorrection,
  SatelliteStatus,
  Source,
  TimingCorrection,
} from "../corrections/answer.ts";
export { type ErrorCode, SlantwiseError } from "../errors.ts";
export { type AndroidIonosphericCorrection, toAndroidCorrection } from "./android.ts";
export { ApiClient } from "./api-client.ts";
export { DeviceClient, type DeviceOptions, type Staleness } from "./device-client.ts";
export type { GridOptions } from "./grid-history.ts";
export type { CorrectionsRequest, Instant, SatelliteRequest } from "./request.ts";
