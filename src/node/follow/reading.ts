// What a source sends, decoded, for as long as it lasts.
import { setTimeout as sleep } from "node:timers/promises";
import { SlantwiseError } from "../../errors.ts";
import { describeFailure, plainError } from "../failure.ts";
import type { Notices } from "./notices.ts";
import type { Chunks, Source } from "./sources.ts";

/** Turns one connection's bytes into items: fixes, or raw epochs. */
export interface Decoder<Item> {
  /** What the items are called in messages. */
  readonly noun: string;
  push(chunk: Uint8Array): Item[];
  /** At a pause. */
  flush(): Item[];
  end(): Item[];
  /** What came in place of an item, since the last. With `isGarbled`, it was no known protocol. */
  lack(): { readonly text: string; readonly isGarbled: boolean };
  /** The last request that the receiver turned down. */
  refusal(): string | null;
  /** How many messages failed their checksum. */
  damaged(): number;
}

/** A receiver sends each epoch in a burst. A pause this long ends it. */
const PAUSE_MS = 300;
const RETRY_MS = { first: 250, longest: 5000 };
/** Warn after this long with no item. */
const WARNING_MS = 15_000;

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

async function* itemsIn<Item>(
  source: Source,
  chunks: Chunks,
  decoder: Decoder<Item>,
  notices: Notices,
): AsyncGenerator<Item> {
  let [count, bytesSinceItem] = [0, 0];
  const lack = (): ReturnType<Decoder<Item>["lack"]> =>
    bytesSinceItem === 0 ? { text: "nothing", isGarbled: false } : decoder.lack();
  const warnOfLack = (): void => {
    const { text, isGarbled } = lack();
    notices.warn("receiver", `${source.name} sends ${text}${source.isSerial && isGarbled ? ": is --baud right?" : ""}`);
  };
  const timer = source.kind === "link" ? setInterval(warnOfLack, WARNING_MS) : undefined;
  function* counted(items: Item[]): Generator<Item> {
    for (const item of items) {
      [count, bytesSinceItem] = [count + 1, 0];
      timer?.refresh();
      notices.clear("receiver", `${source.name} sends ${decoder.noun}`);
      yield item;
    }
  }
  try {
    for await (const chunk of source.kind === "file" ? chunks : withPauses(chunks)) {
      bytesSinceItem += chunk?.length ?? 0;
      yield* counted(chunk ? decoder.push(chunk) : decoder.flush());
      const refusal = source.kind === "link" && decoder.refusal();
      if (refusal) notices.warn("refusal", refusal);
    }
  } catch (error) {
    yield* counted(decoder.end());
    throw error;
  } finally {
    clearInterval(timer);
    chunks.destroy?.();
  }
  yield* counted(decoder.end());
  if (source.kind === "link") return;
  const damaged = decoder.damaged();
  if (damaged > 0) notices.warn("damage", `${source.name}: messages with a wrong checksum, and skipped: ${damaged}`);
  if (count === 0) throw new SlantwiseError("missing-data", `it holds ${lack().text}`, { file: source.name });
}

/** A link must open within `waitS`. From then on it is opened again whenever it breaks, for ever. */
export async function* itemsOf<Item>(
  source: Source,
  newDecoder: () => Decoder<Item>,
  waitS: number,
  notices: Notices,
): AsyncGenerator<Item> {
  if (source.kind !== "link") return yield* itemsIn(source, await source.open(), newDecoder(), notices);
  let giveUpMs = Date.now() + 1000 * waitS;
  for (let pauseMs = RETRY_MS.first; ; pauseMs = Math.min(2 * pauseMs, RETRY_MS.longest)) {
    try {
      const chunks = await source.open();
      giveUpMs = Number.POSITIVE_INFINITY;
      for await (const item of itemsIn(source, chunks, newDecoder(), notices)) {
        pauseMs = RETRY_MS.first;
        notices.clear("link", `following ${source.name}`);
        yield item;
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
