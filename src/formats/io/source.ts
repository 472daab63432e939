/** A file as users bring it: perhaps compressed, in any encoding. The name serves messages only. */
export interface InputFile {
  readonly name: string;
  readonly chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** A damaged part of a file, which a reader skipped or repaired while keeping the rest. */
export interface Problem {
  readonly file: string;
  /** Counted from 1 in the decompressed text; null where the fault is not on a line. */
  readonly line: number | null;
  readonly reason: string;
  /** Set for what is usual in such a file and no fault of it, such as a phone's rows that have no lock. */
  readonly isNotice?: true;
}

export type ProblemHandler = (problem: Problem) => void;

/** Reports damage on a line of one file. */
export type Reporter = (line: number, reason: string) => void;

const MAX_PROBLEMS = 100;

/** A badly damaged file has a fault on every line, so only the first hundred are passed on. */
export function reporterFor(file: string, onProblem: ProblemHandler): Reporter {
  let count = 0;
  return (line, reason) => {
    if (++count > MAX_PROBLEMS + 1) return;
    onProblem({
      file,
      line,
      reason: count > MAX_PROBLEMS ? "more damage follows, which is skipped but not listed" : reason,
    });
  };
}

/** Counts what a reader leaves out, by reason. */
export class SkipCounts {
  readonly byReason = new Map<string, number>();

  add(reason: string, count = 1): void {
    this.byReason.set(reason, (this.byReason.get(reason) ?? 0) + count);
  }

  /** One notice for all the reasons, the commonest first. `items` is a plural such as `rows`. */
  report(file: string, items: string, onProblem: ProblemHandler): void {
    const counts = [...this.byReason].sort((a, b) => b[1] - a[1]);
    const total = counts.reduce((sum, [, count]) => sum + count, 0);
    const reason = `${items} skipped: ${total} (${counts.map(([why, count]) => `${count} ${why}`).join("; ")})`;
    if (total > 0) onProblem({ file, line: null, reason, isNotice: true });
  }
}

/** Text from a file, safe to show on a terminal or one line of a log: control characters become U+FFFD. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cf}\u2028\u2029]/gu, "\ufffd");

/** `file:line: reason`, on one line. */
export function describeProblem({ file, line, reason }: Problem): string {
  return printable(`${file}${line === null ? "" : `:${line}`}: ${reason}`);
}
