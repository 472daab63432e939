// What the pages read of `/v1/status`.

export interface StationAnswer {
  readonly id: string;
  readonly state: string;
  readonly reason: string | null;
  readonly lat: number | null;
  readonly lon: number | null;
  readonly lastObservation: string;
  readonly via: "stream" | "file";
}

export interface StreamAnswer {
  readonly name: string;
  readonly url: string;
  readonly state: string;
  readonly reason: string | null;
  readonly retryAt: string | null;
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
