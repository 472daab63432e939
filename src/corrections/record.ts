// The fixed binary form of an answer, for small receivers. docs/reference/api.md has the layout, and examples/decode-record.c reads it.
import { ByteWriter } from "../formats/io/bytes.ts";
import { crc32 } from "../formats/io/crc32.ts";
import { prnOf } from "../gnss/satellites.ts";
import type { GpsTime } from "../gnss/time.ts";
import { type Corrections, SATELLITE_STATUSES, type SatelliteCorrection, SOURCES } from "./answer.ts";

/** "SW", read as a little-endian number. */
const MAGIC = 0x5753;
/** What remains after an applied model may be negative. It gets a version that readers of the first refuse. */
const VERSION = { delays: 1, remainders: 2 } as const;
const FLAG = { hasGrid: 1, simulated: 2, disturbed: 4, hasTiming: 8, mobile: 16 } as const;
/** Code 0 is a direction with no id. */
const SYSTEMS = " GECRJIS";
const MAX_DELAY_MM = 2 ** 20 - 1;
const MAX_REMAINDER_MM = 2 ** 19 - 1;
const MAX_SIGMA_CM = 2 ** 12 - 1;
const MAX_RATE = 2 ** 15 - 1;
const NO_RATE = -(2 ** 15);
const MAX_U16 = 2 ** 16 - 1;
const MAX_I32 = 2 ** 31 - 1;

const within = (value: number, most: number): number => Math.max(-most, Math.min(most, Math.round(value)));
/** A sigma is rounded up, so that it is never understated. */
const sigmaSteps = (sigma: number, most: number): number => Math.min(most, Math.ceil(sigma * 100 - 1e-9));

function writeSatellite(writer: ByteWriter, satellite: SatelliteCorrection, mostMm: number): void {
  const { id, source, delayMeters, sigmaMeters, rateMetersPerSecond: rate } = satellite;
  // Readers know five statuses. This one too means a delay that does not count.
  const status = satellite.status === "unused" ? "below-mask" : satellite.status;
  const system = id ? SYSTEMS.indexOf(id[0]) : 0;
  writer.u8(system | (SATELLITE_STATUSES.indexOf(status) << 3) | ((source ? SOURCES.indexOf(source) : 0) << 6));
  writer.u8(id ? prnOf(id) : 0).i16(rate === null ? NO_RATE : within(rate * 1e5, MAX_RATE));
  // The mask leaves a negative number in two's complement.
  const delayBits = within((delayMeters ?? 0) * 1000, mostMm) & MAX_DELAY_MM;
  writer.u32(delayBits + sigmaSteps(sigmaMeters ?? 0, MAX_SIGMA_CM) * 2 ** 20);
}

/** 24 bytes, and 8 for each satellite. */
export function encodeRecord({ grid, timing, satellites, applied }: Corrections, time: GpsTime): Uint8Array {
  const flags =
    (grid ? FLAG.hasGrid : 0) |
    (grid?.simulated ? FLAG.simulated : 0) |
    (grid?.disturbed ? FLAG.disturbed : 0) |
    (timing ? FLAG.hasTiming : 0) |
    (timing?.mode === "mobile" ? FLAG.mobile : 0);
  const writer = new ByteWriter()
    .u16(MAGIC)
    .u8(applied ? VERSION.remainders : VERSION.delays)
    .u8(flags)
    .u32(Math.round(time));
  writer.i32(within((timing?.correctionNs ?? 0) * 1000, MAX_I32)).u16(sigmaSteps(timing?.sigmaNs ?? 0, MAX_U16));
  writer.u16(within(grid?.ageSeconds ?? 0, MAX_U16)).u16(satellites.length);
  writer.u16(timing?.satellitesUsed ?? 0);
  for (const satellite of satellites) writeSatellite(writer, satellite, applied ? MAX_REMAINDER_MM : MAX_DELAY_MM);
  return writer.u32(crc32(writer.finish())).finish();
}
