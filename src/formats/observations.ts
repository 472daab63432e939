import { SlantwiseError } from "../errors.ts";
import type { ObservationEpoch } from "../gnss/observations.ts";
import { type ProblemHandler, reporterFor } from "./io/source.ts";
import { type OpenedFile, wrongFormat } from "./open.ts";
import { AndroidLog } from "./receivers/android/log.ts";
import { UbxLog } from "./receivers/ubx/log.ts";
import { EpochCollector, type Selection } from "./rinex/obs/collector.ts";
import { CompactBody } from "./rinex/obs/compact-body.ts";
import { CompactNumbers } from "./rinex/obs/compact-numbers.ts";
import type { ObservationHeader } from "./rinex/obs/header.ts";
import { Rinex2Body } from "./rinex/obs/rinex2-body.ts";
import { Rinex3Body } from "./rinex/obs/rinex3-body.ts";
import { type BodyReader, walk } from "./rinex/obs/walk.ts";
import { type CaptureOptions, readRtcmObservations } from "./rtcm/capture.ts";

export interface ObservationOptions extends Selection, Pick<CaptureOptions, "captureDate"> {
  /** Called with each RINEX header, before its epochs. */
  readonly onHeader?: (header: ObservationHeader) => void;
}

async function* readRinex(
  opened: OpenedFile,
  onProblem: ProblemHandler,
  options: ObservationOptions,
): AsyncGenerator<ObservationEpoch[]> {
  const report = reporterFor(opened.name, onProblem);
  const collector = new EpochCollector(options, report);
  const startBody = (header: ObservationHeader, isCompact: boolean): BodyReader => {
    options.onHeader?.(header);
    collector.useHeader(header);
    if (isCompact) return new CompactBody(header, new CompactNumbers(header, collector), report);
    return new (header.version < 3 ? Rinex2Body : Rinex3Body)(header, collector, report);
  };
  function* batch(): Generator<ObservationEpoch[]> {
    const epochs = collector.take();
    if (epochs.length > 0) yield epochs;
  }
  try {
    for await (const _ of walk(opened, report, { startBody })) yield* batch();
  } catch (error) {
    collector.release();
    yield* batch();
    throw error;
  }
  collector.release();
  yield* batch();
}

/**
 * The epochs of a RINEX 2, 3 or 4 or Hatanaka file, an RTCM 3 capture, or a u-blox or Android log, in batches and in
 * bounded memory. Damage goes to `onProblem` and the good epochs still come; an unusable header throws.
 *
 * @example
 * const opened = await openFile(file, console.warn);
 * for await (const epochs of readObservations(opened, console.warn, { everyS: 30 })) count += epochs.length;
 */
export async function* readObservations(
  opened: OpenedFile,
  onProblem: ProblemHandler,
  options: ObservationOptions = {},
): AsyncGenerator<ObservationEpoch[]> {
  if (opened.format === "rtcm3") return yield* readRtcmObservations(opened, onProblem, options);
  if (opened.format === "rinex-obs" || opened.format === "crinex") return yield* readRinex(opened, onProblem, options);
  // A log that starts with NMEA alone may have had its raw output switched on later.
  if (opened.format === "android" || opened.format === "ubx" || opened.format === "nmea") {
    const log = new (opened.format === "android" ? AndroidLog : UbxLog)(opened, onProblem, options);
    yield* log.read();
    if (log.whyEmpty) throw new SlantwiseError("missing-data", log.whyEmpty, { file: opened.name });
    return;
  }
  await opened.close();
  throw wrongFormat(opened, "an observation file");
}
