// The NTRIP service whose stations are virtual: each client gets one at its own position.
import { RANGES } from "../../corrections/query.ts";
import type { DelaySource } from "../../corrections/rtcm/delays.ts";
import { MOUNTS, type Mount, mountRecords, SIMULATED_HEADER, siteOfGga } from "../../corrections/rtcm/mounts.ts";
import { RtcmStream } from "../../corrections/rtcm/stream.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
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
  /** The position of a client that gives none. */
  readonly position?: Site;
}

/** Epochs in a row that a client may miss because it does not read. */
const MAX_STALLED_S = 30;
const GGA_WARNING_S = 20;
const PLACE_NAMES = ["lat", "lon", "height"] as const;
const QUERY_HINT = "a mount point takes only ?lat=DEGREES&lon=DEGREES&height=METRES, each in range";

/** From a latitude, a longitude and perhaps a height. Null unless each is a number in its range. */
export function siteOfTexts(texts: readonly string[]): Site | null {
  const [latDeg, lonDeg, heightM = 0] = texts.map((text) => (text.trim() === "" ? Number.NaN : Number(text)));
  const inRange = [latDeg, lonDeg, heightM].every((value, index) => {
    const [least, most] = RANGES[PLACE_NAMES[index]];
    return value >= least && value <= most;
  });
  if (!inRange || texts.length > PLACE_NAMES.length) return null;
  const lonRad = (lonDeg > 180 ? lonDeg - 360 : lonDeg) * RAD_PER_DEG;
  return new Site({ latRad: latDeg * RAD_PER_DEG, lonRad, heightM });
}

export function siteOfQuery(query: string): Site | null {
  const fields = new URLSearchParams(query);
  if (![...fields.keys()].every((key) => PLACE_NAMES.some((known) => known === key))) return null;
  return siteOfTexts([fields.get("lat") ?? "", fields.get("lon") ?? "", fields.get("height") ?? "0"]);
}

class VirtualStation implements Subscription {
  private stream: RtcmStream | null = null;
  private parsedGga: string | null = null;
  private unlocatedS = 0;
  private stalledS = 0;

  constructor(
    private readonly session: Session,
    private readonly mount: Mount,
    private readonly grids: GridSource,
    /** A position in the request overrides any GGA. */
    private readonly positions: { readonly requested: Site | null; readonly fallback?: Site },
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
    const { gga } = this.session;
    const stated = this.positions.requested ?? (gga !== null && gga !== this.parsedGga ? siteOfGga(gga) : null);
    this.parsedGga = gga;
    const first = stated ?? this.positions.fallback;
    const before = this.stream?.site;
    if (this.stream && stated) this.stream.follow(stated);
    else if (first) this.stream ??= new RtcmStream(this.mount.format, first);
    if (this.stream && this.stream.site !== before) this.grids.prefetch(this.stream.site);
    return this.stream;
  }
}

export const correctionService = (grids: GridSource, options: CorrectionOptions): NtripService => ({
  get headers() {
    return { [SIMULATED_HEADER]: grids.simulated };
  },
  sourceTable: () => sourceTable(mountRecords({ simulated: grids.simulated, needsLogin: false })),
  subscribe({ mount: name, query, version }, session) {
    const mount = MOUNTS.find((each) => each.name === name.toUpperCase());
    const names = MOUNTS.map((each) => each.name).join(", ");
    if (!mount) return { status: 404, reason: `there is no such mount point: use ${names}` };
    const requested = query === "" ? null : siteOfQuery(query);
    if (query !== "" && !requested) return { status: 400, reason: QUERY_HINT };
    session.log(`takes ${mount.name} by NTRIP ${version}`);
    return new VirtualStation(session, mount, grids, { requested, fallback: options.position });
  },
});
