// Reads slantwise.json as editors save it, and says where it is wrong.
import { existsSync, readFileSync, statSync } from "node:fs";
import jsonc from "jsonc-parser";
import { SlantwiseError } from "../../errors.ts";
import { decodeText } from "../../formats/io/encoding.ts";
import { type Config, type ConfigInput, parseConfig } from "../../workers/builder/archives/config.ts";
import { DEFAULT_REGION } from "../../workers/shared/regions.ts";
import { DEFAULT_CONFIG } from "../default-paths.ts";

export interface ConfigFile {
  /** Null if there is no file, and Europe's preset stands in. */
  readonly file: string | null;
  /** As it is written, which is how the builder gets it. */
  readonly input: ConfigInput;
  readonly config: Config;
}

const MAX_VARIABLE_BYTES = 5000;
const SYNTAX_FAULTS: Readonly<Record<string, string>> = {
  InvalidSymbol: "names and text need straight double quotes",
  InvalidNumberFormat: "this is not a number",
  PropertyNameExpected: "a name in double quotes is missing, or a comma stands before }",
  ValueExpected: "a value is missing, or a comma stands before ]",
  ColonExpected: "a colon is missing",
  CommaExpected: "a comma is missing before this",
  CloseBraceExpected: "a } is missing",
  CloseBracketExpected: "a ] is missing",
  EndOfFileExpected: "something follows the closing }",
  InvalidCommentToken: "JSON has no comments",
  UnexpectedEndOfString: "a closing quote is missing",
  InvalidEscapeCharacter: "a backslash must be doubled",
};

/** PowerShell and Notepad write UTF-16, whose first character here is a mark or has a zero byte. */
function textOf(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if (first === 0xff || second === 0) return new TextDecoder("utf-16le").decode(bytes);
  return first === 0xfe || first === 0 ? new TextDecoder("utf-16be").decode(bytes) : decodeText(bytes);
}

/** The runtime's own parser gives no line, and on some faults not even a position. */
function checkSyntax(json: string, file: string): void {
  jsonc.visit(
    json,
    {
      onError(code, _offset, _length, line): void {
        const fault = SYNTAX_FAULTS[jsonc.printParseErrorCode(code)] ?? "this character cannot stand here";
        throw new SlantwiseError("bad-input", `not JSON: ${fault}`, { file, line: line + 1 });
      },
    },
    { disallowComments: true },
  );
}

function readJson(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats) throw new SlantwiseError("missing-data", "no such file", { file });
  if (stats.isDirectory()) throw new SlantwiseError("bad-input", "this is a folder, not a file", { file });
  const json = textOf(readFileSync(file));
  checkSyntax(json, file);
  return json;
}

/** With no path, it reads slantwise.json in the current folder, if there is one. */
export function readConfigFile(path?: string): ConfigFile {
  const file = path ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : null);
  const json = file === null ? JSON.stringify({ regions: [{ name: DEFAULT_REGION }] }) : readJson(file);
  return { file, config: parseConfig(json, file ?? DEFAULT_CONFIG), input: JSON.parse(json) };
}

/** The configuration as the builder's variable `SOURCES`. Throws if Cloudflare would refuse it. */
export function sourcesVariable({ input, file }: ConfigFile): string {
  const json = JSON.stringify(input);
  if (Buffer.byteLength(json) <= MAX_VARIABLE_BYTES) return json;
  const reason = `it is over the ${MAX_VARIABLE_BYTES} bytes that a Worker's variable holds; shorter station names or "discover" save room`;
  throw new SlantwiseError("too-large", reason, { file: file ?? undefined });
}
