import { distanceM, type Ecef, Site } from "../../gnss/frames.ts";
import type { StationInfo } from "../../gnss/observations.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { UNKNOWN_STATION } from "../rinex/obs/header.ts";
import { BitReader } from "./bits.ts";
import { messageType } from "./frames.ts";
import type { GlonassChannels } from "./measurements.ts";

export const POSITION_STEP_M = 0.0001;
/** Position (1005, 1006) and equipment (1007, 1008, 1033). */
export const STATION_TYPES: ReadonlySet<number> = new Set([1005, 1006, 1007, 1008, 1033]);

/** A stream's description of its station. RTCM has a number for it, but no name. */
export class StationDescription implements GlonassChannels {
  /** The same object until a message changes something. */
  info: StationInfo = UNKNOWN_STATION;
  private antennaM: Ecef | null = null;

  /** Reads a message of one of `STATION_TYPES`. */
  read(payload: Uint8Array): void {
    const type = messageType(payload);
    const bits = new BitReader(payload, 24);
    if (type <= 1006) this.readPosition(bits, type === 1006);
    else this.readEquipment(bits, type === 1033);
  }

  channelOf(id: SatelliteId): number | undefined {
    return this.info.glonassChannels.get(id);
  }

  learnChannel(id: SatelliteId, channel: number): void {
    if (channel < -7 || channel > 6 || this.channelOf(id) === channel) return;
    this.info = { ...this.info, glonassChannels: new Map(this.info.glonassChannels).set(id, channel) };
  }

  private readPosition(bits: BitReader, hasHeight: boolean): void {
    const [x, y, z] = [10, 2, 2].map((flagBits) => {
      bits.skip(flagBits);
      return bits.signed(38) * POSITION_STEP_M;
    });
    // A stream may alternate 1005 with 1006; the height stays.
    const up = hasHeight ? bits.unsigned(16) * POSITION_STEP_M : this.info.antennaOffsetM.up;
    const antennaM = { x, y, z };
    const isKnown = this.antennaM && distanceM(this.antennaM, antennaM) === 0 && up === this.info.antennaOffsetM.up;
    if (isKnown || (x === 0 && y === 0 && z === 0)) return;
    this.antennaM = antennaM;
    // The messages give the antenna reference point, and the marker lies below it.
    const positionM = up === 0 ? antennaM : Site.fromEcef(antennaM).pointAt({ east: 0, north: 0, up: -up });
    this.info = { ...this.info, positionM, antennaOffsetM: { east: 0, north: 0, up } };
  }

  private readEquipment(bits: BitReader, hasReceiver: boolean): void {
    const antennaType = bits.text() || this.info.antennaType;
    let { receiverType } = this.info;
    if (hasReceiver) {
      bits.skip(8); // Set-up number.
      bits.text(); // Antenna serial number.
      receiverType = bits.text();
    }
    if (antennaType === this.info.antennaType && receiverType === this.info.receiverType) return;
    this.info = { ...this.info, antennaType, receiverType };
  }
}
