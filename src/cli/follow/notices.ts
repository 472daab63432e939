import { printable } from "../../formats/io/source.ts";

/** Warnings for a command that runs for months: each is said when it starts to hold, and not at every fix. */
export class Notices {
  private readonly standing = new Map<string, string>();

  constructor(private readonly print: (line: string) => void = console.error) {}

  /** Says `text`, unless that was the last thing said on this topic. */
  warn(topic: string, text: string): void {
    if (this.standing.get(topic) !== text) this.print(`warning: ${printable(text)}`);
    this.standing.set(topic, text);
  }

  /** Ends a topic's warning, and says `text` if there was one. */
  clear(topic: string, text?: string): void {
    if (this.standing.delete(topic) && text) this.print(printable(text));
  }
}
