// Odd requests to every route of the public API, which runs in this process over a store that holds one grid.
import * as z from "zod/mini";
import { encodeGrid } from "../../src/corrections/grid/blob.ts";
import { addSeconds, formatUtc } from "../../src/gnss/time.ts";
import { createApp } from "../../src/workers/edge/app.ts";
import { API_LIMITS } from "../../src/workers/edge/limits.ts";
import type { Fields } from "../../src/workers/edge/request.ts";
import type { Route } from "../../src/workers/edge/route.ts";
import { ROUTES } from "../../src/workers/edge/routes/index.ts";
import { currentGridKey, historyKey } from "../../src/workers/shared/store.ts";
import { type Corpus, EPOCH } from "./corpus.ts";
import type { Dice } from "./dice.ts";
import { largestBody } from "./largest-bodies.ts";
import { mutate } from "./mutate.ts";
import type { Target, Trial } from "./target.ts";

type Edge = (url: string, init?: RequestInit) => Promise<Response>;

interface Schema {
  readonly type?: string | readonly string[];
  readonly enum?: readonly unknown[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly properties?: Properties;
}

type Properties = Readonly<Record<string, Schema>>;

const REGION = "europe";
const ODD_VALUES: readonly unknown[] = [
  ...[0, -0, 1, -1, 90, -90, 180, 360, 1e-320, 1e308, -1e308, 2 ** 53, 0.5, null, true, [], {}, [[]], [null]],
  ...[
    "",
    " ",
    "NaN",
    "Infinity",
    "1e999",
    "0x10",
    "5,5",
    "%",
    "\u0000",
    "\ud800",
    "\r\nx: y",
    "<b>",
    "é",
    "9".repeat(400),
  ],
  ...["G05", "g5", "R24", "C63", "G00", "S20", "E5a", "L2", "B1I", "G1", "G,E", REGION, "__proto__", "constructor"],
  ...["0000-01-01T00:00:00Z", "1980-01-06", "2016-12-31T23:59:60Z", "2099-12-31T23:59:59Z", "2024-02-30", "now"],
  ...["4000000,300000,4940000", "0,0,6356752", "0,0,0", ["G05", "G05"], [{ azimuth: 0, elevation: 90 }]],
  [0, 0, 0, 0].map(() => ({ azimuth: 10, elevation: 30 })),
  [{ id: "R01", azimuth: 360, elevation: 0, signal: "G2" }],
];
const NMEA =
  "$GPGGA,115942.00,5047.880,N,00421.540,E,1,08,1.0,112.0,M,46.0,M,,\r\n$GPGSV,1,1,02,05,45,120,40,07,33,071,42\r\n";

/** The public API over stores that hold this blob, as the current grid and in history. */
export function edgeHolding(blob: Uint8Array): Edge {
  const app = createApp();
  const arrayBuffer = async (): Promise<ArrayBuffer> => Uint8Array.from(blob).buffer;
  const kept = historyKey(REGION, EPOCH);
  const env = {
    GRIDS: { get: async (key: string) => (key === currentGridKey(REGION) ? arrayBuffer() : null) },
    STORE: {
      get: async (key: string) => (key === kept ? { key, arrayBuffer } : null),
      list: async ({ startAfter }: { startAfter: string }) => ({ objects: kept > startAfter ? [{ key: kept }] : [] }),
    },
  };
  return async (url, init) => app.request(url, init, env);
}

/** JSON writes a non-finite number as null, so the fields that must hold a number are checked for that too. */
function checkNumbers(key: string, value: unknown): unknown {
  const nulls = Object.entries(value ?? {})
    .filter(([, item]) => item === null)
    .map(([name]) => name);
  const isAnswered = (value as { status?: unknown } | null)?.status === "ok" && "tecu" in (value as object);
  const lost = nulls.find(
    (name) => /^(correctionNs|sigmaNs)$/.test(name) || (isAnswered && /tecu|delay|sigma/.test(name)),
  );
  if (lost) throw new Error(`${key}.${lost} is null`);
  return value;
}

export async function checkAnswer(response: Response, otherStatuses: Route["otherStatuses"] = {}): Promise<void> {
  const { status, headers } = response;
  const type = headers.get("content-type") ?? "";
  const text = await response.text();
  const isDeclared = status in otherStatuses;
  if (status >= 500 && !isDeclared) throw new Error(`status ${status}: ${text}`);
  if (status >= 400 && !isDeclared && !type.includes("problem+json")) throw new Error(`status ${status} as ${type}`);
  if (type.includes("json")) JSON.parse(text, checkNumbers);
  if (status < 400 && /json|text/.test(type) && /\b(NaN|Infinity)\b/.test(text.replace(/"(id|name)":"[^"]*"/g, ""))) {
    throw new Error(`a non-finite number in ${text.slice(0, 500)}`);
  }
}

const nearEpoch = (dice: Dice): string => formatUtc(addSeconds(EPOCH, dice.pick([0, 1, 1, -1]) * dice.size(30_000)));

/** Mostly a value that the field takes, often at an end of its range, so that the request gets past validation. */
function valueFor(name: string, schema: Schema, dice: Dice): unknown {
  if (dice.chance(0.25)) return dice.pick(ODD_VALUES);
  if (schema.enum) return dice.pick(schema.enum);
  if (/^(time|asOf|from|to)$/.test(name)) return nearEpoch(dice);
  const { minimum, maximum } = schema;
  if (minimum === undefined || maximum === undefined) return dice.pick(ODD_VALUES);
  const inside = dice.between(minimum, maximum);
  return dice.pick([minimum, maximum, inside, Math.round(inside), minimum + 1e-9]);
}

/** Changes a value somewhere inside lists and objects. */
function withOddPart(value: unknown, dice: Dice): unknown {
  if (typeof value !== "object" || value === null || dice.chance(0.1)) return dice.pick(ODD_VALUES);
  const key = dice.pick(Object.keys(value));
  const part = withOddPart((value as Record<string, unknown>)[key], dice);
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: part });
}

/** A route's example, moved to the grid's time. A clock can be solved only from ranges of that time. */
function soundFields(route: Route, properties: Properties, { epochs }: Corpus, dice: Dice): Fields {
  const fields: Fields = { ...route.example };
  if ("time" in properties && dice.chance(0.9)) fields.time = nearEpoch(dice);
  if ("from" in properties) Object.assign(fields, { from: formatUtc(EPOCH), to: nearEpoch(dice) });
  if (route.name !== "postTiming") return fields;
  const { time, station, satellites } = epochs[epochs.length - 1];
  const ranges = satellites.map(({ id, values }) => ({
    id,
    pseudorange: values[0] + (dice.chance(0.1) ? dice.size(1e7) : 0),
  }));
  return {
    time: formatUtc(time),
    satellites: ranges.slice(dice.size(ranges.length) - 1),
    ...(dice.chance(0.5) && { ecef: station.positionM }),
  };
}

/** Changes a few fields. Most changes that validation would refuse are drawn again, to reach the code behind it. */
function oddFields(route: Route, properties: Properties, sound: Fields, dice: Dice): Fields {
  const names = Object.keys(properties);
  let fields = sound;
  for (let count = dice.size(6); count > 0 && names.length > 0; ) {
    const name = dice.pick(names);
    const isNested = typeof fields[name] === "object";
    const changed = {
      ...fields,
      [name]: isNested ? withOddPart(fields[name], dice) : valueFor(name, properties[name], dice),
    };
    if (dice.chance(0.97) && !z.safeParse(route.input, changed).success) continue;
    fields = changed;
    count--;
  }
  return fields;
}

function queryString(fields: Fields): string {
  const text = (value: unknown): string =>
    typeof value === "object" && !Array.isArray(value) ? JSON.stringify(value) : String(value);
  return new URLSearchParams(Object.entries(fields).map(([name, value]) => [name, text(value)])).toString();
}

/** An endless answer is judged by its first piece. */
async function bounded(response: Response, { endless }: Route): Promise<Response> {
  if (!endless || !response.ok || !response.body) return response;
  const reader = response.body.getReader();
  const { value } = await reader.read();
  await reader.cancel();
  return new Response(value, response);
}

function routeTarget(route: Route): Target {
  const { properties = {} } = z.toJSONSchema(route.input, { io: "input", unrepresentable: "any" }) as Schema;
  let edge: Edge | undefined;
  return {
    name: route.name,
    trial(corpus, dice): Trial {
      edge ??= edgeHolding(encodeGrid(corpus.grid));
      const ask = edge;
      const fields = oddFields(route, properties, soundFields(route, properties, corpus, dice), dice);
      const isNmea = route.textBody !== undefined && dice.chance(0.2);
      const sound = Buffer.from(route.method === "GET" ? queryString(fields) : isNmea ? NMEA : JSON.stringify(fields));
      const sent = Buffer.from(isNmea || dice.chance(0.15) ? mutate(sound, dice, true) : sound);
      const url = route.method === "GET" ? `http://localhost${route.path}?${sent.toString("latin1")}` : route.path;
      const headers = { accept: dice.pick(["*/*", "*/*", ...Object.keys(route.output)]) };
      const init = { method: route.method, headers, body: route.method === "GET" ? null : sent };
      return {
        input: `${route.method} ${url}\n${init.body ?? ""}`,
        run: async () => checkAnswer(await bounded(await ask(url, init), route), route.otherStatuses),
      };
    },
  };
}

function largestTarget({ name, path, maxBodyBytes = API_LIMITS.bodyBytes }: Route): Target {
  let edge: Edge | undefined;
  return {
    name: `${name}-largest`,
    trial(corpus, dice): Trial {
      edge ??= edgeHolding(encodeGrid(corpus.grid));
      const ask = edge;
      const body = largestBody(dice, maxBodyBytes, name === "postBatch");
      async function run(): Promise<void> {
        const response = await ask(path, { method: "POST", body });
        if (response.status === 413) throw new Error("a body within the limit was refused for its size");
        await checkAnswer(response);
      }
      return { input: `POST ${path}\n${body}`, run };
    },
  };
}

export const ROUTE_TARGETS: readonly Target[] = [
  ...ROUTES.map(routeTarget),
  ...ROUTES.filter(({ method, variantOf }) => method === "POST" && !variantOf).map(largestTarget),
];
