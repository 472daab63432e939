import type { InputFile, Problem, ProblemHandler } from "../../formats/io/source.ts";
import { type OpenedFile, openFile, wrongFormat } from "../../formats/open.ts";
import type { CaptureOptions } from "../../formats/rtcm/capture.ts";
import { summariseGrid } from "./grid.ts";
import { summariseRinex, summariseRtcm } from "./observations.ts";
import { PRODUCT_SUMMARISERS } from "./products.ts";
import { summariseAndroid, summariseFixes, summariseUbx } from "./receivers.ts";
import type { Summary } from "./summary.ts";
import { summariseTable } from "./table.ts";

export interface Inspection extends Summary {
  readonly format: string;
  readonly compression: readonly string[];
  /** What is worth knowing and no fault of the file, such as a count of the rows that had no lock. */
  readonly notices?: readonly string[];
  readonly problems: readonly Omit<Problem, "file">[];
}

function summarise(opened: OpenedFile, onProblem: ProblemHandler, options: CaptureOptions): Promise<Summary> {
  switch (opened.format) {
    case "rinex-obs":
    case "crinex":
      return summariseRinex(opened, onProblem);
    case "rtcm3":
      return summariseRtcm(opened, onProblem, options);
    case "ubx":
    case "nmea":
      return summariseUbx(opened, onProblem);
    case "gpsd":
      return summariseFixes(opened, onProblem);
    case "android":
      return summariseAndroid(opened, onProblem);
    case "grid":
      return summariseGrid(opened);
    case "unknown":
      return summariseTable(opened);
    case "html":
      throw wrongFormat(opened, "a file that Slantwise reads");
    default:
      return PRODUCT_SUMMARISERS[opened.format](opened, onProblem);
  }
}

/** Reads the whole file with the reader that the other commands use, and sums it up. */
export async function inspectFile(
  file: InputFile,
  onProblem: ProblemHandler,
  options: Pick<CaptureOptions, "captureDate"> = {},
): Promise<Inspection> {
  const problems: Omit<Problem, "file">[] = [];
  const notices: string[] = [];
  const noteProblem: ProblemHandler = (problem) => {
    if (problem.isNotice) notices.push(problem.reason);
    else problems.push({ line: problem.line, reason: problem.reason });
    onProblem(problem);
  };
  const opened = await openFile(file, noteProblem);
  try {
    const { format, compression } = opened;
    const summary = await summarise(opened, noteProblem, options);
    return { format, compression, ...summary, ...(notices.length > 0 && { notices }), problems };
  } finally {
    await opened.close();
  }
}
