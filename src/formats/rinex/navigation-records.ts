import type { Ephemeris, GlonassEphemeris, KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { implausibility, isHealthy } from "../../gnss/orbits/ephemeris-checks.ts";
import { isBeidouGeo } from "../../gnss/orbits/kepler.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { addSeconds, BEIDOU_OFFSET_S, type GpsTime, gpsTime, WEEK_S } from "../../gnss/time.ts";
import { DamagedLine, numberField, timeField } from "../products/product-lines.ts";
import { toGpsScale } from "../products/time-systems.ts";

const FIELD_WIDTH = 19;
const FIELDS_PER_LINE = 4;
/** Galileo's "data sources" bits. */
const FNAV_SOURCE = 1 << 1;
const E5A_CLOCK = 1 << 8;
const E5B_CLOCK = 1 << 9;

/** The lines of one record, as a run of 19-column fields. Field 0 is the date. */
export class NavigationRecord {
  private readonly lines: readonly string[];
  private readonly indent: number;

  constructor(lines: readonly string[], indent: number) {
    this.lines = lines;
    this.indent = indent;
  }

  /** As written, on the satellite's own time scale. */
  get date(): GpsTime {
    return timeField(this.lines[0], this.indent - 1, this.indent + FIELD_WIDTH);
  }

  number(index: number, name: string, blank?: number): number {
    const start = this.indent + FIELD_WIDTH * (index % FIELDS_PER_LINE);
    return numberField(this.lines[Math.floor(index / FIELDS_PER_LINE)], start, start + FIELD_WIDTH, name, blank);
  }

  /** A missing line would shift every later field into the wrong place. */
  expectLines(least: number, most = least): void {
    const { length } = this.lines;
    if (length < least || length > most) throw new DamagedLine(`it has ${length} lines, not ${least}`);
    if (this.lines.some((line, i) => i > 0 && line[this.indent - 1] !== " ")) {
      throw new DamagedLine("its columns are shifted");
    }
  }
}

function messageOf(id: SatelliteId, record: NavigationRecord): KeplerEphemeris["message"] {
  if (systemOf(id) === "C") {
    const [sqrtSemiMajorAxisSqrtM, inclinationRad] = [
      record.number(11, "semi-major axis"),
      record.number(16, "inclination"),
    ];
    return isBeidouGeo({ id, sqrtSemiMajorAxisSqrtM, inclinationRad }) ? "D2" : "D1";
  }
  if (systemOf(id) !== "E") return "LNAV";
  const sources = record.number(21, "data source");
  const clocks = sources & (E5A_CLOCK | E5B_CLOCK);
  if (clocks === (E5A_CLOCK | E5B_CLOCK)) throw new DamagedLine("it claims to be both I/NAV and F/NAV");
  return (clocks ? clocks === E5A_CLOCK : sources & FNAV_SOURCE) ? "FNAV" : "INAV";
}

function parseKepler(id: SatelliteId, record: NavigationRecord): KeplerEphemeris {
  record.expectLines(8);
  const system = systemOf(id);
  const message = messageOf(id, record);
  const offsetS = system === "C" ? BEIDOU_OFFSET_S : 0;
  const { date } = record;
  // The week field rolls over in some files and is the week of sending in others. The date is sure, and near toe.
  const toeOfWeekS = record.number(12, "toe");
  const toe = gpsTime(toeOfWeekS + WEEK_S * Math.round((date - toeOfWeekS) / WEEK_S));
  const accuracyM = record.number(24, "accuracy", 0);
  return {
    kind: "kepler",
    id,
    message,
    healthy: isHealthy(system, record.number(25, "health"), accuracyM),
    issue: record.number(4, "issue of data"),
    toe: addSeconds(toe, offsetS),
    toc: addSeconds(date, offsetS),
    clockBiasS: record.number(1, "clock bias"),
    clockDriftSPerS: record.number(2, "clock drift"),
    clockDriftRateSPerS2: record.number(3, "clock drift rate", 0),
    groupDelayS: record.number(26, "group delay"),
    secondGroupDelayS:
      message === "INAV" ? record.number(27, "E5b group delay") : system === "C" ? record.number(27, "TGD2", 0) : 0,
    accuracyM,
    sqrtSemiMajorAxisSqrtM: record.number(11, "semi-major axis"),
    eccentricity: record.number(9, "eccentricity"),
    meanAnomalyRad: record.number(7, "mean anomaly"),
    meanMotionDeltaRadS: record.number(6, "mean motion difference"),
    perigeeRad: record.number(18, "argument of perigee"),
    inclinationRad: record.number(16, "inclination"),
    inclinationRateRadS: record.number(20, "inclination rate"),
    nodeRad: record.number(14, "node"),
    nodeRateRadS: record.number(19, "node rate"),
    cucRad: record.number(8, "Cuc"),
    cusRad: record.number(10, "Cus"),
    cicRad: record.number(13, "Cic"),
    cisRad: record.number(15, "Cis"),
    crcM: record.number(17, "Crc"),
    crsM: record.number(5, "Crs"),
  };
}

function parseGlonass(id: SatelliteId, record: NavigationRecord): GlonassEphemeris {
  // Version 3.05 added a fifth line, which files of that version do not always have.
  record.expectLines(4, 5);
  const vector = (column: number, name: string): Ecef => {
    const [x, y, z] = [4, 8, 12].map((row) => 1000 * record.number(row + column, name));
    return { x, y, z };
  };
  const channel = record.number(11, "channel");
  return {
    kind: "glonass",
    id,
    healthy: record.number(7, "health") === 0,
    toe: toGpsScale(record.date, "UTC"),
    // Some receivers write a negative channel as an unsigned byte.
    channel: channel > 127 ? channel - 256 : channel,
    clockBiasS: record.number(1, "clock bias"),
    clockDriftSPerS: record.number(2, "clock drift"),
    positionM: vector(0, "position"),
    velocityMS: vector(1, "velocity"),
    accelerationMS2: vector(2, "acceleration"),
  };
}

/** A GPS, Galileo, BeiDou, QZSS or GLONASS record. Throws DamagedLine if it cannot be right. */
export function parseEphemeris(id: SatelliteId, record: NavigationRecord): Ephemeris {
  const ephemeris = systemOf(id) === "R" ? parseGlonass(id, record) : parseKepler(id, record);
  const fault = implausibility(ephemeris);
  if (fault) throw new DamagedLine(fault);
  return ephemeris;
}
