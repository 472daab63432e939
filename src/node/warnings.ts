import { describeProblem, type Problem, type ProblemHandler } from "../formats/io/source.ts";

const SHOWN_OF_A_KIND = 2;
const SHOWN_IN_ALL = 8;
const COUNTED_KINDS = 4;
/** Bounds the memory of a command that never ends. */
const MAX_KINDS = 1000;

interface Kind {
  count: number;
  shown: number;
  /** The first that was not shown. */
  example: Problem | null;
}

/** Problems are of one kind if they differ only in their numbers and in what they quote. */
const kindOf = ({ reason }: Problem): string => reason.replace(/".*"/g, '""').replace(/[-+]?\d[\d.]*/g, "0");

/** Prints the first few problems as they come, and counts the rest, so that a ruined file cannot flood a terminal. */
export class Warnings {
  private readonly kinds = new Map<string, Kind>();
  private shown = 0;
  private heldBack = 0;

  constructor(private readonly print: (line: string) => void) {}

  add(problem: Problem): void {
    const key = kindOf(problem);
    const kind = this.kinds.get(key) ?? { count: 0, shown: 0, example: null };
    if (this.kinds.size < MAX_KINDS) this.kinds.set(key, kind);
    kind.count++;
    if (kind.shown < SHOWN_OF_A_KIND && this.shown < SHOWN_IN_ALL) {
      kind.shown++;
      this.shown++;
      this.print(`warning: ${describeProblem(problem)}`);
    } else {
      kind.example ??= problem;
      this.heldBack++;
    }
  }

  /** Prints a count and an example of each kind that was held back, and starts afresh. */
  flush(): void {
    const commonest = [...this.kinds.values()].filter(({ example }) => example).sort((a, b) => b.count - a.count);
    for (const { count, shown, example } of commonest.slice(0, COUNTED_KINDS)) {
      const lead = count - shown > 1 ? `${count} in all like this: ` : "";
      if (example) this.print(`warning: ${lead}${describeProblem(example)}`);
      this.heldBack -= count - shown;
    }
    if (this.heldBack > 0) this.print(`warning: ${this.heldBack} more of other kinds are not shown`);
    this.kinds.clear();
    this.shown = 0;
    this.heldBack = 0;
  }
}

const warnings = new Warnings((line) => console.error(line));
let flushesAtExit = false;

/** Prints the counts of what `warnProblem` held back. It runs at exit; call it sooner when reading is over. */
export const flushWarnings = (): void => warnings.flush();

/** Warns on standard error, in at most 13 lines between flushes. SLANTWISE_WARNINGS=all lifts the cap. */
export const warnProblem: ProblemHandler = (problem) => {
  if (!flushesAtExit) process.once("exit", flushWarnings);
  flushesAtExit = true;
  if (process.env.SLANTWISE_WARNINGS === "all") console.error(`warning: ${describeProblem(problem)}`);
  else warnings.add(problem);
};
