export interface Sentence {
  readonly talker: string;
  readonly type: string;
  readonly cells: readonly string[];
  /** Null where the sentence has no checksum. */
  readonly isSound: boolean | null;
}

/** Sentences are found by their `$`, not by line, since `curl -d` strips line ends. */
const SENTENCE = /\$([A-Z]{2})([A-Z]{3}),([\w,. +-]{0,400})(?:\*([0-9A-Fa-f]{2}))?/g;

/** Of what stands between `$` and `*`. */
export function checksumOf(text: string): number {
  let sum = 0;
  for (let i = 0; i < text.length; i++) sum ^= text.charCodeAt(i);
  return sum;
}

export function sentencesIn(text: string): Sentence[] {
  return [...text.matchAll(SENTENCE)].map(([, talker, type, body, checksum]) => ({
    talker,
    type,
    cells: body.split(","),
    isSound: checksum ? checksumOf(`${talker}${type},${body}`) === Number.parseInt(checksum, 16) : null,
  }));
}

/** Whether the start of a file holds two sound sentences, or two of a fix from a receiver that writes no checksums. */
export const looksLikeNmea = (head: string): boolean =>
  sentencesIn(head).filter(({ isSound, type }) => isSound ?? /GGA|RMC|GNS|GLL/.test(type)).length >= 2;

/** NaN for a cell that is blank or absent. */
export const numberIn = (cell = ""): number => (cell.trim() === "" ? Number.NaN : Number(cell));
