// `slantwise/client`: for browsers, React Native, Node and Workers.
export type {
  Corrections,
  GridSummary,
  RangeCorrection,
  SatelliteCorrection,
  SatelliteStatus,
  Source,
  TimingCorrection,
} from "../corrections/answer.ts";
export type { WarningCode } from "../corrections/warnings.ts";
export { type ErrorCode, SlantwiseError } from "../errors.ts";
export { type AndroidIonosphericCorrection, toAndroidCorrection } from "./android.ts";
export { ApiClient, type BatchRequest, type ProblemDocument, type SeriesRequest } from "./api-client.ts";
export { DeviceClient, type DeviceOptions, type Staleness } from "./base-device-client.ts";
export type { GridOptions } from "./download.ts";
export type { CorrectionsRequest, Instant, SatelliteRequest } from "./request.ts";
