/** RINEX system letters: GPS, Galileo, BeiDou, GLONASS, QZSS, NavIC, SBAS. */
export type GnssSystem = "G" | "E" | "C" | "R" | "J" | "I" | "S";

/** A system letter and a two-digit number, as in RINEX 3: `G05`. */
export type SatelliteId = string;

export const satelliteId = (system: GnssSystem, prn: number): SatelliteId => system + String(prn).padStart(2, "0");
export const systemOf = (id: SatelliteId): GnssSystem => id[0] as GnssSystem;
export const prnOf = (id: SatelliteId): number => Number(id.slice(1));

/** By RINEX 3.03+ band number. */
const CARRIERS_MHZ: Readonly<Record<GnssSystem, Readonly<Record<number, number>>>> = {
  G: { 1: 1575.42, 2: 1227.6, 5: 1176.45 },
  E: { 1: 1575.42, 5: 1176.45, 6: 1278.75, 7: 1207.14, 8: 1191.795 },
  C: { 1: 1575.42, 2: 1561.098, 5: 1176.45, 6: 1268.52, 7: 1207.14, 8: 1191.795 },
  R: { 1: 1602, 2: 1246, 3: 1202.025, 4: 1600.995, 6: 1248.06 },
  J: { 1: 1575.42, 2: 1227.6, 5: 1176.45, 6: 1278.75 },
  I: { 1: 1575.42, 5: 1176.45, 9: 2492.028 },
  S: { 1: 1575.42, 5: 1176.45 },
};
const GLONASS_CHANNEL_STEP_MHZ: Readonly<Record<number, number>> = { 1: 0.5625, 2: 0.4375 };

/** The carrier of a RINEX band, or null if the system has no such band. The channel (−7 to 6) counts for GLONASS only. */
export function carrierHz(system: GnssSystem, band: number, glonassChannel = 0): number | null {
  const centreMhz = CARRIERS_MHZ[system][band];
  if (centreMhz === undefined) return null;
  const stepMhz = system === "R" ? (GLONASS_CHANNEL_STEP_MHZ[band] ?? 0) : 0;
  return (centreMhz + stepMhz * glonassChannel) * 1e6;
}
