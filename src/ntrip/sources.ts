import { SlantwiseError } from "../errors.ts";
import type { Place } from "../gnss/frames.ts";
import { stationId } from "../observations/reduce.ts";

export interface Login {
  readonly user: string;
  readonly password: string;
}

/** Where a stream comes from. It holds no secret, so it may be logged. */
export interface NtripSource {
  readonly protocol: "ntrip" | "ntrips" | "tcp";
  readonly host: string;
  readonly port: number;
  /** Empty for plain TCP, and for a whole caster. */
  readonly mount: string;
  /** Null for a whole caster, whose stations are chosen from its source table. */
  readonly station: string | null;
}

/** One stream. */
export interface StreamSource extends NtripSource {
  readonly station: string;
  /** From the source table: the position to send, or null if none is asked for. */
  readonly gga?: Place | null;
}

/** What a stream is read for, in order of its claim on a caster's quota. */
export const CONTENTS = ["ssr", "ephemerides", "map", "observations"] as const;
export type Content = (typeof CONTENTS)[number];

/** By the IGS's names for product streams, such as SSRA03IGS1, BCEP00BKG0 and IONO00IGS1. */
export function contentOf({ mount }: NtripSource): Content {
  if (/^(SSR[AC]|CLK)\d\d/.test(mount)) return "ssr";
  if (/^(BCEP\d\d|RTCM3EPH)/.test(mount)) return "ephemerides";
  return /^IONO\d\d/.test(mount) ? "map" : "observations";
}

/** Why a mount point's SSR cannot be used, or null. No bit of the messages tells, but the IGS's names do. */
export function ssrFault({ mount }: NtripSource): string | null {
  if (/^SSRC\d\d/.test(mount)) return `its SSR is for the satellites' centres of mass; use SSRA${mount.slice(4)}`;
  const regional = /^(SSRA\d\d\w{4})_\w+$/.exec(mount);
  return regional && `its SSR is in a regional frame; use ${regional[1]}`;
}

const SCHEMES: ReadonlyMap<string, readonly [NtripSource["protocol"], defaultPort: number | null]> = new Map([
  ["ntrip", ["ntrip", 2101]],
  ["ntrips", ["ntrips", 443]],
  ["http", ["ntrip", 80]],
  ["https", ["ntrips", 443]],
  ["tcp", ["tcp", null]],
]);
const SOURCE = /^(?:([\w-]+)=)?([a-z]+):\/\/([\w.-]+|\[[\da-f:]+\])(?::(\d+))?(?:\/(.*))?$/i;
const FORMS = "ntrip://HOST[:PORT][/MOUNT], ntrips://… for TLS, or NAME=tcp://HOST:PORT";

/** Mount points go into a request line as they are. */
export const isMountName = (text: string): boolean => /^[\w.+()-]{1,100}$/.test(text);

/** Reads `[NAME=]ntrip://HOST[:PORT][/MOUNT]`, the same with `ntrips`, or `NAME=tcp://HOST:PORT`. */
export function parseSource(text: string): NtripSource {
  // Such a text holds a password, so it is not repeated.
  if (text.includes("@")) {
    const reason = "a source must not hold a login, as other users can see it; set NTRIP_USER and NTRIP_PASSWORD";
    throw new SlantwiseError("bad-input", reason);
  }
  const wrong = (reason: string): SlantwiseError => new SlantwiseError("bad-input", `source "${text}": ${reason}`);
  const [, name, scheme, host, portText, mount = ""] = SOURCE.exec(text) ?? [];
  const known = SCHEMES.get(scheme?.toLowerCase());
  if (!known) throw wrong(`write ${FORMS}`);
  const [protocol, defaultPort] = known;
  const port = portText === undefined ? defaultPort : Number(portText);
  if (!port || port > 65_535) throw wrong("give a port from 1 to 65535");
  if (protocol === "tcp" && (mount || !name)) throw wrong("plain TCP has no mount point; write NAME=tcp://HOST:PORT");
  if (mount && !isMountName(mount)) throw wrong("a mount point is made of letters, digits and _ - . + ( )");
  if (name && protocol !== "tcp" && !mount) throw wrong("a name goes with one stream; add its mount point");
  const station = name || mount ? stationId(name ?? mount, "") : null;
  return { protocol, host: host.toLowerCase(), port, mount, station };
}

export const describeSource = ({ protocol, host, port, mount }: NtripSource): string =>
  `${protocol}://${host}:${port}${mount && `/${mount}`}`;

/** The address of the caster or receiver that a source is at. */
export const casterOf = (source: NtripSource): string => describeSource({ ...source, mount: "" });

/** What follows `NTRIP_USER` and `NTRIP_PASSWORD` in the variables for one host: `_EUREF_IP_NET`. */
export const hostSuffix = (host: string): string => `_${host.toUpperCase().replace(/[^A-Z0-9]/g, "_")}`;

/** The names of the two secrets, or variables, that hold one host's login. */
export const loginNames = (host: string): Login => ({
  user: `NTRIP_USER${hostSuffix(host)}`,
  password: `NTRIP_PASSWORD${hostSuffix(host)}`,
});

export type Environment = Readonly<Record<string, unknown>>;

/** The login in `NTRIP_USER` and `NTRIP_PASSWORD`, each followed by `suffix`. */
export function loginIn(environment: Environment, suffix: string): Login | undefined {
  // A secret that was piped in often ends in a line break.
  const [user, password] = ["USER", "PASSWORD"].map((part) =>
    String(environment[`NTRIP_${part}${suffix}`] ?? "").replace(/[\r\n]+$/, ""),
  );
  if (!user && password) throw new SlantwiseError("missing-data", `NTRIP_PASSWORD${suffix} needs NTRIP_USER${suffix}`);
  return user ? { user, password } : undefined;
}

/**
 * Each caster's login, by host. The variables without a host serve `firstHost` alone, by default the first caster,
 * so that adding a caster never hands it the password of another.
 */
export function loginsFrom(
  environment: Environment,
  sources: readonly NtripSource[],
  firstHost: string | null = sources.find(({ protocol }) => protocol !== "tcp")?.host ?? null,
): Map<string, Login> {
  const hosts = [...new Set(sources.filter(({ protocol }) => protocol !== "tcp").map(({ host }) => host))];
  const logins = new Map<string, Login>();
  for (const host of hosts) {
    const common = host === firstHost ? loginIn(environment, "") : undefined;
    const own = loginIn(environment, hostSuffix(host));
    const twin = hosts.find((other) => other !== host && hostSuffix(other) === hostSuffix(host));
    if (own && twin) {
      throw new SlantwiseError("bad-input", `${loginNames(host).user} would serve both ${host} and ${twin}; drop one`);
    }
    const login = own ?? common;
    if (login) logins.set(host, login);
  }
  return logins;
}
