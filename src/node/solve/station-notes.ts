import { printable } from "../../formats/io/source.ts";
import { flushWarnings } from "../files.ts";

/** Warnings about many stations, or pairs of them: one line for each kind, however many there are. */
export class StationNotes {
  private readonly kinds = new Map<string, Map<string, Set<string>>>();

  /** `station` is null where the text names its own. */
  add(station: string | null, text: string): void {
    const key = station === null ? text.slice(text.lastIndexOf(":")) : text.replace(/(?<![A-Z\d])-?\d[\d.]*/g, "0");
    const texts = this.kinds.get(key) ?? new Map<string, Set<string>>();
    this.kinds.set(key, texts.set(text, (texts.get(text) ?? new Set<string>()).add(station ?? "")));
  }

  /** On standard error, after any warnings of the files themselves. */
  print(): void {
    flushWarnings();
    for (const texts of this.kinds.values()) {
      const [[text, stations], ...others] = texts;
      const lead = [...stations].filter(Boolean).join(", ");
      const more = [...new Set(others.flatMap(([, each]) => [...each]))].filter(Boolean).join(", ");
      const rest = others.length > 0 ? ` (and ${others.length} more like this${more && `, at ${more}`})` : "";
      console.error(printable(`warning: ${lead && `${lead}: `}${text}${rest}`));
    }
  }
}
