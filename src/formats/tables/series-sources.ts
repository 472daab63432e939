// One file can hold several clocks: peers, channels or links. Pooling them would give a deviation of none.
import { SlantwiseError } from "../../errors.ts";
import { columnKey, type TableLayout, type TableRow } from "./table.ts";
import { isMissing, isValue } from "./table-cells.ts";
import { parseUnit } from "./units.ts";

/** A column of names. One that `parts` "if-mixed" may be a status, unless the rows show that it is not. */
export interface Label {
  readonly column: number;
  readonly parts: "always" | "if-mixed" | "never";
}

const SOURCE_NAME =
  /^(peer|ch|chan|channel|refid|link|from|to|host|server|(ip)?address|ip|device|port|input|dut|signal|combination)$/;
const MAYBE_SOURCE_NAME = /source|name|^id$|clock|model|station|oscillator|label|^ref|satellite$|^(sat|sv|prn)$/;
const CHANNEL = /^(ch(an(nel)?)? ?\w|\d+(\.\d+){3})$/i;
/** More than any daemon has peers. Past it, a column is not one of names. */
const MAX_SOURCES = 5000;
const MAX_LISTED = 24;

/** The columns that name sources, or may. `areTracks` says that satellites are averaged, unless one is chosen. */
export function findLabels(
  layout: TableLayout,
  rows: readonly TableRow[],
  timeColumns: readonly number[],
  areTracks: boolean,
): Label[] {
  const stamps = new Set(rows.map(({ cells }) => timeColumns.map((index) => cells[index]).join()));
  const timesRepeat = timeColumns.length > 0 && stamps.size < 0.75 * rows.length;
  return Array.from({ length: layout.width }, (_, column) => column).flatMap((column): Label | Label[] => {
    const name = columnKey(layout.header?.[column] ?? "");
    const share = (test: (cell: string) => boolean): number =>
      rows.filter(({ cells }) => test(cells[column] ?? "")).length / rows.length;
    const isText = share((cell) => !isValue(cell) && !isMissing(cell) && !parseUnit(cell)) > 0.9;
    if (layout.width === 1 || timeColumns.includes(column)) return [];
    if (areTracks && name === "satellite") return { column, parts: "never" };
    const isNumbered = /^(ch|chan|channel|port|input)$/.test(name) && share((cell) => /^\d\d?$/.test(cell)) > 0.9;
    if (isNumbered || (isText && SOURCE_NAME.test(name)) || share((cell) => CHANNEL.test(cell)) > 0.9)
      return { column, parts: "always" };
    return isText && (name === "" || timesRepeat || MAYBE_SOURCE_NAME.test(name)) ? { column, parts: "if-mixed" } : [];
  });
}

const wordsOf = (text: string): string[] =>
  text
    .toLowerCase()
    .split(/[\s,-]+/)
    .filter(Boolean);

/** Notes each row's source, and picks the rows of one. */
export class SeriesSources {
  private readonly ids = new Map<string, number>();
  private readonly sources: (readonly string[])[] = [];
  private readonly rowSources: number[] = [];

  constructor(
    private readonly file: string,
    private readonly labels: readonly Label[],
    private readonly header: readonly string[] | null,
  ) {}

  add({ cells }: TableRow): void {
    if (this.labels.length === 0) return;
    const isFull = this.ids.size >= MAX_SOURCES;
    const names = this.labels.map(({ column, parts }) => (isFull && parts !== "always" ? "" : (cells[column] ?? "")));
    const key = names.join("\n");
    if (!this.ids.has(key)) this.ids.set(key, this.sources.push(names) - 1);
    this.rowSources.push(this.ids.get(key) as number);
  }

  /** The rows of the one source, or of that `wanted`, with its name. `rows` is null where they are all of it. */
  choose(wanted: string | undefined, times: readonly number[] | null): { rows: number[] | null; name: string | null } {
    const parting = this.labels.map(
      ({ parts }, label) => parts === "always" || (parts === "if-mixed" && this.isMixed(label, times)),
    );
    const nameOf = (names: readonly string[]): string => this.nameOf(names, parting);
    const listOf = (sources: readonly (readonly string[])[]): string[] =>
      [...new Set(sources.map(nameOf))].filter(Boolean);
    const chosen = wanted === undefined ? this.sources : this.matching(wanted.trim(), nameOf);
    const names = listOf(chosen);
    if (wanted !== undefined && chosen.length === 0) {
      const known = listOf(this.sources);
      throw this.refusal(
        `--source "${wanted}" is not in the file${known.length > 0 ? ", which has" : ", which names no sources"}`,
        known,
      );
    }
    if (names.length > 1) {
      const which =
        wanted === undefined ? `the file has ${names.length} sources` : `${names.length} sources fit "${wanted}"`;
      throw this.refusal(`${which}; choose with --source one of`, names);
    }
    if (chosen.length === this.sources.length) return { rows: null, name: names[0] ?? null };
    const isChosen = this.sources.map((source) => chosen.includes(source));
    const rows: number[] = [];
    for (const [row, id] of this.rowSources.entries()) if (isChosen[id]) rows.push(row);
    return { rows, name: names[0] ?? wanted ?? null };
  }

  /** As `transfer` names a link: `BRUX-BOR1 dual`. */
  private nameOf(names: readonly string[], parting: readonly boolean[]): string {
    const isLinkEnd = (label: number): boolean => label > 0 && this.header?.[this.labels[label].column] === "to";
    return names
      .map((name, label) => (parting[label] ? (isLinkEnd(label) ? "-" : " ") + name : ""))
      .join("")
      .trim();
  }

  /** By the whole name; else by one cell; else by words, in any case and order. */
  private matching(wanted: string, nameOf: (names: readonly string[]) => string): (readonly string[])[] {
    const wantedWords = wordsOf(wanted.replace(/^source /, ""));
    const tests: ((names: readonly string[]) => boolean)[] = [
      (names) => nameOf(names) === wanted,
      (names) => names.includes(wanted),
      (names) => wantedWords.length > 0 && wantedWords.every((word) => wordsOf(names.join(" ")).includes(word)),
    ];
    return tests.map((test) => this.sources.filter(test)).find((found) => found.length > 0) ?? [];
  }

  /** A status changes seldom, and as time goes on. Sources alternate, or each starts the time again. */
  private isMixed(label: number, times: readonly number[] | null): boolean {
    const { rowSources, sources } = this;
    let changes = 0;
    for (let row = 1; row < rowSources.length; row++) {
      if (sources[rowSources[row]][label] === sources[rowSources[row - 1]][label]) continue;
      if (times && (times[row] - times[row - 1]) * Math.sign(times[1] - times[0] || 1) <= 0) return true;
      changes++;
    }
    return changes > Math.max(3, rowSources.length / 3);
  }

  private refusal(reason: string, names: readonly string[]): SlantwiseError {
    const shown = names.slice(0, MAX_LISTED).map((name) => (/[\s()<>#]/.test(name) ? `"${name}"` : name));
    const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : "";
    return new SlantwiseError("bad-input", names.length > 0 ? `${reason}: ${shown.join(", ")}${more}` : reason, {
      file: this.file,
    });
  }
}
