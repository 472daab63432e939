// From a request to its fields, before they are checked.
import { concatBytes } from "../../formats/io/bytes.ts";
import { ChunkReader } from "../../formats/io/chunk-reader.ts";
import { decodeText, withoutUnicodeForms } from "../../formats/io/encoding.ts";
import { repeatedName } from "./bodies/repeated-name.ts";
import { API_LIMITS } from "./limits.ts";
import type { Meter } from "./meter.ts";
import { Problem } from "./problem.ts";

export type Fields = Record<string, unknown>;

export interface TextBody {
  readonly description: string;
  /** Null if the text is not of this kind. It leaves out what `query`, the query string's fields, already says. */
  read(text: string, query: Fields, meter: Meter): Promise<Fields | null>;
  /** The same for a binary form, which is tried first. */
  readBytes?(bytes: Uint8Array, query: Fields, meter: Meter): Promise<Fields | null>;
  /** Default `text/plain`. */
  readonly type?: string;
}

export interface BodyRules {
  readonly maxBodyBytes?: number;
  readonly maxBodyParts?: number;
  /** A kind of plain-text body that the route takes besides JSON. */
  readonly textBody?: TextBody;
  /** Fields of the query string that belong in an object of the body. */
  readonly grouped?: { readonly under: string; readonly names: readonly string[] };
}

/** The query parameter that carries an API key, for devices that cannot set a header. It is no route's field. */
export const KEY_PARAMETER = "key";
/** The fields that a query string may repeat. */
const LISTS = ["satellites", "systems"];
/** That of `queries[0].satellites[0]`. */
const DEEPEST_FIELD = 4;
/** To parse the densest body. */
const MS_PER_BYTE = 1.5e-4;
const FORM = /^[A-Za-z]\w*=/;

function unescaped(text: string): string {
  const spaced = text.includes("+") ? text.replaceAll("+", " ") : text;
  try {
    return spaced.includes("%") ? decodeURIComponent(spaced) : spaced;
  } catch {
    // A stray % stays as typed, and the field's own check then shows it.
    return spaced;
  }
}

const givenTwice = (field: string): Problem => Problem.at(field, `${field} is given twice`, 400, "repeated-field");

/** Reads `a=1&b=2`. Unlike URLSearchParams it stays in JavaScript, which matters on the hot path. */
function formFields(form: string): Fields {
  const fields: Fields = {};
  for (const pair of form.split("&")) {
    if (pair === "") continue;
    const equals = pair.indexOf("=");
    const typed = unescaped(equals < 0 ? pair : pair.slice(0, equals)).trim();
    // Some libraries mark a repeated parameter with brackets.
    const name = typed.endsWith("[]") ? typed.slice(0, -2) : typed;
    const value = equals < 0 ? "" : unescaped(pair.slice(equals + 1));
    if (name === "__proto__") throw Problem.at(name, "__proto__ is not a field");
    if (name === KEY_PARAMETER) continue;
    if (!Object.hasOwn(fields, name)) fields[name] = value;
    else if (LISTS.includes(name) || (name === "ecef" && !/[\s,;]/.test(value))) fields[name] += `,${value}`;
    else if (fields[name] !== value) throw givenTwice(name.slice(0, 40));
  }
  return fields;
}

export function queryFields(url: string): Fields {
  const start = url.indexOf("?");
  return start < 0 ? {} : formFields(url.slice(start + 1));
}

async function bodyBytes(request: Request, maxBytes: number): Promise<Uint8Array> {
  const tooLarge = (): Problem => Problem.at("body", `the body is over the limit of ${maxBytes} bytes`, 413);
  const stated = request.headers.get("content-length");
  if (Number(stated) > maxBytes) throw tooLarge();
  if (stated !== null || !request.body) return new Uint8Array(await request.arrayBuffer());
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of request.body) {
    length += chunk.length;
    if (length > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return concatBytes(chunks);
}

/** PowerShell writes UTF-16, which starts with a mark or has a zero in its first character. */
const mayBeUtf16 = ([first, second]: Uint8Array): boolean => first >= 0xfe || first === 0 || second === 0;

async function asUtf8(bytes: Uint8Array): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of await withoutUnicodeForms(new ChunkReader([bytes]))) chunks.push(chunk);
  return concatBytes(chunks);
}

/** Many serialisers write null for an unset value, so it counts as left out. */
function dropNulls(value: unknown, depth: number): void {
  if (!value || typeof value !== "object" || depth > DEEPEST_FIELD) return;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) dropNulls(value[index], depth + 1);
    return;
  }
  const members = value as Fields;
  for (const name of Object.keys(members)) {
    if (members[name] === null) members[name] = undefined;
    else dropNulls(members[name], depth + 1);
  }
}

function hasMore(text: string, pattern: RegExp, most: number): boolean {
  for (let count = 0; count <= most; count++) if (!pattern.test(text)) return false;
  return true;
}

/** JSON.parse cannot be sliced, and takes 25 times a body's size for one of nothing but brackets. */
const isTooDense = (text: string, most: number): boolean =>
  text.length > most && (hasMore(text, /[[{]/g, most) || hasMore(text, /"\s*:/g, most));

/** JSON is tried first, but may fail and still be text of the route's kind: gpsd puts JSON lines before its NMEA. */
async function bodyFields(text: string, query: Fields, rules: BodyRules, meter: Meter): Promise<Fields> {
  const { textBody, maxBodyParts = API_LIMITS.bodyParts } = rules;
  let jsonFault: string | null = null;
  if (text[0] === "{" && isTooDense(text, maxBodyParts)) {
    jsonFault = `the body has over ${maxBodyParts} lists, objects or names: a query takes at most ${API_LIMITS.satellites} satellites`;
  } else if (text[0] === "{") {
    try {
      const fields = JSON.parse(text);
      const repeated = await repeatedName(text, meter);
      if (repeated) throw givenTwice(repeated);
      dropNulls(fields, 0);
      return fields;
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      jsonFault = `the body is not valid JSON: ${error.message}`;
    }
  }
  const fields = (await textBody?.read(text, query, meter)) ?? (FORM.test(text) ? formFields(text) : null);
  if (fields) return fields;
  throw Problem.at(
    "body",
    jsonFault ?? `the body must be a JSON object${textBody ? `, or ${textBody.description}` : ""}`,
  );
}

/** The fields of the body and the query string together. The body's kind is told by its content, not its type. */
export async function postedFields(request: Request, rules: BodyRules, meter: Meter): Promise<Fields> {
  const query = queryFields(request.url);
  const bytes = await bodyBytes(request, rules.maxBodyBytes ?? API_LIMITS.bodyBytes).catch((error: unknown) => {
    throw error instanceof Problem ? error : Problem.at("body", "the body was cut short");
  });
  await meter.spend(bytes.length * MS_PER_BYTE);
  const binary = await rules.textBody?.readBytes?.(bytes, query, meter);
  const text = binary ? "" : decodeText(mayBeUtf16(bytes) ? await asUtf8(bytes) : bytes).trim();
  const body = binary ?? (text === "" ? {} : await bodyFields(text, query, rules, meter));
  for (const [name, value] of Object.entries(query)) {
    const under = rules.grouped?.names.includes(name) ? rules.grouped.under : null;
    if (under) body[under] ??= {};
    const owner = (under ? body[under] : body) as Fields;
    // The body's own check refuses it.
    if (typeof owner !== "object") continue;
    const posted = Object.hasOwn(owner, name) ? owner[name] : undefined;
    if (posted !== undefined && (typeof posted === "object" || String(posted) !== value)) {
      throw Problem.at(name, `${name} is given in both the query string and the body`, 400, "repeated-field");
    }
    owner[name] = value;
  }
  return body;
}
