// A run of positions as GeoJSON, GPX or RTKLIB's .pos. Heights are ellipsoidal in all three.
import { formatUtc, gpsTime, gpsToCalendar } from "../../gnss/time.ts";
import { coordinatesOf, type PositionRecord, sigmaHorizontalM } from "./record.ts";

export interface Track {
  /** The station. */
  readonly name: string;
  readonly solver: "code" | "ppp";
  /** What a reader should know, such as that the data are simulated. */
  readonly notes: readonly string[];
  readonly records: readonly PositionRecord[];
}

const rounded = (value: number, decimals: number): number => Number(value.toFixed(decimals));
const xmlText = (text: string): string =>
  text.replace(/\p{Cc}/gu, " ").replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

/** RFC 7946: a point for each epoch. */
export function formatGeoJson({ name, notes, records }: Track): string {
  const features = records.map((record) => {
    const { lat, lon, height } = coordinatesOf(record.markerM);
    return JSON.stringify({
      type: "Feature",
      geometry: { type: "Point", coordinates: [rounded(lon, 9), rounded(lat, 9), rounded(height, 3)] },
      properties: {
        time: formatUtc(record.time),
        sigmaHorizontalM: rounded(sigmaHorizontalM(record), 3),
        sigmaVerticalM: rounded(record.sigmaM.up, 3),
        satellites: record.satellites.length,
        alarm: record.alarm,
      },
    });
  });
  const head = JSON.stringify({ type: "FeatureCollection", name, notes }).slice(0, -1);
  return `${head},"features":[\n${features.join(",\n")}\n]}`;
}

/** GPX 1.1: one track. An inserted leap second, which XML's times cannot hold, reads as the second before it. */
export function formatGpx({ name, notes, records }: Track): string {
  const points = records.map(({ markerM, time, alarm, satellites, dop }) => {
    const { lat, lon, height } = coordinatesOf(markerM);
    const utc = formatUtc(time).replace(":59:60", ":59:59");
    return (
      `<trkpt lat="${lat.toFixed(9)}" lon="${lon.toFixed(9)}"><ele>${height.toFixed(3)}</ele><time>${utc}</time>` +
      `<fix>${alarm ? "none" : "3d"}</fix><sat>${satellites.length}</sat><hdop>${dop.hdop.toFixed(1)}</hdop></trkpt>`
    );
  });
  const description = xmlText(["Elevations are above the WGS 84 ellipsoid", ...notes].join("; "));
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<gpx version="1.1" creator="Slantwise" xmlns="http://www.topografix.com/GPX/1/1">',
    `<trk><name>${xmlText(name)}</name><desc>${description}</desc><trkseg>`,
    ...points,
    "</trkseg></trk></gpx>",
  ].join("\n");
}

/** RTKLIB's solution file, in GPS time. Q is 6 for PPP, 5 for code and 0 under alarm. Covariances between axes are 0. */
export function formatRtklibPos({ name, solver, notes, records }: Track): string {
  const two = (value: number): string => String(value).padStart(2, "0");
  const column = (value: number, width: number, decimals: number): string =>
    ` ${value.toFixed(decimals).padStart(width)}`;
  const rows = records.map(({ time, markerM, alarm, satellites, sigmaM }) => {
    const { year, month, day, hour, minute, second } = gpsToCalendar(gpsTime(Math.round(time * 1000) / 1000));
    const { lat, lon, height } = coordinatesOf(markerM);
    return [
      `${year}/${two(month)}/${two(day)} ${two(hour)}:${two(minute)}:${second.toFixed(3).padStart(6, "0")}`,
      ...[column(lat, 14, 9), column(lon, 14, 9), column(height, 10, 4)],
      ...[alarm ? 0 : solver === "ppp" ? 6 : 5, satellites.length].map((count) => column(count, 3, 0)),
      ...[sigmaM.north, sigmaM.east, sigmaM.up, 0, 0, 0].map((valueM) => column(valueM, 8, 4)),
      ...[column(0, 6, 2), column(0, 6, 1)],
    ].join("");
  });
  return [
    ...["program   : Slantwise", `station   : ${name}`, ...notes].map((line) => `% ${line.replace(/\p{Cc}/gu, " ")}`),
    "% (lat/lon/height=WGS84/ellipsoidal,Q=5:single,6:ppp,ns=# of satellites)",
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio",
    ...rows,
  ].join("\n");
}
