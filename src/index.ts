// `slantwise`: the library. It needs neither Node nor Cloudflare; `slantwise/node` adds what does.

export { fetchGrid } from "./client/grid-history.ts";
export { Blend } from "./corrections/blend.ts";
export { Evaluator } from "./corrections/evaluator.ts";
export type { CorrectionsQuery } from "./corrections/query.ts";
export { parseSignal } from "./corrections/signals.ts";
export { type RtcmFormat, rtcmEpoch } from "./differential/encode.ts";
export { RtcmStream } from "./differential/stream.ts";
export { type ErrorCode, type ErrorPlace, SlantwiseError } from "./errors.ts";
export type { Cggtts, CggttsHeader, CggttsTrack } from "./formats/cggtts/model.ts";
export { readCggtts } from "./formats/cggtts/read.ts";
export { writeCggtts } from "./formats/cggtts/write.ts";
export { LIMITS } from "./formats/io/limits.ts";
export { describeProblem, type InputFile, type Problem, type ProblemHandler } from "./formats/io/source.ts";
export { readIonex } from "./formats/ionex/read.ts";
export { type ObservationOptions, readObservations } from "./formats/observations.ts";
export { type FileFormat, type OpenedFile, openFile } from "./formats/open.ts";
export { readAntex } from "./formats/products/antex.ts";
export { decodeProducts, encodeProducts } from "./formats/products/codec.ts";
export { readSp3 } from "./formats/products/sp3.ts";
export { isProductFormat, readProducts } from "./formats/products.ts";
export { readRinexClock } from "./formats/rinex/clock.ts";
export { removeIonosphere } from "./formats/rinex/corrected.ts";
export { readNavigation } from "./formats/rinex/navigation.ts";
export { readRtcmProducts } from "./formats/rtcm/capture.ts";
export { RtcmDecoder } from "./formats/rtcm/decoder.ts";
export { FrameScanner } from "./formats/rtcm/frames.ts";
export { type ClockSeries, readClockSeries } from "./formats/tables/clock-series.ts";
export { unpacked } from "./formats/unpack.ts";
export { CodeBiases } from "./gnss/code-biases.ts";
export { DEG_PER_RAD, L1_HZ, metersPerTecu, RAD_PER_DEG } from "./gnss/constants.ts";
export type { Ephemeris, OrbitSource, SatelliteState } from "./gnss/ephemeris.ts";
export {
  type Direction,
  type Ecef,
  ecefToGeodetic,
  type Geodetic,
  geodeticToEcef,
  type Place,
  Site,
} from "./gnss/frames.ts";
export type { ObservationEpoch, SatelliteObservations, StationInfo } from "./gnss/observations.ts";
export { BroadcastOrbits } from "./gnss/orbits/broadcast-orbits.ts";
export { orbitsOf } from "./gnss/orbits/orbits.ts";
export { PreciseOrbits } from "./gnss/orbits/precise-orbits.ts";
export { parseTime } from "./gnss/parse.ts";
export { mergeProducts, NO_PRODUCTS } from "./gnss/product-sets.ts";
export type { Products, TecMap } from "./gnss/products.ts";
export { carrierHz, type GnssSystem, type SatelliteId } from "./gnss/satellites.ts";
export {
  addSeconds,
  formatUtc,
  type GpsTime,
  gpsFromWeek,
  gpsTime,
  gpsToUtc,
  type UtcTime,
  utcTime,
  utcToGps,
} from "./gnss/time.ts";
export { assembleGrid } from "./grid/assemble.ts";
export { decodeGrid, encodeGrid } from "./grid/blob.ts";
export type { Grid } from "./grid/grid.ts";
export { GridIonosphere } from "./grid/grid-ionosphere.ts";
export { VoxelIonosphere } from "./grid/voxel-ionosphere.ts";
export type { VoxelModel } from "./grid/voxel-model.ts";
export { HistorySky } from "./interop/history-sky.ts";
export { exportIonex } from "./interop/ionex-export.ts";
export { areaAround, REGION_REACH_DEG } from "./interop/map-area.ts";
export { Iri } from "./ionosphere/iri/iri.ts";
export { Klobuchar } from "./ionosphere/klobuchar.ts";
export type { IonosphereModel, SlantTec } from "./ionosphere/model.ts";
export { effectiveIonisation, NtcmG } from "./ionosphere/ntcm.ts";
export { TecMaps } from "./ionosphere/tec-maps.ts";
export { type SimStation, Simulation, type SimulationOptions } from "./simulator/simulation.ts";
export { recorrectTrack } from "./timing/cggtts/correction.ts";
export { TrackBuilder } from "./timing/cggtts/tracks.ts";
export { broadcastKlobuchar, broadcastNtcm } from "./timing/ranging/product-models.ts";
export { mergeTimingProducts, readTimingProducts, type TimingProducts } from "./timing/ranging/products.ts";
export { forecastDop } from "./timing/solution/dop-forecast.ts";
export { type Dop, dilution, type TimingMode } from "./timing/solution/geometry.ts";
export { type ClockEpoch, ClockSolver, type TimingOptions } from "./timing/solution/solver.ts";
export { phaseSamples, type StabilityPoint, stability } from "./timing/stability/stability.ts";
export { type Link, link, links } from "./timing/transfer/transfer.ts";
export { mergeBatches, type ObservationBatch } from "./tomography/batch.ts";
export { decodeBatch, encodeBatch } from "./tomography/batch-codec.ts";
export { Tomography } from "./tomography/filter.ts";
export { type Kernels, plainKernels, simdKernels } from "./tomography/kernels.ts";
export { solvePosition } from "./tomography/position.ts";
export { Reducer, reduceFile } from "./tomography/reduce.ts";
export type { StationReport, StepReport } from "./tomography/report.ts";
