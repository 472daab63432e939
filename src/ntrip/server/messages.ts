// The requests that an NTRIP server reads, and its replies (RTCM 10410.1).
import { concatBytes } from "../../formats/io/bytes.ts";
import type { NtripVersion } from "../protocol.ts";
import type { Login } from "../sources.ts";

export const STREAM_TYPE = "gnss/data";
export const TABLE_TYPE = "gnss/sourcetable";
export const NTRIP_2 = "Ntrip/2.0";

export interface NtripRequest {
  readonly version: NtripVersion;
  /** Empty for the source table. */
  readonly mount: string;
  readonly query: string;
  readonly login: Login | null;
}

export type ReplyHeaders = Readonly<Record<string, string | number | boolean>>;

/** A client behind a proxy sends the whole URL. NTRIP 1 clients may leave out the slash, or the protocol. */
const REQUEST_LINE = /^GET +(?:https?:\/\/[^/\s]*)?\/?([^\s?]*)(?:\?(\S*))?(?: +HTTP\/1\.([01]))? *\r?\n/i;
const encoder = new TextEncoder();

function versionOf(head: string, httpMinor: string | undefined): NtripVersion {
  // gpsd requests version 2, yet before 3.24 it reads only version 1's table, and before 3.26 no chunks.
  if (httpMinor !== "1" || /^user-agent:.*gpsd/im.test(head)) return 1;
  // Browsers and curl send no NTRIP header, and need HTTP.
  return /^ntrip-version: *ntrip\/2/im.test(head) || !/^user-agent: *ntrip/im.test(head) ? 2 : 1;
}

function loginOf(head: string): Login | null {
  const encoded = /^authorization: *basic +([a-z0-9+/]+)=*\s*$/im.exec(head)?.[1];
  if (encoded === undefined || encoded.length % 4 === 1) return null;
  const bytes = Uint8Array.from(atob(encoded), (char) => char.charCodeAt(0));
  const [user, ...rest] = new TextDecoder().decode(bytes).split(":");
  return { user, password: rest.join(":") };
}

/** `head` is the request line and the headers. Null unless it is a GET. */
export function parseRequest(head: string): NtripRequest | null {
  const [, mount, query = "", httpMinor] = REQUEST_LINE.exec(head) ?? [];
  return mount === undefined ? null : { version: versionOf(head, httpMinor), mount, query, login: loginOf(head) };
}

function reply(statusLine: string, headers: ReplyHeaders, body?: string): Uint8Array {
  const all = {
    ...(statusLine.startsWith("HTTP") && { "Ntrip-Version": NTRIP_2 }),
    Server: "NTRIP Slantwise/1",
    Connection: "close",
    ...headers,
    ...(body && { "Content-Length": encoder.encode(body).length }),
  };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}`);
  return encoder.encode([statusLine, ...lines, "", body].join("\r\n"));
}

/** Each record is the fields of one `STR` line. */
export const sourceTable = (records: readonly (readonly (string | number)[])[]): string =>
  [...records.map((fields) => `STR;${fields.join(";")}`), "ENDSOURCETABLE", ""].join("\r\n");

export const tableReply = (version: NtripVersion, table: string, headers: ReplyHeaders): Uint8Array =>
  version === 1
    ? reply("SOURCETABLE 200 OK", { "Content-Type": "text/plain", ...headers }, table)
    : reply("HTTP/1.1 200 OK", { "Content-Type": TABLE_TYPE, ...headers }, table);

/** Version 1 has no headers: its clients pass all that follows the status line on to the receiver. */
export function streamReply(version: NtripVersion, headers: ReplyHeaders): Uint8Array {
  if (version === 1) return encoder.encode("ICY 200 OK\r\n\r\n");
  const streaming = { "Content-Type": STREAM_TYPE, "Cache-Control": "no-store", "Transfer-Encoding": "chunked" };
  return reply("HTTP/1.1 200 OK", { ...streaming, ...headers });
}

const TITLES = {
  400: "Bad Request",
  401: "Unauthorized",
  404: "Not Found",
  408: "Request Timeout",
  503: "Service Unavailable",
} as const;

export interface Rejection {
  readonly status: keyof typeof TITLES;
  readonly reason: string;
}

export function rejectionReply({ status, reason }: Rejection): Uint8Array {
  const challenge = status === 401 && { "WWW-Authenticate": 'Basic realm="NTRIP"' };
  return reply(`HTTP/1.1 ${status} ${TITLES[status]}`, { "Content-Type": "text/plain", ...challenge }, `${reason}\r\n`);
}

export const chunked = (bytes: Uint8Array): Uint8Array =>
  concatBytes([encoder.encode(`${bytes.length.toString(16)}\r\n`), bytes, encoder.encode("\r\n")]);
