import { gpsToUtc } from "../../gnss/time.ts";
import { asUtf8, type CggttsHeader, type CggttsTrack, COLUMNS, type Column, checksum, mjdOf } from "./model.ts";

const TITLES = "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT MDIO SMDI";
const UNITS = "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     .1ns.1ps/s.1ns.1ps/s";
const MEASURED_TITLES = ["MSIO", "SMSI", "ISG"];

/** A line break in a name would start a field of its own. A name such as Liège stays, and is summed as UTF-8. */
const oneLine = (text: string): string => text.replace(/[\p{C}\u2028\u2029]/gu, "?");
const sealed = (text: string, before = ""): string =>
  text +
  checksum(asUtf8(before + text))
    .toString(16)
    .toUpperCase()
    .padStart(2, "0");

/** A value that is missing or does not fit becomes nines. */
function formatField(track: CggttsTrack, { title, field, width, scale, signed }: Column): string {
  const count = Math.round(track[field] * scale);
  const text = (signed && count >= 0 ? "+" : "") + count;
  if (!Number.isFinite(count) || text.length > width) return (signed ? "+" : "").padEnd(width, "9");
  return text.padStart(width, title === "IOE" ? "0" : " ");
}

function formatHeader(header: CggttsHeader): string[] {
  const metres = (value: number): string => `${value < 0 ? "" : "+"}${value.toFixed(3)} m`;
  const ns = (value: number): string => `${value.toFixed(1).padStart(6)} ns`;
  const delays = header.delays.map(({ signal, delayNs }) => `${ns(delayNs)} (${signal})`).join(",");
  const lines = [
    "CGGTTS     GENERIC DATA FORMAT VERSION = 2E",
    `REV DATE = ${header.revisionDate}`,
    `RCVR = ${header.receiver}`,
    `CH = ${header.channels}`,
    `IMS = ${header.ims}`,
    `LAB = ${header.lab}`,
    `X = ${metres(header.positionM.x)}`,
    `Y = ${metres(header.positionM.y)}`,
    `Z = ${metres(header.positionM.z)}`,
    `FRAME = ${header.frame}`,
    `COMMENTS = ${header.comments || "NO COMMENTS"}`,
    `${header.delayKind} DLY = ${delays}     CAL_ID = ${header.calibrationId || "NA"}`,
    ...(header.cableDelayNs === null ? [] : [`CAB DLY = ${ns(header.cableDelayNs)}`]),
    ...(header.referenceDelayNs === null ? [] : [`REF DLY = ${ns(header.referenceDelayNs)}`]),
    `REF = ${header.reference}`,
  ].map(oneLine);
  return [...lines, sealed("CKSUM = ", lines.join(""))];
}

/** A CGGTTS 2E file. It has the columns of measured ionosphere if any track has a value for them. */
export function writeCggtts(header: CggttsHeader, tracks: readonly CggttsTrack[]): string {
  const measured = tracks.some((track) => !Number.isNaN(track.measuredIonosphereNs));
  const columns = COLUMNS.filter(({ title }) => measured || !MEASURED_TITLES.includes(title));
  const trackLines = tracks.map((track) => {
    const start = gpsToUtc(track.start);
    const clock = new Date(start).toISOString().slice(11, 19).replaceAll(":", "");
    const numbers = columns.map((column) => formatField(track, column));
    const fields = [track.id, track.commonViewClass.padStart(2), mjdOf(start), clock, ...numbers];
    return sealed(oneLine(`${fields.join(" ")} ${track.signal.padStart(3)} `));
  });
  const titles = `${TITLES}${measured ? " MSIO SMSI ISG" : ""} FR HC FRC CK`;
  const units = UNITS + (measured ? ".1ns.1ps/s.1ns" : "");
  return `${[...formatHeader(header), "", titles, units, ...trackLines].join("\n")}\n`;
}
