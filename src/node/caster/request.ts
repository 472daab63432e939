// What an NTRIP client asks for, and the words that answer it (RTCM 10410.1).
import { RANGES } from "../../corrections/query.ts";
import {
  MOUNTS,
  type Mount,
  NTRIP_2,
  SIMULATED_HEADER,
  STREAM_TYPE,
  sourceTable,
  TABLE_TYPE,
} from "../../corrections/rtcm/mounts.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import type { NtripVersion } from "../../ntrip/protocol.ts";

export type Request = { readonly version: NtripVersion } & (
  | { readonly kind: "stream"; readonly mount: Mount; readonly site: Site | null }
  | { readonly kind: "table" }
  | { readonly kind: "unknown" }
  | { readonly kind: "bad"; readonly reason: string }
);

/** A client that was told of a proxy sends the whole URL. NTRIP 1 clients may leave out the slash, or the protocol. */
const REQUEST_LINE = /^GET +(?:https?:\/\/[^/\s]*)?\/?([^\s?]*)(?:\?(\S*))?(?: +HTTP\/1\.([01]))? *\r?\n/i;
const PLACE_NAMES = ["lat", "lon", "height"] as const;
export const PLACE_HINT = "LAT,LON or LAT,LON,HEIGHT, in degrees north and east and metres above the ellipsoid";

/** From a latitude, a longitude and perhaps a height. Null unless each is a number in its range. */
export function siteOfTexts(texts: readonly string[]): Site | null {
  const values = texts.map((text) => (text.trim() === "" ? Number.NaN : Number(text)));
  const [latDeg, lonDeg, heightM = 0] = values;
  const isSound = [latDeg, lonDeg, heightM].every((value, index) => {
    const [least, most] = RANGES[PLACE_NAMES[index]];
    return value >= least && value <= most;
  });
  if (!isSound || values.length > PLACE_NAMES.length) return null;
  return new Site({
    latRad: latDeg * RAD_PER_DEG,
    lonRad: (lonDeg > 180 ? lonDeg - 360 : lonDeg) * RAD_PER_DEG,
    heightM,
  });
}

function versionOf(head: string, httpMinor: string | undefined): NtripVersion {
  // gpsd says version 2, yet before 3.24 it takes only version 1's table, and before 3.26 no chunks.
  if (httpMinor !== "1" || /^user-agent:.*gpsd/im.test(head)) return 1;
  // Browsers and curl say nothing of NTRIP, and need HTTP.
  return /^ntrip-version: *ntrip\/2/im.test(head) || !/^user-agent: *ntrip/im.test(head) ? 2 : 1;
}

/** `head` is all that came before the blank line. */
export function parseRequest(head: string): Request {
  const [, name, query = "", httpMinor] = REQUEST_LINE.exec(head) ?? [];
  if (name === undefined) return { kind: "bad", version: 2, reason: "this caster takes only GET requests" };
  const version = versionOf(head, httpMinor);
  if (name === "") return { kind: "table", version };
  const mount = MOUNTS.find((each) => each.name === name.toUpperCase());
  if (!mount) return { kind: "unknown", version };
  if (query === "") return { kind: "stream", version, mount, site: null };
  const fields = new URLSearchParams(query);
  const isKnown = [...fields.keys()].every((key) => PLACE_NAMES.some((known) => known === key));
  const site = isKnown && siteOfTexts([fields.get("lat") ?? "", fields.get("lon") ?? "", fields.get("height") ?? "0"]);
  if (site) return { kind: "stream", version, mount, site };
  return {
    kind: "bad",
    version,
    reason: "a mount point takes only ?lat=DEGREES&lon=DEGREES&height=METRES, each in range",
  };
}

function headOf(statusLine: string, headers: Readonly<Record<string, string | number | boolean>>): string {
  const all = { "Ntrip-Version": NTRIP_2, Server: "NTRIP Slantwise/1", Connection: "close", ...headers };
  const lines = Object.entries(all).filter(([name]) => name !== "Ntrip-Version" || statusLine.startsWith("HTTP"));
  return [statusLine, ...lines.map(([name, value]) => `${name}: ${value}`), "", ""].join("\r\n");
}

export function tableReply(version: NtripVersion, simulated: boolean): string {
  const table = sourceTable({ simulated, needsLogin: false });
  const [statusLine, type] = version === 1 ? ["SOURCETABLE 200 OK", "text/plain"] : ["HTTP/1.1 200 OK", TABLE_TYPE];
  return (
    headOf(statusLine, { "Content-Type": type, "Content-Length": table.length, [SIMULATED_HEADER]: simulated }) + table
  );
}

/** Version 1 has no headers: its clients pass all that follows the status line on to the receiver. */
export function streamReply(version: NtripVersion, simulated: boolean): string {
  if (version === 1) return "ICY 200 OK\r\n\r\n";
  return headOf("HTTP/1.1 200 OK", {
    "Content-Type": STREAM_TYPE,
    "Cache-Control": "no-store",
    "Transfer-Encoding": "chunked",
    [SIMULATED_HEADER]: simulated,
  });
}

const TITLES = { 400: "Bad Request", 404: "Not Found", 408: "Request Timeout", 503: "Service Unavailable" } as const;
export type RefusalStatus = keyof typeof TITLES;

/** `reason` is ASCII. */
export const refusalReply = (status: RefusalStatus, reason: string): string =>
  `${headOf(`HTTP/1.1 ${status} ${TITLES[status]}`, { "Content-Type": "text/plain", "Content-Length": reason.length + 2 })}${reason}\r\n`;

export const chunked = (bytes: Uint8Array): Uint8Array =>
  Buffer.concat([Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, Buffer.from("\r\n")]);
