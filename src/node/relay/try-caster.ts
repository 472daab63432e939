// One look at a configured caster from this machine, for `slantwise check`.
import { SlantwiseError } from "../../errors.ts";
import type { Place } from "../../gnss/frames.ts";
import { parseTime } from "../../gnss/parse.ts";
import { gpsNow } from "../../gnss/time.ts";
import { chooseStreams, sourceOfChosen, whyNone } from "../../ntrip/choice.ts";
import type { NtripClient } from "../../ntrip/client.ts";
import type { NtripVersion } from "../../ntrip/protocol.ts";
import { type Content, type Login, parseSource, type StreamSource, ssrFault } from "../../ntrip/sources.ts";
import { StationStream } from "../../ntrip/station-stream.ts";
import { pause, STREAM_TIMING } from "../../ntrip/timing.ts";
import { nodeClient } from "./dial.ts";

/** As in a region's `streams`. */
export interface CasterEntry {
  readonly url: string;
  readonly stations: number;
  readonly radiusKm: number;
  readonly carries: Content;
  readonly ntripVersion?: NtripVersion;
  readonly captureDate?: string;
}

/** Samples come every 30 s, and some casters send a map once a minute. */
const LISTEN_MS = 70_000;
/** One chosen station may be off the air. */
const STREAMS_TRIED = 3;
const POLL_MS = 50;
const EXPECTED = {
  observations: { counter: "epochs", name: "observations on two frequencies" },
  ssr: { counter: "ssrEpochs", name: "SSR orbit and clock corrections" },
  ephemerides: { counter: "ephemerides", name: "ephemerides" },
  map: { counter: "maps", name: "a map" },
} as const;

/** Null once the stream has given what it is for; otherwise why it has not. */
async function listenTo(
  source: StreamSource,
  client: NtripClient,
  entry: CasterEntry,
  listenMs: number,
): Promise<string | null> {
  const ignore = (): void => {};
  const near = (entry.captureDate && parseTime(entry.captureDate)) || gpsNow;
  const sink = { onBatch: ignore, onEphemeris: ignore, onMap: ignore, onSsr: ignore };
  const stream = new StationStream(source, client, { near, timing: STREAM_TIMING, log: ignore, ...sink });
  try {
    for (const endMs = performance.now() + listenMs; ; await pause(POLL_MS)) {
      const { failures, bytes, ...counters } = stream.counters;
      if (counters[EXPECTED[entry.carries].counter] > 0) return entry.carries === "ssr" ? ssrFault(source) : null;
      const { reason, retryAtMs } = stream.condition;
      // A second try may be in the other version of NTRIP, or with a position.
      if (reason && (failures > 1 || (retryAtMs ?? 0) > Date.now() + listenMs)) return reason;
      if (performance.now() < endMs) continue;
      return reason ?? (bytes > 0 ? stream.idleReason : `nothing came in ${listenMs / 1000} s`);
    }
  } finally {
    await stream.close();
  }
}

/** Reads the table, chooses, and listens to one stream. Resolves to what it found; rejects with what is wrong. */
export async function tryCaster(
  entry: CasterEntry,
  centre: Place,
  login?: Login,
  listenMs = LISTEN_MS,
): Promise<string> {
  const source = parseSource(entry.url);
  const client = nodeClient(login, entry.ntripVersion);
  let streams: StreamSource[] = source.station === null ? [] : [{ ...source, station: source.station }];
  let found = "";
  if (source.station === null) {
    const choice = { centre, radiusM: 1000 * entry.radiusKm, count: entry.stations };
    const table = await client.table(source, new AbortController().signal);
    streams = chooseStreams(table, choice).chosen.map((stream) => sourceOfChosen(source, stream));
    if (streams.length === 0) throw new SlantwiseError("missing-data", whyNone(table, choice));
    found = `${streams.length} of ${table.streams.length} usable streams are chosen`;
  }
  let failure = "";
  const tried = streams.slice(0, STREAMS_TRIED);
  for (const stream of tried) {
    const name = stream.mount || stream.station;
    const reason = await listenTo(stream, client, entry, listenMs);
    if (reason === null) return `${found && `${found}, and `}${name} sends ${EXPECTED[entry.carries].name}`;
    failure = `${name}: ${reason}`;
  }
  throw new SlantwiseError(
    "unavailable",
    `${found && `${found}, but none of the first ${tried.length} works; `}${failure}`,
  );
}
