// `slantwise`: the library. It needs neither Node nor Cloudflare; `slantwise/node` adds what does.

export { fetchGrid } from "./client/grid-history.ts";
export { Blend, type RegionGrid, regionGrid } from "./corrections/blend.ts";
export { disturbanceAt } from "./corrections/disturbance.ts";
export { Evaluator } from "./corrections/evaluator.ts";
export { assembleGrid } from "./corrections/grid/assemble.ts";
export { decodeGrid, encodeGrid } from "./corrections/grid/blob.ts";
export type { Grid } from "./corrections/grid/grid.ts";
export { GridIonosphere } from "./corrections/grid/grid-ionosphere.ts";
export { GridRanges, type RangeCorrection, type RangeRequest } from "./corrections/grid/grid-ranges.ts";
export { HistorySky } from "./corrections/history/history-sky.ts";
export { exportIonex } from "./corrections/ionex/export.ts";
export { areaAround, REGION_REACH_DEG } from "./corrections/ionex/map-area.ts";
export type { CorrectionsQuery } from "./corrections/query.ts";
export { type RtcmFormat, rtcmEpoch } from "./corrections/rtcm/encode.ts";
export { RtcmStream } from "./corrections/rtcm/stream.ts";
export { parseSignal } from "./corrections/signals.ts";
export type { WarningCode } from "./corrections/warnings.ts";
export { type ErrorCode, type ErrorPlace, SlantwiseError } from "./errors.ts";
export type { Cggtts, CggttsHeader, CggttsTrack } from "./formats/cggtts/model.ts";
export { readCggtts } from "./formats/cggtts/read.ts";
export { writeCggtts } from "./formats/cggtts/write.ts";
export { LIMITS } from "./formats/io/limits.ts";
export { describeProblem, type InputFile, type Problem, type ProblemHandler } from "./formats/io/source.ts";
export { readIonex } from "./formats/ionex/read.ts";
export { type ObservationOptions, readObservations } from "./formats/observations.ts";
export { type FileFormat, type OpenedFile, openFile } from "./formats/open.ts";
export { formatNmea } from "./formats/positions/nmea.ts";
export { readAntex } from "./formats/products/antex.ts";
export { decodeProducts, encodeProducts } from "./formats/products/codec.ts";
export { readSp3 } from "./formats/products/sp3.ts";
export { isProductFormat, readProducts } from "./formats/products.ts";
export { RawReader } from "./formats/receivers/raw-reader.ts";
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
export { type Dop, dilution, type TimingMode } from "./gnss/dop.ts";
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
export type { IonosphereModel, SlantTec } from "./gnss/model/ionosphere.ts";
export { ObservationModel } from "./gnss/model/observation-model.ts";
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
export { Iri } from "./ionosphere/iri/iri.ts";
export { Klobuchar } from "./ionosphere/klobuchar.ts";
export { effectiveIonisation, NtcmG } from "./ionosphere/ntcm.ts";
export { TecMaps } from "./ionosphere/tec-maps.ts";
export { VoxelIonosphere } from "./ionosphere/voxels/voxel-ionosphere.ts";
export type { VoxelModel } from "./ionosphere/voxels/voxel-model.ts";
export { mergeBatches, type ObservationBatch } from "./observations/batch.ts";
export { decodeBatch, encodeBatch } from "./observations/batch-codec.ts";
export { Reducer, reduceFile } from "./observations/reduce.ts";
export { solvePosition } from "./observations/station-position.ts";
export type { RangeCorrections } from "./ranges/corrections.ts";
export { codeBiasM, correctedState } from "./ranges/evaluate.ts";
export { RangeFilter } from "./ranges/filter.ts";
export type { RangeReport } from "./ranges/report.ts";
export { SsrCorrections } from "./ranges/ssr/corrections.ts";
export { type SimStation, Simulation, type SimulationOptions } from "./simulator/simulation.ts";
export { recorrectTrack } from "./solve/cggtts/correction.ts";
export { TrackBuilder } from "./solve/cggtts/tracks.ts";
export { forecastDop } from "./solve/code/dop-forecast.ts";
export { type ClockEpoch, ClockSolver, type TimingOptions } from "./solve/code/solver.ts";
export { PppFilter, type PppOptions } from "./solve/ppp/filter.ts";
export type { PppFix } from "./solve/ppp/fix.ts";
export { PppSolver } from "./solve/ppp/solver.ts";
export { gridSatellites } from "./solve/ranging/corrected-source.ts";
export { broadcastKlobuchar, broadcastNtcm } from "./solve/ranging/product-models.ts";
export { mergeTimingProducts, readTimingProducts, type TimingProducts } from "./solve/ranging/products.ts";
export type { SatelliteSource } from "./solve/ranging/satellite-source.ts";
export { confidenceInterval } from "./solve/stability/confidence.ts";
export { removeDrift } from "./solve/stability/drift.ts";
export { noiseExponent } from "./solve/stability/noise-type.ts";
export { clockSamples } from "./solve/stability/samples.ts";
export { phaseSamples, type StabilityPoint, stability } from "./solve/stability/stability.ts";
export { type Link, link, links } from "./solve/transfer/transfer.ts";
export { Tomography } from "./tomography/filter.ts";
export { type Kernels, plainKernels, simdKernels } from "./tomography/kernels.ts";
export type { StationReport, StepReport } from "./tomography/report.ts";
export { type TuningSettings, tuningOf } from "./tomography/tuning/settings.ts";
