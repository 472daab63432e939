import { STREAM_TIMING, type StreamTiming } from "../../ntrip/timing.ts";

export interface RelayTiming extends StreamTiming {
  readonly postTimeoutMs: number;
  /** How long a relay that is stopping may go on posting. */
  readonly lastPostMs: number;
}

export const DEFAULT_TIMING: RelayTiming = { ...STREAM_TIMING, postTimeoutMs: 30_000, lastPostMs: 3000 };
