// The observation messages from before MSM: 1002 and 1004 for GPS, 1010 and 1012 for GLONASS.
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import { carrierHz, type SatelliteId, satelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { BitReader } from "./bits.ts";
import { LockTracker, legacyLockS } from "./locks.ts";
import type { GlonassChannels, Measurement, MeasurementReader, ObservationHeader } from "./measurements.ts";
import { CHANNEL_BIAS, METERS_PER_MS } from "./msm/msm-layout.ts";
import { glonassTagWithoutDay } from "./time-tags.ts";

export interface LegacyKind {
  readonly system: "G" | "R";
  readonly bands: 1 | 2;
}

/** The odd numbers between these lack the whole milliseconds of range. */
export const LEGACY_KINDS: ReadonlyMap<number, LegacyKind> = new Map([
  [1002, { system: "G", bands: 1 }],
  [1004, { system: "G", bands: 2 }],
  [1010, { system: "R", bands: 1 }],
  [1012, { system: "R", bands: 2 }],
]);

const LAYOUTS = {
  G: { tagBits: 30, codeBits: 24, wholeBits: 8, wholeM: METERS_PER_MS, secondSignals: ["2X", "2P", "2D", "2W"] },
  R: { tagBits: 27, codeBits: 25, wholeBits: 7, wholeM: 2 * METERS_PER_MS, secondSignals: ["2C", "2P", "2P", "2P"] },
} as const;
const CODE_STEP_M = 0.02;
const PHASE_STEP_M = 0.0005;
const STRENGTH_STEP_DB_HZ = 0.25;
/** Senders shift the phase by this to keep it within the field's range of the code. */
const PHASE_ROLLOVER_CYCLES = 1500;
/** Numbers from here on are SBAS: 40 is PRN 120, which is S20. */
const FIRST_SBAS_NUMBER = 40;

interface BandFields {
  readonly signal: string;
  /** Both relative to the first band's code. */
  readonly codeOffsetM: number;
  readonly phaseOffsetM: number;
  readonly lockS: number;
  readonly strengthDbHz: number;
}

interface SatelliteFields {
  readonly number: number;
  readonly channel: number;
  readonly rangeM: number;
  readonly bands: readonly BandFields[];
}

export function readLegacyHeader(payload: Uint8Array, { system, bands }: LegacyKind): ObservationHeader {
  const bits = new BitReader(payload, 12);
  const stationNumber = bits.unsigned(12);
  const tag = bits.unsigned(LAYOUTS[system].tagBits);
  const timeTag = system === "R" ? glonassTagWithoutDay(tag) : tag;
  return { system, stationNumber, timeTag, moreFollow: bits.unsigned(1) === 1, rank: bands };
}

function readSatellite(bits: BitReader, kind: LegacyKind): SatelliteFields {
  const layout = LAYOUTS[kind.system];
  const readPhase = (): Pick<BandFields, "phaseOffsetM" | "lockS"> => ({
    phaseOffsetM: bits.signedOrNaN(20) * PHASE_STEP_M,
    lockS: legacyLockS(bits.unsigned(7)),
  });
  const readStrength = (): number => bits.unsigned(8) * STRENGTH_STEP_DB_HZ || Number.NaN;

  const number = bits.unsigned(6);
  const signal = bits.unsigned(1) ? "1P" : "1C";
  const channel = kind.system === "R" ? bits.unsigned(5) - CHANNEL_BIAS : 0;
  const partM = bits.unsigned(layout.codeBits) * CODE_STEP_M;
  const phase = readPhase();
  const rangeM = partM + bits.unsigned(layout.wholeBits) * layout.wholeM || Number.NaN;
  const bands: BandFields[] = [{ signal, codeOffsetM: 0, ...phase, strengthDbHz: readStrength() }];
  if (kind.bands === 2) {
    bands.push({
      signal: layout.secondSignals[bits.unsigned(2)],
      codeOffsetM: bits.signedOrNaN(14) * CODE_STEP_M,
      ...readPhase(),
      strengthDbHz: readStrength(),
    });
  }
  return { number, channel, rangeM, bands };
}

export class LegacyReader implements MeasurementReader {
  private readonly locks = new LockTracker();
  private readonly phaseOffsetsCycles = new Map<number, number>();

  constructor(
    private readonly kind: LegacyKind,
    private readonly channels: GlonassChannels,
  ) {}

  read(payload: Uint8Array, time: GpsTime, keep: boolean): Measurement[] {
    const { system } = this.kind;
    const bits = new BitReader(payload, 25 + LAYOUTS[system].tagBits);
    const count = bits.unsigned(5);
    bits.skip(4);
    const satellites = Array.from({ length: count }, () => readSatellite(bits, this.kind));

    const measurements: Measurement[] = [];
    for (const { number, channel, rangeM, bands } of satellites) {
      if (number === 0) continue;
      const isSbas = number >= FIRST_SBAS_NUMBER;
      const id: SatelliteId = isSbas ? satelliteId("S", number - 20) : satelliteId(system, number);
      if (system === "R" && !isSbas) this.channels.learnChannel(id, channel);
      for (const [band, { signal, codeOffsetM, phaseOffsetM, lockS, strengthDbHz }] of bands.entries()) {
        const key = number * 2 + band;
        const hasPhase = !Number.isNaN(rangeM + phaseOffsetM);
        if (hasPhase) this.locks.update(key, time, lockS, false);
        if (!keep || (!hasPhase && Number.isNaN(rangeM + codeOffsetM))) continue;
        const frequencyHz = carrierHz(isSbas ? "S" : system, band + 1, channel) ?? Number.NaN;
        const cyclesPerM = frequencyHz / SPEED_OF_LIGHT_M_S;
        const phaseCycles = rangeM * cyclesPerM + this.unroll(key, phaseOffsetM * cyclesPerM);
        const codeM = rangeM + codeOffsetM;
        const lossOfLock = hasPhase ? this.locks.report(key) : 0;
        measurements.push({ id, signal, codeM, phaseCycles, dopplerHz: null, strengthDbHz, lossOfLock });
      }
    }
    return measurements;
  }

  private unroll(key: number, offsetCycles: number): number {
    if (Number.isNaN(offsetCycles)) return offsetCycles;
    const previous = this.phaseOffsetsCycles.get(key) ?? offsetCycles;
    const rollovers = Math.round((previous - offsetCycles) / PHASE_ROLLOVER_CYCLES);
    const unrolled = offsetCycles + rollovers * PHASE_ROLLOVER_CYCLES;
    this.phaseOffsetsCycles.set(key, unrolled);
    return unrolled;
  }
}
