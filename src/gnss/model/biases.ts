import { CodeBiases } from "../code-biases.ts";
import { NS_PER_METER } from "../constants.ts";
import type { Products } from "../products.ts";
import type { SatelliteId } from "../satellites.ts";
import { median } from "../statistics.ts";
import { floorTime, type GpsTime } from "../time.ts";
import { CLOCK_CODES, type Codes, ionosphereFreeShare, type TimingSystem } from "./codes.ts";
import type { Omissions } from "./omissions.ts";

export interface RangeBias {
  readonly biasM: number;
  /** Zero unless a bias is unknown; then the spread of such biases. */
  readonly sigmaM: number;
}

/** The spread between satellites of the delay between frequencies, and between codes on one frequency. */
const BAND_SPREAD_NS = 6;
const CODE_SPREAD_NS = 1.2;
const CACHE_S = 3600;
/** These make their L2 code from C/A plus P2 − P1, so it carries the C/A bias too. */
const CROSS_CORRELATING = /^(TRIMBLE 4000|(TURBO)?ROGUE|AOA ICS-4000Z)(?!.*ACT)/i;

/** How much longer a satellite makes a code, or a combination, than the signal to which its clock refers. */
export class SatelliteBiases {
  private readonly known: CodeBiases;
  private readonly broadcast: CodeBiases;
  private readonly satellites: readonly SatelliteId[];
  private readonly held = new Map<SatelliteId, { hour: GpsTime; codes: Codes; bias: RangeBias }>();
  private readonly datumShiftsNs = new Map<TimingSystem, number>();

  constructor(
    products: Products,
    private readonly omissions: Omissions,
  ) {
    this.known = new CodeBiases(products);
    this.broadcast = new CodeBiases({ codeBiases: [], ephemerides: products.ephemerides });
    this.satellites = [...new Set(products.codeBiases.map(({ id }) => id))];
  }

  biasOf(id: SatelliteId, codes: Codes, receiverType: string, time: GpsTime): RangeBias {
    const hour = floorTime(time, CACHE_S);
    let held = this.held.get(id);
    if (held?.hour !== hour || held.codes !== codes) {
      held = { hour, codes, bias: this.compute(id, codes, receiverType, time) };
      this.held.set(id, held);
    }
    return held.bias;
  }

  private compute(
    id: SatelliteId,
    { first, second, secondShare }: Codes,
    receiverType: string,
    time: GpsTime,
  ): RangeBias {
    const system = id[0] as TimingSystem;
    const [clockFirst, clockSecond] = CLOCK_CODES[system];
    let varianceNs2 = 0;
    const differenceNs = (code: string, from: string, gain: number): number => {
      if (code === from) return 0;
      const difference = this.known.differenceNs(id, code, from, time);
      const isSameBand = code[1] === from[1];
      if (difference && !(isSameBand && difference.approximate)) return gain * difference.biasNs;
      const remedy = isSameBand ? "a DCB (P1-C1) or Bias-SINEX file" : "a navigation, DCB, Bias-SINEX or IONEX file";
      this.omissions.add(`code bias ${code}-${from}: supply ${remedy}`, id);
      varianceNs2 += (gain * (isSameBand ? CODE_SPREAD_NS : BAND_SPREAD_NS)) ** 2;
      return 0;
    };
    const sharesFirstBias = second?.[1] === "2" && CROSS_CORRELATING.test(receiverType);
    let biasNs = differenceNs(first, clockFirst, sharesFirstBias ? 1 : 1 + secondShare);
    if (second && !sharesFirstBias) biasNs += differenceNs(second, clockSecond, -secondShare);
    // The group delay of band 1 cancels only in the very combination that the clock refers to.
    const groupShare = secondShare - ionosphereFreeShare(system, clockSecond);
    if (groupShare !== 0) {
      biasNs += differenceNs(clockFirst, clockSecond, groupShare) + groupShare * this.datumShiftNs(system, time);
    }
    return { biasM: biasNs / NS_PER_METER, sigmaM: Math.sqrt(varianceNs2) / NS_PER_METER };
  }

  /**
   * Bias products average zero over the satellites, while broadcast group delays are calibrated. Moving the products
   * to the broadcast level keeps a receiver's calibration good whether or not they are supplied.
   */
  private datumShiftNs(system: TimingSystem, time: GpsTime): number {
    let shiftNs = this.datumShiftsNs.get(system);
    if (shiftNs === undefined) {
      const [first, second] = CLOCK_CODES[system];
      const biasNs = (biases: CodeBiases, id: SatelliteId): number =>
        biases.differenceNs(id, first, second, time)?.biasNs ?? Number.NaN;
      const members = this.satellites.filter((id) => id[0] === system);
      const shiftsNs = members.map((id) => biasNs(this.broadcast, id) - biasNs(this.known, id));
      shiftNs = median(shiftsNs.filter(Number.isFinite)) || 0;
      this.datumShiftsNs.set(system, shiftNs);
    }
    return shiftNs;
  }
}
