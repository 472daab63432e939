import type { Ecef } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { DAY_S, type GpsTime, type UtcTime, utcTime } from "../../gnss/time.ts";
import { latin1Text } from "../io/encoding.ts";

export interface CggttsHeader {
  readonly revisionDate: string;
  readonly receiver: string;
  readonly channels: string;
  /** The ionospheric measurement system; `99999` for none. */
  readonly ims: string;
  readonly lab: string;
  /** The antenna's phase centre. */
  readonly positionM: Ecef;
  readonly frame: string;
  readonly comments: string;
  /** INT is the receiver and antenna; SYS adds the antenna cable; TOT also subtracts the reference delay. */
  readonly delayKind: "INT" | "SYS" | "TOT";
  /** By signal, such as `GPS C1`. */
  readonly delays: readonly { readonly signal: string; readonly delayNs: number }[];
  readonly calibrationId: string;
  readonly cableDelayNs: number | null;
  readonly referenceDelayNs: number | null;
  readonly reference: string;
}

/** One satellite over one track. Values are for the middle of the track; NaN stands for a field of nines. */
export interface CggttsTrack {
  readonly id: SatelliteId;
  readonly commonViewClass: string;
  readonly start: GpsTime;
  readonly lengthS: number;
  readonly elevationDeg: number;
  readonly azimuthDeg: number;
  /** REFSV: the reference clock minus the satellite's. */
  readonly refSvNs: number;
  readonly refSvSlopePsS: number;
  /** REFSYS: the reference clock minus system time. */
  readonly refSysNs: number;
  readonly refSysSlopePsS: number;
  /** DSG: the RMS of REFSYS about its line. */
  readonly scatterNs: number;
  readonly issue: number;
  readonly troposphereNs: number;
  readonly troposphereSlopePsS: number;
  /** MDIO: the modelled delay, which a single-frequency REFSV and REFSYS have had removed. */
  readonly ionosphereNs: number;
  readonly ionosphereSlopePsS: number;
  readonly measuredIonosphereNs: number;
  readonly measuredIonosphereSlopePsS: number;
  readonly measuredIonosphereScatterNs: number;
  readonly glonassChannel: number;
  readonly hardwareChannel: number;
  /** FRC, such as `L1C`, or `L3P` for the ionosphere-free combination. */
  readonly signal: string;
}

export interface Cggtts {
  readonly version: "01" | "02" | "2E";
  readonly header: CggttsHeader;
  readonly tracks: readonly CggttsTrack[];
}

export type NumericField = { [Key in keyof CggttsTrack]: CggttsTrack[Key] extends number ? Key : never }[Exclude<
  keyof CggttsTrack,
  "start"
>];

export interface Column {
  readonly title: string;
  readonly field: NumericField;
  readonly width: number;
  /** Counts in the file per unit of the field. */
  readonly scale: number;
  readonly signed: boolean;
}

const column = (title: string, field: NumericField, width: number, scale: number, signed = false): Column => ({
  title,
  field,
  width,
  scale,
  signed,
});

/** The numeric columns in their order, from Defraigne and Petit, "CGGTTS-Version 2E" (Metrologia 52, 2015). */
export const COLUMNS: readonly Column[] = [
  column("TRKL", "lengthS", 4, 1),
  column("ELV", "elevationDeg", 3, 10),
  column("AZTH", "azimuthDeg", 4, 10),
  column("REFSV", "refSvNs", 11, 10, true),
  column("SRSV", "refSvSlopePsS", 6, 10, true),
  column("REFSYS", "refSysNs", 11, 10, true),
  column("SRSYS", "refSysSlopePsS", 6, 10, true),
  column("DSG", "scatterNs", 4, 10),
  column("IOE", "issue", 3, 1),
  column("MDTR", "troposphereNs", 4, 10),
  column("SMDT", "troposphereSlopePsS", 4, 10, true),
  column("MDIO", "ionosphereNs", 4, 10),
  column("SMDI", "ionosphereSlopePsS", 4, 10, true),
  column("MSIO", "measuredIonosphereNs", 4, 10),
  column("SMSI", "measuredIonosphereSlopePsS", 4, 10, true),
  column("ISG", "measuredIonosphereScatterNs", 3, 10),
  column("FR", "glonassChannel", 2, 1),
  column("HC", "hardwareChannel", 2, 1),
];

/** A track with less than this is not centred where the others are. */
export const LEAST_TRACK_S = 720;
export const UNIX_EPOCH_MJD = 40_587;

export const utcFromMjd = (mjd: number, secondOfDay: number): UtcTime =>
  utcTime(((mjd - UNIX_EPOCH_MJD) * DAY_S + secondOfDay) * 1000);

export const mjdOf = (time: UtcTime): number => Math.floor(time / 1000 / DAY_S) + UNIX_EPOCH_MJD;

/** The sum of the character codes, modulo 256. */
export function checksum(text: string): number {
  let sum = 0;
  for (let at = 0; at < text.length; at++) sum += text.charCodeAt(at);
  return sum % 256;
}

/** One character for each byte of the text in UTF-8, for its checksum. */
export const asUtf8 = (text: string): string => latin1Text(new TextEncoder().encode(text));
