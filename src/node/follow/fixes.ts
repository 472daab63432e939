// A source's fixes, one after another, for as long as it lasts.
import { setTimeout as sleep } from "node:timers/promises";
import { SlantwiseError } from "../../errors.ts";
import type { Fix } from "../../formats/receivers/fix.ts";
import { FixReader } from "../../formats/receivers/fix-reader.ts";
import { describeFailure, plainError } from "../failure.ts";
import type { Notices } from "./notices.ts";
import type { Chunks, Source } from "./sources.ts";

/** A receiver sends each fix in a burst. A pause this long ends it. */
const PAUSE_MS = 300;
const RETRY_MS = { first: 250, longest: 5000 };
/** Warn after this long with no fix. */
const NO_FIX_WARNING_MS = 15_000;
const PROTOCOLS = "NMEA, UBX or gpsd's JSON";
const NO_FIX = "no fix (it takes GGA, RMC, GNS, GLL, UBX-NAV-PVT, UBX-NAV-SOL or gpsd's TPV)";

/** The chunks, and a null wherever they pause. */
async function* withPauses(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array | null> {
  const iterator = chunks[Symbol.asyncIterator]();
  for (;;) {
    const next = iterator.next();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const paused = new Promise<true>((resolve) => {
      timer = setTimeout(() => resolve(true), PAUSE_MS);
    });
    // The failure is met below, after any pause.
    const arrived = next.then(
      () => false,
      () => false,
    );
    if (await Promise.race([arrived, paused])) yield null;
    clearTimeout(timer);
    const { done, value } = await next;
    if (done) return;
    yield value;
  }
}

/** Why there is no fix in so many bytes and messages. */
function lackOf(bytes: number, messages: number): string {
  if (bytes === 0) return "nothing";
  return messages === 0 ? `no ${PROTOCOLS}` : NO_FIX;
}

async function* fixesIn(source: Source, chunks: Chunks, notices: Notices): AsyncGenerator<Fix> {
  const reader = new FixReader();
  let count = 0;
  let sinceFix = { bytes: 0, messagesBefore: 0 };
  const lack = (): string => lackOf(sinceFix.bytes, reader.messages - sinceFix.messagesBefore);
  const warnOfNoFix = (): void => {
    const hint = source.isSerial && lack().endsWith(PROTOCOLS) ? ": is --baud right?" : "";
    notices.warn("receiver", `${source.name} sends ${lack()}${hint}`);
  };
  const noFixTimer = source.kind === "link" ? setInterval(warnOfNoFix, NO_FIX_WARNING_MS) : undefined;
  function* counted(fixes: Fix[]): Generator<Fix> {
    for (const fix of fixes) {
      count++;
      sinceFix = { bytes: 0, messagesBefore: reader.messages };
      noFixTimer?.refresh();
      notices.clear("receiver", `${source.name} sends fixes`);
      yield fix;
    }
  }
  try {
    for await (const chunk of source.kind === "file" ? chunks : withPauses(chunks)) {
      sinceFix.bytes += chunk?.length ?? 0;
      yield* counted(chunk ? reader.push(chunk) : reader.flush());
      if (source.kind === "link" && reader.refusal) notices.warn("refusal", reader.refusal);
    }
  } catch (error) {
    yield* counted(reader.end());
    throw error;
  } finally {
    clearInterval(noFixTimer);
    chunks.destroy?.();
  }
  yield* counted(reader.end());
  if (source.kind === "link") return;
  if (reader.damaged > 0)
    notices.warn("damage", `${source.name}: messages with a wrong checksum, and skipped: ${reader.damaged}`);
  if (count === 0) throw new SlantwiseError("missing-data", `it holds ${lack()}`, { file: source.name });
}

/** A link must open within `waitS`. From then on it is opened again whenever it breaks, for ever. */
export async function* fixesOf(source: Source, waitS: number, notices: Notices): AsyncGenerator<Fix> {
  if (source.kind !== "link") return yield* fixesIn(source, await source.open(), notices);
  let giveUpMs = Date.now() + 1000 * waitS;
  for (let pauseMs = RETRY_MS.first; ; pauseMs = Math.min(2 * pauseMs, RETRY_MS.longest)) {
    try {
      const chunks = await source.open();
      giveUpMs = Number.POSITIVE_INFINITY;
      for await (const fix of fixesIn(source, chunks, notices)) {
        pauseMs = RETRY_MS.first;
        notices.clear("link", `following ${source.name}`);
        yield fix;
      }
      notices.warn("link", `${source.name} has closed; trying again`);
    } catch (cause) {
      const error = plainError(cause, source.name);
      if (!(error instanceof SlantwiseError) || error.code === "bad-input" || Date.now() >= giveUpMs) throw error;
      notices.warn("link", `${describeFailure(error)}; trying again`);
    }
    await sleep(Math.min(pauseMs, Math.max(0, giveUpMs - Date.now())));
  }
}
