import { EARTH_RADIUS_M } from "../../gnss/constants.ts";
import type { TecMap } from "../../gnss/products.ts";
import { type GpsTime, gpsToCalendar } from "../../gnss/time.ts";
import { fixed, headerLine, programLine } from "../rinex/header.ts";

const UNITS_PER_TECU = 10;
const MISSING = 9999;
const VALUES_PER_LINE = 16;

/** One axis in the order that the file runs through it. */
interface Axis {
  /** Indices into the map, which runs south to north and west to east. */
  readonly order: readonly number[];
  /** First, last and step, as the file prints them. */
  readonly fields: string;
}

/** RTKLIB loads nothing unless an axis that ends above zero ascends, and one that ends below zero descends. */
function axisOf(lowDeg: number, stepDeg: number, count: number): Axis {
  const highDeg = lowDeg + (count - 1) * stepDeg;
  const ascends = highDeg > 0;
  const fields = ascends ? [lowDeg, highDeg, stepDeg] : [highDeg, lowDeg, -stepDeg];
  return {
    order: Array.from({ length: count }, (_, index) => (ascends ? index : count - 1 - index)),
    fields: fields.map((value) => fixed(value, 6, 1)).join(""),
  };
}

function epochFields(time: GpsTime): string {
  const { year, month, day, hour, minute, second } = gpsToCalendar(time);
  return [year, month, day, hour, minute, second].map((field) => fixed(field, 6)).join("");
}

/** Never zero or 9999 for a real value, since both read as missing. */
function valueField(tecu: number): string {
  const units = Math.max(1, Math.min(MISSING - 1, Math.round(tecu * UNITS_PER_TECU)));
  return String(Number.isNaN(units) ? MISSING : units).padStart(5);
}

function formatMap(map: TecMap, values: Float32Array, kind: "TEC" | "RMS", number: number): string {
  const longitudes = axisOf(map.westDeg, map.lonStepDeg, map.columns);
  const lines = [
    headerLine(fixed(number, 6), `START OF ${kind} MAP`),
    headerLine(epochFields(map.time), "EPOCH OF CURRENT MAP"),
  ];
  for (const row of axisOf(map.southDeg, map.latStepDeg, map.rows).order) {
    const place =
      fixed(map.southDeg + row * map.latStepDeg, 8, 1) + longitudes.fields + fixed(map.shellHeightM / 1000, 6, 1);
    lines.push(headerLine(place, "LAT/LON1/LON2/DLON/H"));
    const fields = longitudes.order.map((column) => valueField(values[row * map.columns + column]));
    for (let at = 0; at < fields.length; at += VALUES_PER_LINE)
      lines.push(`${fields.slice(at, at + VALUES_PER_LINE).join("")}\n`);
  }
  lines.push(headerLine(fixed(number, 6), `END OF ${kind} MAP`));
  return lines.join("");
}

function formatHeader(maps: readonly TecMap[], description: readonly string[]): string {
  const [first, last] = [maps[0], maps[maps.length - 1]];
  const heightKm = fixed(first.shellHeightM / 1000, 6, 1);
  return [
    headerLine("     1.0            IONOSPHERE MAPS     GNS", "IONEX VERSION / TYPE"),
    programLine(last.time),
    ...description.map((line) => headerLine(line, "DESCRIPTION")),
    headerLine(epochFields(first.time), "EPOCH OF FIRST MAP"),
    headerLine(epochFields(last.time), "EPOCH OF LAST MAP"),
    headerLine(fixed((maps[1] ?? first).time - first.time, 6), "INTERVAL"),
    headerLine(fixed(maps.length, 6), "# OF MAPS IN FILE"),
    headerLine("  COSZ", "MAPPING FUNCTION"),
    headerLine(fixed(0, 8, 1), "ELEVATION CUTOFF"),
    headerLine("Dual-frequency carrier phase and code", "OBSERVABLES USED"),
    headerLine(fixed(EARTH_RADIUS_M / 1000, 8, 1), "BASE RADIUS"),
    headerLine(fixed(2, 6), "MAP DIMENSION"),
    headerLine(`  ${heightKm}${heightKm}   0.0`, "HGT1 / HGT2 / DHGT"),
    headerLine(`  ${axisOf(first.southDeg, first.latStepDeg, first.rows).fields}`, "LAT1 / LAT2 / DLAT"),
    headerLine(`  ${axisOf(first.westDeg, first.lonStepDeg, first.columns).fields}`, "LON1 / LON2 / DLON"),
    headerLine(fixed(-Math.log10(UNITS_PER_TECU), 6), "EXPONENT"),
    headerLine("", "END OF HEADER"),
  ].join("");
}

/** IONEX 1.0, a map at a time. The maps share one layout and are evenly spaced. Epochs are written in GPS time. */
export function* formatIonex(maps: readonly TecMap[], description: readonly string[]): Generator<string> {
  yield formatHeader(maps, description);
  for (const [index, map] of maps.entries()) yield formatMap(map, map.tecu, "TEC", index + 1);
  for (const [index, map] of maps.entries()) if (map.rmsTecu) yield formatMap(map, map.rmsTecu, "RMS", index + 1);
  yield headerLine("", "END OF FILE");
}
