// The NTRIP service whose stations are virtual: each client gets one at its own position.
import { RANGES } from "../../corrections/query.ts";
import type { DelaySource } from "../../corrections/rtcm/delays.ts";
import type { RtcmFormat } from "../../corrections/rtcm/encode.ts";
import {
  atHeight,
  MOUNTS,
  mountRecords,
  NO_HEIGHT_TEXT,
  type ReportedSite,
  SIMULATED_HEADER,
  siteOfGga,
} from "../../corrections/rtcm/mounts.ts";
import { RtcmStream } from "../../corrections/rtcm/stream.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { distanceM, Site } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { Login } from "../sources.ts";
import { sourceTable } from "./messages.ts";
import type { NtripService, Session, Subscription } from "./session.ts";

/** The grids that corrections are computed from. No member may wait for the network. */
export interface GridSource {
  readonly simulated: boolean;
  evaluatorAt(site: Site, time: GpsTime): DelaySource;
  /** Called for each new station, whose regions' grids may be out of date. */
  prefetch(site: Site): void;
}

export interface CorrectionOptions {
  /** The position of a client that gives none, and the height of one nearby that gives no height. */
  readonly position?: ReportedSite;
  /** False leaves out the range corrections, unless a client asks for them. */
  readonly ranges?: boolean;
  /** With it, streams need a login. */
  readonly isAuthorized?: (login: Login) => boolean;
}

/** Epochs in a row that a client may miss because it does not read. */
const MAX_STALLED_S = 30;
const GGA_WARNING_S = 20;
/** How far a known height is taken to hold. */
const HEIGHT_REACH_M = 25_000;
const PLACE_NAMES = ["lat", "lon", "height"] as const;
const QUERY_HINT =
  "a mount point takes only ?lat=DEGREES&lon=DEGREES&height=METRES, each in range, and ranges=true or false";

/** From a latitude, a longitude and perhaps a height. Null unless each is a number in its range. */
export function siteOfTexts(texts: readonly string[]): ReportedSite | null {
  const [latDeg, lonDeg, heightM = 0] = texts.map((text) => (text.trim() === "" ? Number.NaN : Number(text)));
  const inRange = [latDeg, lonDeg, heightM].every((value, index) => {
    const [least, most] = RANGES[PLACE_NAMES[index]];
    return value >= least && value <= most;
  });
  if (!inRange || texts.length > PLACE_NAMES.length) return null;
  const lonRad = (lonDeg > 180 ? lonDeg - 360 : lonDeg) * RAD_PER_DEG;
  return { site: new Site({ latRad: latDeg * RAD_PER_DEG, lonRad, heightM }), hasHeight: texts.length === 3 };
}

interface MountQuery {
  /** It overrides any GGA. */
  readonly position?: ReportedSite;
  readonly ranges?: boolean;
}

/** Null if a field is unknown or invalid. */
export function parseMountQuery(query: string): MountQuery | null {
  const { lat, lon, height, ranges, ...unknown } = Object.fromEntries(new URLSearchParams(query));
  if (Object.keys(unknown).length > 0 || ![undefined, "true", "false"].includes(ranges)) return null;
  const texts = [lat ?? "", lon ?? "", ...(height === undefined ? [] : [height])];
  const position = (lat ?? lon ?? height) === undefined ? undefined : siteOfTexts(texts);
  return position === null ? null : { position, ranges: ranges === undefined ? undefined : ranges === "true" };
}

class VirtualStation implements Subscription {
  private stream: RtcmStream | null = null;
  /** The client's last position that had a height. */
  private lastWithHeight: ReportedSite | undefined;
  private unlocatedS = 0;
  private stalledS = 0;

  constructor(
    private readonly session: Session,
    private readonly format: RtcmFormat,
    private readonly grids: GridSource,
    private readonly positions: { readonly requested?: ReportedSite; readonly fallback?: ReportedSite },
  ) {}

  halfClose(): boolean {
    return this.locate() !== null;
  }

  tick(time: GpsTime): void {
    const { session } = this;
    const stream = this.locate();
    if (!stream) {
      if (++this.unlocatedS === GGA_WARNING_S)
        session.log("gets nothing until it sends a GGA sentence with a fix: see --position");
      return;
    }
    // Nothing is queued for a client that does not read: it misses epochs.
    this.stalledS = session.transport.queuedBytes > 0 ? this.stalledS + 1 : 0;
    if (this.stalledS > MAX_STALLED_S) session.drop(`it has read nothing for ${MAX_STALLED_S} s`);
    if (this.stalledS > 0) return;
    const before = stream.remarks;
    void session.send(stream.next(this.grids.evaluatorAt(stream.site, time), time));
    for (const remark of stream.remarks) if (!before.includes(remark)) session.log(`is told: ${remark}`);
  }

  private locate(): RtcmStream | null {
    const { requested, fallback } = this.positions;
    const fixes = this.session.ggas.splice(0).flatMap((gga) => (requested ? [] : (siteOfGga(gga) ?? [])));
    this.lastWithHeight = fixes.findLast(({ hasHeight }) => hasHeight) ?? this.lastWithHeight;
    const reported = fixes.at(-1) ?? (this.stream ? undefined : (requested ?? fallback));
    if (!reported) return this.stream;
    const { site, hasHeight } = this.withKnownHeight(reported);
    const before = this.stream?.site;
    this.stream ??= new RtcmStream(this.format, site);
    this.stream.follow(site);
    this.stream.notices = hasHeight ? [] : [NO_HEIGHT_TEXT];
    if (this.stream.site !== before) this.grids.prefetch(this.stream.site);
    return this.stream;
  }

  private withKnownHeight(reported: ReportedSite): ReportedSite {
    for (const known of reported.hasHeight ? [] : [this.lastWithHeight, this.positions.fallback]) {
      if (!known?.hasHeight) continue;
      const site = atHeight(reported.site, known.site.heightM);
      if (distanceM(site.positionM, known.site.positionM) <= HEIGHT_REACH_M) return { site, hasHeight: true };
    }
    return reported;
  }
}

export const correctionService = (grids: GridSource, options: CorrectionOptions): NtripService => ({
  get headers() {
    return { [SIMULATED_HEADER]: grids.simulated };
  },
  sourceTable: () =>
    sourceTable(mountRecords({ simulated: grids.simulated, needsLogin: Boolean(options.isAuthorized) })),
  subscribe({ mount: name, query, version, login }, session) {
    const mount = MOUNTS.find((each) => each.name === name.toUpperCase());
    const names = MOUNTS.map((each) => each.name).join(", ");
    if (!mount) return { status: 404, reason: `there is no such mount point: use ${names}` };
    if (options.isAuthorized && !(login && options.isAuthorized(login))) {
      return { status: 401, reason: "a stream needs a login whose password is an API key" };
    }
    const asked = parseMountQuery(query);
    if (!asked) return { status: 400, reason: QUERY_HINT };
    const format = { ...mount.format, ranges: asked.ranges ?? options.ranges };
    session.log(`takes ${mount.name} by NTRIP ${version}`);
    return new VirtualStation(session, format, grids, { requested: asked.position, fallback: options.position });
  },
});
