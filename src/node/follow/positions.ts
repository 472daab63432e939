// A position and a clock for each raw epoch of a u-blox or RTCM receiver.
import { GridPpp } from "../../client/grid-ppp.ts";
import type { Corrections } from "../../corrections/answer.ts";
import { SlantwiseError } from "../../errors.ts";
import { RawReader } from "../../formats/receivers/raw-reader.ts";
import { type Ecef, Site } from "../../gnss/frames.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import type { PppFix, PppMode } from "../../solve/ppp/fix.ts";
import { GAP_CAUSES } from "../solve/station-run.ts";
import { KeptClient, type ServiceFlags } from "./kept-client.ts";
import type { Notices } from "./notices.ts";
import { type Decoder, itemsOf } from "./reading.ts";
import type { Source } from "./sources.ts";

export interface PositionFlags extends ServiceFlags {
  readonly mode?: PppMode;
  readonly mask?: number;
  /** The marker, in fixed mode. */
  readonly position?: Ecef;
  readonly wait: number;
}

export interface LivePosition {
  readonly fix: PppFix;
  /** The corrections for the fix's place and satellites. */
  readonly answer: Corrections;
}

const NO_EPOCH = "no raw measurements (it takes UBX-RXM-RAWX, or RTCM 3 MSM or 1001 to 1004)";

function epochDecoder(): Decoder<ObservationEpoch> {
  const reader = new RawReader();
  return {
    noun: "raw measurements",
    push: (chunk) => reader.push(chunk).epochs,
    flush: () => reader.flush().epochs,
    end: () => reader.end().epochs,
    lack: () => ({ text: NO_EPOCH, isGarbled: true }),
    refusal: () => null,
    damaged: () => 0,
  };
}

/** Epochs with no solution, and fixes under alarm, are left out with a warning. Those of a file are counted at its end. */
export async function* positionsOf(
  source: Source,
  flags: PositionFlags,
  notices: Notices,
): AsyncGenerator<LivePosition> {
  const { mode = "mobile", mask: maskDeg, position: positionM } = flags;
  const kept = new KeptClient(flags, true, notices);
  const ppp = new GridPpp(kept.client, { mode, maskDeg, positionM });
  const skipped = new Map<string, number>();
  let solved = 0;
  for await (const epoch of itemsOf(source, epochDecoder, flags.wait, notices)) {
    const fix = await kept.use(() => ppp.solve(epoch));
    if (typeof fix === "string" || fix.alarm || !ppp.evaluator) {
      const cause = typeof fix === "string" ? GAP_CAUSES[fix] : "whose satellites disagree, or are too few to check";
      skipped.set(cause, (skipped.get(cause) ?? 0) + 1);
      if (source.kind !== "file") notices.mention(`epochs ${cause} are left out`);
      continue;
    }
    const answer = ppp.evaluator.corrections({
      site: Site.fromEcef(fix.markerM),
      time: fix.time,
      rays: fix.satellites.map(({ id }) => ({ id, direction: null, signal: null })),
      mode: mode === "fixed" ? mode : "mobile",
      ranges: true,
    });
    for (const warning of [...answer.warnings, ...ppp.filter.omissions.list()]) notices.mention(warning);
    solved++;
    yield { fix, answer };
  }
  const counts = Array.from(skipped, ([cause, count]) => `${count} ${cause}`).join("; ");
  if (solved === 0) throw new SlantwiseError("missing-data", `no epoch was solved: ${counts}`, { file: source.name });
  if (counts) notices.warn("skipped", `epochs left out: ${counts}`);
}
