// NTRIP requests, and the classification of replies (RTCM 10410.1).
import { SlantwiseError } from "../errors.ts";
import { printable } from "../formats/io/source.ts";
import type { ReplyHead } from "../formats/rtcm/reply.ts";
import type { Place } from "../gnss/frames.ts";
import { type Login, loginNames, type NtripSource } from "./sources.ts";

export type NtripVersion = 1 | 2;

/** A refusal that a quick retry will not change. */
export class Refusal extends SlantwiseError {
  constructor(
    readonly kind: "login" | "mount" | "busy",
    reason: string,
  ) {
    super("unavailable", reason);
  }
}

/** DDMM.MMMM and the hemisphere's letter. */
function angleFields(degrees: number, digits: number, letters: string): string {
  const steps = Math.round(Math.abs(degrees) * 600_000);
  const whole = String(Math.floor(steps / 600_000)).padStart(digits, "0");
  return `${whole}${((steps % 600_000) / 10_000).toFixed(4).padStart(7, "0")},${letters[Number(degrees < 0)]}`;
}

/** An NMEA fix at a place, with no line end. Casters ignore one that claims no fix or no satellites. */
export function ggaSentence({ latDeg, lonDeg }: Place, now: Date = new Date()): string {
  const time = now.toISOString().slice(11, 19).replaceAll(":", "");
  const place = `${angleFields(latDeg, 2, "NS")},${angleFields(lonDeg, 3, "EW")}`;
  const body = `GPGGA,${time}.00,${place},1,12,1.0,0.0,M,0.0,M,,`;
  const checksum = [...body].reduce((sum, char) => sum ^ char.charCodeAt(0), 0);
  return `$${body}*${checksum.toString(16).toUpperCase().padStart(2, "0")}`;
}

const base64 = (text: string): string => btoa(String.fromCharCode(...new TextEncoder().encode(text)));

/** The request for a stream, or with no mount point for the source table. */
export function requestText(
  { host, port, mount }: NtripSource,
  version: NtripVersion,
  login?: Login,
  gga?: Place,
): string {
  const lines = [`GET /${mount} HTTP/1.${version - 1}`, `Host: ${host}:${port}`, "User-Agent: NTRIP Slantwise/1"];
  if (version === 2) lines.push("Ntrip-Version: Ntrip/2.0", "Connection: close");
  if (version === 2 && gga) lines.push(`Ntrip-GGA: ${ggaSentence(gga)}`);
  if (login) lines.push(`Authorization: Basic ${base64(`${login.user}:${login.password}`)}`);
  return `${lines.join("\r\n")}\r\n\r\n`;
}

/** Throws unless the reply is the stream or table that was asked for. A redirect is never followed. */
export function classifyReply(
  { protocol, status, statusLine, headers }: ReplyHead,
  source: NtripSource,
  hasLogin: boolean,
): void {
  const contentType = headers.get("content-type") ?? "";
  // The reason phrase could echo the request, login included.
  const answer = protocol === "ERROR" ? "ERROR" : printable(statusLine).replace(/(?<= \d{3}).*/, "");
  if (status === 401 || status === 403 || (protocol === "ERROR" && /password/i.test(statusLine))) {
    const { user, password } = loginNames(source.host);
    const fault = hasLogin
      ? `refused the login (${answer}); check NTRIP_USER and NTRIP_PASSWORD, or ${user} and ${password}`
      : `wants a login (${answer}); set ${user} and ${password}`;
    throw new Refusal("login", `the caster ${fault}`);
  }
  const isTable = protocol === "SOURCETABLE" || /^gnss\/sourcetable/i.test(contentType);
  if (source.mount && (isTable || status === 404 || (protocol === "ERROR" && /mount/i.test(statusLine)))) {
    throw new Refusal("mount", `the caster has no mount point ${source.mount}, or it is off the air (${answer})`);
  }
  if (status >= 300 && status < 400) {
    throw new SlantwiseError("unavailable", `the caster points elsewhere (${answer}); give its new address instead`);
  }
  if (status === 503 || status === 429) throw new Refusal("busy", `the caster answered ${answer}`);
  if (status !== 200) throw new SlantwiseError("unavailable", `the caster answered ${answer}`);
  if (/^text\/html/i.test(contentType) && !isTable) {
    throw new SlantwiseError("unavailable", "the answer is a web page, not NTRIP; check the host and port");
  }
}
