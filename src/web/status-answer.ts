// What the pages read of `/v1/status`.

export interface StationAnswer {
  readonly id: string;
  readonly state: string;
  readonly reason: string | null;
  readonly lat: number | null;
  readonly lon: number | null;
  readonly lastObservation: string;
  readonly via: "stream" | "file";
  /** The surveyed position minus the stated one, in metres. */
  readonly survey: Readonly<Record<"east" | "north" | "up" | "sigmaMeters", number>> | null;
}

export interface StreamAnswer {
  readonly name: string;
  readonly url: string;
  readonly state: string;
  readonly reason: string | null;
  readonly retryAt: string | null;
}

export interface Score {
  readonly slantTecu: number | null;
  readonly clockNs: number | null;
  readonly positionMeters: number | null;
  readonly within2Sigma: number | null;
}

export type Scores = Readonly<Record<"slantwise" | "klobuchar" | "map", Score | null>>;

export interface MonitorsAnswer {
  readonly stations: readonly { readonly id: string }[];
  readonly scores: Scores;
  readonly ageSeconds: number;
  /** One point an hour. */
  readonly history: readonly { readonly time: string; readonly scores: Scores }[];
}

export interface RangesAnswer {
  readonly systems: readonly { readonly system: string; readonly source: string; readonly satellites: number }[];
  readonly problems: readonly string[];
}

export type Health = "ok" | "degraded" | "down" | "idle";

export interface RegionAnswer {
  readonly region: string;
  readonly centre: { readonly lat: number; readonly lon: number };
  readonly health: Health;
  readonly reasons: readonly string[];
  readonly simulated: boolean;
  readonly replay: boolean;
  readonly historyFrom: string | null;
  readonly grid: { readonly epoch: string; readonly ageSeconds: number; readonly disturbed: boolean } | null;
  /** How old the data should be, given the region's sources. */
  readonly dataAge: { readonly text: string } | null;
  readonly orbitFaults: readonly {
    readonly satellite: string;
    readonly source: string;
    readonly reason: string;
    readonly flagged: boolean;
  }[];
  readonly rebuild: { readonly at: string; readonly until: string } | null;
  readonly ranges: RangesAnswer | null;
  readonly monitors: MonitorsAnswer | null;
  readonly stations: readonly StationAnswer[];
  readonly streams: readonly StreamAnswer[];
  readonly credits: readonly string[];
}

export interface StatusAnswer {
  readonly time: string;
  readonly health: Health;
  readonly regions: readonly RegionAnswer[];
  readonly streaming: { readonly notices: readonly string[] } | null;
}
