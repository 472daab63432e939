import { printable } from "../../formats/io/source.ts";

const QUIET_MS = 3_600_000;

/** Warnings for a command that runs for months: each is printed when it starts to hold, and not at every fix. */
export class Notices {
  private readonly standing = new Map<string, string>();
  private readonly mentionedMs = new Map<string, number>();

  constructor(private readonly print: (line: string) => void = console.error) {}

  /** Prints `text`, unless it was the last warning on this topic. */
  warn(topic: string, text: string): void {
    if (this.standing.get(topic) !== text) this.print(`warning: ${printable(text)}`);
    this.standing.set(topic, text);
  }

  /** Ends a topic's warning, and prints `text` if there was one. */
  clear(topic: string, text?: string): void {
    if (this.standing.delete(topic) && text) this.print(printable(text));
  }

  /** For what comes and goes from fix to fix: texts that differ only in their numbers are printed once an hour. */
  mention(text: string): void {
    const kind = text.replace(/\d+/g, "");
    if (Date.now() - (this.mentionedMs.get(kind) ?? Number.NEGATIVE_INFINITY) < QUIET_MS) return;
    this.mentionedMs.set(kind, Date.now());
    this.print(`warning: ${printable(text)}`);
  }
}
