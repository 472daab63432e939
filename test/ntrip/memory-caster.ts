// A caster with no socket, for hours of simulated time under fake timers.
import { onTestFinished, vi } from "vitest";
import { admitted, limitersOf, requestsOf } from "../../src/node/relay/requests.ts";
import { StreamChooser } from "../../src/ntrip/chooser.ts";
import { NtripClient } from "../../src/ntrip/client.ts";
import { Outbox } from "../../src/ntrip/outbox.ts";
import { localLimiter } from "../../src/ntrip/reconnect-limiter.ts";
import { casterOf, parseSource } from "../../src/ntrip/sources.ts";
import { StreamPool } from "../../src/ntrip/stream-pool.ts";
import { pause, STREAM_TIMING } from "../../src/ntrip/timing.ts";

export const CENTRE = { latDeg: 50, lonDeg: 15 };
/** Eight by five, 4° of latitude and 8° of longitude apart. */
export const GRID = Array.from({ length: 40 }, (_, i) => ({
  mount: `M${100 + i}`,
  latDeg: 34 + 4 * Math.floor(i / 5),
  lonDeg: -1 + 8 * (i % 5),
}));

/** What the caster sends before it hangs up. */
export const REFUSALS = {
  "503": "HTTP/1.1 503 Service Unavailable\r\n\r\n",
  "a hang-up": "",
  "a hang-up after the grant": "ICY 200 OK\r\n",
};
const ROUND_TRIP_MS = 250;

export function tableOf(mounts) {
  const row = ({ mount, latDeg, lonDeg }) => `STR;${mount};;RTCM 3.3;1077;2;GPS;NET;XXX;${latDeg};${lonDeg};0;0;\r\n`;
  return `SOURCETABLE 200 OK\r\n\r\n${mounts.map(row).join("")}ENDSOURCETABLE\r\n`;
}

export class MemoryCaster {
  /** The mount points of the open connections, by their end on the client's side. */
  open = new Map();
  refusedMs = [];
  mostOpen = 0;
  /** Replies for mount points that are not sound. */
  faulty = new Map();

  /** It goes on counting a closed connection for `lingerMs`. When full, it refuses its table too. */
  constructor({ limit = Number.POSITIVE_INFINITY, refusal = REFUSALS[503], mounts = GRID, lingerMs = 0 } = {}) {
    Object.assign(this, { limit, refusal, mounts, lingerMs });
  }

  get flowing() {
    return [...this.open].flatMap(([link, mount]) => (link.isClosed ? [] : mount));
  }

  dial = ({ mount }) => {
    const chunks = [];
    let wake = () => {};
    const link = {
      opened: Promise.resolve(),
      send(chunk) {
        chunks.push(typeof chunk === "string" ? Buffer.from(chunk) : chunk);
        wake();
      },
      async read() {
        while (chunks.length === 0) await new Promise((resolve) => (wake = resolve));
        return chunks.shift();
      },
      write: (text) => text.startsWith("GET") && setTimeout(() => this.answer(link, mount), ROUND_TRIP_MS),
      close: () => {
        link.isClosed = true;
        link.send(null);
        setTimeout(() => this.open.delete(link), this.lingerMs);
      },
    };
    return link;
  };

  send(mount, chunk) {
    for (const [link, own] of this.open) if (own === mount) link.send(chunk);
  }

  answer(link, mount) {
    if (link.isClosed) return;
    const isFull = this.open.size >= this.limit;
    if (isFull) this.refusedMs.push(performance.now());
    const last = isFull ? this.refusal : mount === "" ? tableOf(this.mounts) : this.faulty.get(mount);
    if (last !== undefined) {
      for (const chunk of last ? [last, null] : [null]) link.send(chunk);
      return;
    }
    this.open.set(link, mount);
    this.mostOpen = Math.max(this.mostOpen, this.open.size);
    link.send("ICY 200 OK\r\n");
    if (!this.isMute) link.send(Uint8Array.of(0xd3));
  }
}

/** Reads `urls` from the caster as the relay does, but in the builder's rounds of 30 s, and under fake timers. */
export function readFrom(caster, urls, { timing: own, ...options } = {}) {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance", "Date"] });
  const timing = { ...STREAM_TIMING, silenceTimeoutMs: 1e9, ...own };
  const choice = { centre: CENTRE, radiusM: 3e6, count: 90 };
  const requests = requestsOf({ region: "europe", sources: urls.map(parseSource), choice, ...options }, timing);
  const [limiterOf, logs, posts, stopper] = [limitersOf(requests), [], [], new AbortController()];
  const log = (_, event, fields) => logs.push({ event, ...fields });
  const chooser = new StreamChooser(requests, log);
  const pool = new StreamPool({
    outbox: new Outbox(timing, (route, body) => posts.push({ route, body })),
    timing,
    log,
    newClient: (source) =>
      new NtripClient({ dial: caster.dial, limiter: localLimiter(limiterOf(casterOf(source))), timing }),
  });
  const run = { pool, logs, posts, admission: null, minutes: (count) => vi.advanceTimersByTimeAsync(60_000 * count) };
  void (async () => {
    while (!stopper.signal.aborted) {
      run.admission = admitted(chooser, limiterOf);
      await pool.assign(run.admission.assignments);
      const readTable = ({ source }) => pool.clientOf(source).table(source, stopper.signal);
      if (!(await chooser.refresh(readTable, pool.reports))) await pause(30_000, stopper.signal);
    }
  })();
  onTestFinished(() => {
    stopper.abort();
    vi.useRealTimers();
  });
  return run;
}
