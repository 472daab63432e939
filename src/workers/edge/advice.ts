// What to tell a caller whose time the data do not cover.
import type { Corrections } from "../../corrections/answer.ts";
import { type Warning, warningFields } from "../../corrections/warnings.ts";
import { rolloverWarning } from "../../formats/receivers/rollover.ts";
import { formatUtc, type GpsTime } from "../../gnss/time.ts";
import type { Call } from "./context.ts";
import type { Served } from "./grids.ts";
import { Problem } from "./problem.ts";
import { spanOf } from "./stored/region-reports.ts";

/** The end of a grid's forecast. */
const COVERED_S = 3 * 3600;

export const isCovered = (served: Pick<Served, "grid"> | null, time: GpsTime): boolean =>
  served !== null && time - served.grid.epoch < COVERED_S;

/** Empty if the time is covered. Otherwise it names the span that is, and the week rollover where that fits. */
export async function adviceOnTime(call: Call, served: Pick<Served, "grid"> | null, time: GpsTime): Promise<Warning[]> {
  if (isCovered(served, time)) return [];
  const rollover = served ? null : rolloverWarning(time);
  const advice: Warning[] = rollover ? [{ code: "week-rollover", text: rollover }] : [];
  const span = spanOf(await call.reports.all(call.meter));
  if (span && (time < span.from || time >= span.to + COVERED_S)) {
    const text = `the data cover ${formatUtc(span.from)} to ${formatUtc(span.to)}: give a time in that span`;
    advice.push({ code: "outside-data", text });
  }
  return advice;
}

export function advised(answer: Corrections, advice?: readonly Warning[]): Corrections {
  if (!advice?.length) return answer;
  const { warnings, warningCodes } = warningFields(advice);
  return {
    ...answer,
    warnings: [...warnings, ...answer.warnings],
    warningCodes: [...warningCodes, ...answer.warningCodes],
  };
}

/** A refusal of a time that the data allow no answer for, with that advice. */
export async function refusalAt(
  call: Call,
  served: Pick<Served, "grid"> | null,
  time: GpsTime,
  field: string,
  reason: string,
): Promise<Problem> {
  return Problem.at(
    field,
    [reason, ...(await adviceOnTime(call, served, time)).map(({ text }) => text)].join("; "),
    422,
  );
}
