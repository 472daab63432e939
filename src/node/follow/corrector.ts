// The correction for a fix, worked out on this machine from the service's grids.

import type { CorrectionsRequest } from "../../client/request.ts";
import type { Corrections } from "../../corrections/answer.ts";
import { SlantwiseError } from "../../errors.ts";
import type { Fix, OwnModel } from "../../formats/receivers/fix.ts";
import { ROLLOVER_S, rolloverWarning } from "../../formats/receivers/rollover.ts";
import { DAY_S, type UtcTime, utcTime, utcToGps } from "../../gnss/time.ts";
import { KeptClient, type ServiceFlags } from "./kept-client.ts";
import type { Notices } from "./notices.ts";

export interface CorrectorOptions
  extends Pick<CorrectionsRequest, "applied" | "signal" | "mode" | "mask" | "weighting" | "ranges">,
    ServiceFlags {}

const ROLLOVER_MS = ROLLOVER_S * 1000;
/** What a receiver that lists no satellites most likely uses. */
const GUESS = { systems: "G", maskDeg: 10 };
const GUESSED =
  "the receiver lists no satellites as used, so those of GPS in view stand in: switch on GSA and GSV, or UBX-NAV-SAT";
const UNDATED = "the receiver gives no date, so today's is taken: switch on RMC or ZDA";
const OWN_MODELS: Readonly<Record<OwnModel, string>> = {
  none: "applies no model of the ionosphere: leave out --applied",
  klobuchar: "applies Klobuchar's model itself: add --applied klobuchar, or the delay is taken out twice",
  sbas: "applies SBAS's model of the ionosphere, which no --applied matches: switch SBAS off",
  beidou: "applies BeiDou's model of the ionosphere, which no --applied matches",
  dual: "removes the ionosphere itself, with two frequencies, and needs no correction",
};

/** Old firmware dates a fix whole spans of 1024 weeks early. One that is of today but for that is taken to be of today. */
function withoutRollover(timeMs: UtcTime): UtcTime {
  const movedMs = timeMs + ROLLOVER_MS * Math.round((Date.now() - timeMs) / ROLLOVER_MS);
  return Math.abs(Date.now() - movedMs) < DAY_S * 1000 ? utcTime(movedMs) : timeMs;
}

export class Corrector {
  private readonly kept: KeptClient;

  constructor(
    private readonly options: CorrectorOptions,
    private readonly notices: Notices,
  ) {
    this.kept = new KeptClient(options, options.ranges ?? false, notices);
  }

  async *correctAll(fixes: AsyncIterable<Fix>): AsyncGenerator<{ fix: Fix; answer: Corrections }> {
    for await (const fix of fixes) {
      const answer = await this.correct(fix);
      if (answer) yield { fix, answer };
    }
  }

  /** Null for a fix that cannot be right, such as one from a hundred kilometres up. */
  async correct(fix: Fix): Promise<Corrections | null> {
    const request = this.requestFor(fix);
    const { client } = this.kept;
    let answer: Corrections;
    try {
      answer = await this.kept.use(
        () => client.corrections(request),
        () => client.evaluate(request),
      );
    } catch (error) {
      if (!(error instanceof SlantwiseError && /^(lat|lon|height|time)$/.test(error.place.field ?? ""))) throw error;
      this.notices.mention(`a fix is skipped: its ${error.reason}`);
      return null;
    }
    const warnings = [...answer.warnings];
    if (!request.satellites) warnings.push(GUESSED);
    if (!fix.isDated) warnings.push(UNDATED);
    const isUnserved = !answer.grid || answer.grid.ageSeconds < -DAY_S;
    const rollover =
      isUnserved && !warnings.join().includes("rollover") && rolloverWarning(utcToGps(withoutRollover(fix.time)));
    if (rollover) warnings.push(rollover);
    for (const warning of warnings) this.notices.mention(warning);
    const warningCodes = warnings.map((_, at) => answer.warningCodes[at] ?? "assumed-input");
    return { ...answer, warnings, warningCodes };
  }

  private requestFor({ time, place, heightM, satellites, ownModel }: Fix): CorrectionsRequest {
    const { applied, signal, mode, mask, weighting, ranges } = this.options;
    if (ownModel && ownModel !== (applied ?? "none")) this.notices.mention(`the receiver ${OWN_MODELS[ownModel]}`);
    const timeMs = withoutRollover(time);
    if (timeMs !== time)
      this.notices.warn("date", "the receiver's date is off by a GPS week rollover, which is put right");
    const sky = satellites?.length
      ? {
          satellites: satellites.map(({ id, direction }) => ({
            id: id ?? undefined,
            azimuth: direction?.azimuthDeg,
            elevation: direction?.elevationDeg,
          })),
          mask,
        }
      : { systems: GUESS.systems, mask: mask ?? GUESS.maskDeg };
    return {
      lat: place.latDeg,
      lon: place.lonDeg,
      height: heightM,
      time: new Date(timeMs),
      applied,
      signal,
      mode,
      weighting,
      ranges,
      ...sky,
    };
  }
}
