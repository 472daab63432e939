import { InvalidArgumentError, Option } from "commander";
import { CAPTURE_DATE_FLAG, dateInName } from "../formats/rtcm/dating.ts";
import type { GpsTime } from "../gnss/time.ts";

function parseCaptureDate(text: string): GpsTime {
  const noon = /^\d{4}-\d\d-\d\d$/.test(text) ? dateInName(text) : null;
  if (noon === null) throw new InvalidArgumentError("Give a day from 2004 on, as YYYY-MM-DD.");
  return noon;
}

/** For commands that read RTCM captures. Its value is the readers' `captureDate`. */
export function captureDateOption(
  help = "the day on which an RTCM capture starts, if its messages do not say",
): Option {
  return new Option(`${CAPTURE_DATE_FLAG} <YYYY-MM-DD>`, help).argParser(parseCaptureDate);
}
