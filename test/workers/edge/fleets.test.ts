// Series, batches for fleets, and timing-only answers. Simulated data.
import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { ApiClient } from "../../../src/client/index.ts";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { answerJson } from "../../../src/workers/edge/routes/corrections/json-writer.ts";
import { after, EPOCH, limiter, memoryEdge, movedBy, sampleGrid, siteAt, withClockErrors } from "../../support/edge.ts";
import { openApiChecker } from "../../support/openapi.ts";

const { grid } = await sampleGrid();
const ranged = withClockErrors(grid, 2);
const edge = memoryEdge([ranged, movedBy(grid, 600)]);
const conforms = openApiChecker(await edge.get("/openapi.json"));
const PLACE = { lat: 50.8, lon: 4.36 };
const SERIES = "/v1/corrections/series";
const BATCH = "/v1/corrections/batch";
const search = (fields) => `?${new URLSearchParams({ ...PLACE, ...fields })}`;
const single = (fields) => edge.post("/v1/corrections", { ...PLACE, ...fields });

async function tableOf(response) {
  const [header, ...lines] = (await response.text()).trimEnd().split("\n");
  return lines.map((line) =>
    Object.fromEntries(header.split(",").map((name, column) => [name, line.split(",")[column]])),
  );
}

afterEach(() => vi.useRealTimers());

test.each([{}, { mode: "mobile", mask: 10 }, { applied: "klobuchar" }, { ranges: true }, { lat: -50 }])(
  "a timing-only answer with %j is the whole one without its satellites",
  async (fields) => {
    const whole = await single({ ...fields, time: after(60) });
    expect(await single({ ...fields, time: after(60), only: "timing" })).toEqual({ ...whole, satellites: [] });
    const rows = await tableOf(
      await edge.fetch(`/v1/corrections.csv${search({ ...fields, time: after(60), only: "timing" })}`),
    );
    const { correctionNs, positionShiftMeters } = whole.timing;
    expect(rows).toMatchObject([
      {
        correctionNs: `${correctionNs}`,
        shiftUpMeters: `${positionShiftMeters?.up ?? ""}`,
        warningCodes: whole.warningCodes.join(" "),
      },
    ]);
  },
);

describe("a series", () => {
  test.each([{}, { asOf: after(0), ranges: true, mode: "mobile" }, { only: "timing" }])(
    "with %j equals the single answers, before, across and past the grids",
    async (fields) => {
      const span = { from: after(-600), to: after(12_000), step: 900 };
      const { answers } = await conforms("GET", SERIES, await edge.fetch(SERIES + search({ ...fields, ...span })));
      const times = Array.from({ length: 15 }, (_, step) => after(-600 + 900 * step));
      expect(answers).toEqual(await Promise.all(times.map((time) => single({ ...fields, time }))));
      expect(await new ApiClient("", { fetch: edge.fetch }).series({ ...PLACE, ...fields, ...span })).toEqual(answers);
    },
  );

  test("runs by default from now for three hours, which as timing corrections fit in 512 bytes", async () => {
    vi.useFakeTimers({ now: new Date(after(700)), toFake: ["Date"] });
    const { answers } = await edge.get(SERIES + search({ only: "timing" }));
    expect([answers.length, answers[0].time, answers[36].time]).toEqual([37, after(700), after(700 + 10_800)]);
    const record = await edge.fetch(`${SERIES}.bin${search({ only: "timing", mode: "mobile" })}`);
    expect((await record.bytes()).length).toBeLessThanOrEqual(512);
    expect(record.headers.get("slantwise-warnings")).toMatch(/the grid is too old/);
  });

  test("as CSV has one header, and a row even for a time with no satellite", async () => {
    const rows = await tableOf(
      await edge.fetch(
        SERIES + search({ from: after(0), to: after(60), step: 60, satellites: "G01,G21", format: "csv" }),
      ),
    );
    expect(rows.map(({ time, id }) => `${time} ${id}`)).toEqual(
      [0, 60].flatMap((s) => [`${after(s)} G01`, `${after(s)} G21`]),
    );
    const early = await tableOf(await edge.fetch(`${SERIES}.csv${search({ from: after(-600), to: after(-600) })}`));
    expect(early).toMatchObject([{ id: "", warningCodes: "no-orbits no-solution" }]);
  });

  test.each([
    [{ from: after(60), to: after(0) }, "to"],
    [{ to: after(4 * 3600) }, "to"],
    [{ from: after(5 * 3600) }, "from"],
    [{ from: after(-3600), to: "now", step: 1 }, "step"],
    [{ step: 1.5 }, "step"],
    [{ time: after(0) }, "time"],
    [{ region: "mars" }, "region"],
  ])("refuses %j", async (fields, field) => {
    vi.useFakeTimers({ now: new Date(after(0)), toFake: ["Date"] });
    expect(await edge.get(SERIES + search(fields))).toMatchObject({ status: 400, field });
  });

  test("is charged as work before it starts, and three hours of timing are free", async () => {
    const limited = memoryEdge([grid], { WORK_LIMITER: limiter(0) });
    expect(await limited.get(SERIES + search({ from: after(0), step: 10 }))).toMatchObject({
      status: 429,
      code: "work-limited",
    });
    expect(limited.kv.reads).toBe(0);
    expect((await limited.fetch(SERIES + search({ from: after(0), to: after(10_000), only: "timing" }))).status).toBe(
      200,
    );
  });
});

describe("a batch", () => {
  const defaults = { time: after(60), height: 100, systems: "G", only: "timing" };
  const queries = [
    { id: "van-1", ...PLACE },
    { id: 2, lat: 95, lon: 4 },
    { ecef: [4027894, 307046, 4919475], week: 2306, tow: 302_500, systems: "E" },
    "nonsense",
    { id: { no: 1 }, ...PLACE },
    { id: 'é"', ...PLACE, region: "europe" },
  ];
  const post = (body, more = "") =>
    edge.fetch(BATCH + more, { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) });

  test("that is partial answers the valid queries, with their ids and the defaults that they leave open", async () => {
    const { answers } = await conforms("POST", BATCH, await post({ queries, defaults, partial: true }));
    expect(answers).toEqual([
      { id: "van-1", ...(await single(defaults)) },
      expect.objectContaining({ id: 2, status: 400, code: "invalid-field", field: "queries[1].lat" }),
      await edge.post("/v1/corrections", { ...queries[2], only: "timing" }),
      expect.objectContaining({ status: 400, field: "queries[3]" }),
      expect.objectContaining({ status: 400, field: "queries[4].id" }),
      { id: 'é"', ...(await single(defaults)) },
    ]);
    expect(await (await post({ queries, partial: true }, `?${new URLSearchParams(defaults)}`)).json()).toEqual({
      answers,
    });
    expect(await (await post({ queries, defaults })).json()).toMatchObject({ status: 400, field: "queries[1].lat" });
    const api = new ApiClient("", { fetch: edge.fetch });
    expect(await api.batch([{ ...queries[0], ...defaults }, queries[1]], { partial: true })).toEqual(
      answers.slice(0, 2),
    );
  });

  test("takes null for left out, and now for a time of its own", async () => {
    vi.useFakeTimers({ now: new Date(after(700)), toFake: ["Date"] });
    const body = {
      defaults: { ...PLACE, week: 2306, tow: 302_460 },
      queries: [{ time: null, lat: null }, { time: "now" }],
    };
    expect((await edge.post(BATCH, body)).answers.map(({ time }) => time)).toEqual([after(60), after(700)]);
  });

  test("is refused whole for a fault in its defaults", async () => {
    expect(await (await post({ queries, defaults: { mask: 100 }, partial: true })).json()).toMatchObject({
      status: 400,
      field: "defaults.mask",
    });
  });

  test.each([",", ";", "\t"])("takes CSV with %j, and gives CSV", async (mark) => {
    const lines = [
      ["id", "lat", "lon", "mode"],
      ["a", 50.8, 4.36, "mobile"],
      ["b", "95", 4, ""],
      ["c", 1],
      ["", '"50,8"', "4°21.6'E", ""],
    ];
    const body = lines.map((cells) => cells.join(mark)).join("\r\n");
    const rows = await tableOf(await post(body, `.csv?partial=true&only=timing&time=${after(60)}`));
    const [mobile, fixed] = await Promise.all(["mobile", "fixed"].map((mode) => single({ mode, time: after(60) })));
    expect(rows).toMatchObject([
      {
        query: "a",
        correctionNs: `${mobile.timing.correctionNs}`,
        shiftEastMeters: `${mobile.timing.positionShiftMeters.east}`,
        errorCode: "",
      },
      { query: "b", correctionNs: "", errorCode: "invalid-field" },
      { query: "2", errorCode: "invalid-body" },
      { query: "3", correctionNs: `${fixed.timing.correctionNs}`, errorCode: "" },
    ]);
  });
});

test("the JSON writer gives the text of JSON.stringify", () => {
  const evaluator = new Evaluator({ ...ranged, integrity: { sigmaScale: 1, contradicted: ["G21"] } });
  const number = fc.oneof(fc.integer({ min: -3e9, max: 3e9 }), fc.integer({ min: -2000, max: 2000 }));
  const decimal = fc.tuple(number, fc.integer({ min: 0, max: 6 })).map(([digits, places]) => digits / 10 ** places);
  const query = fc.record({
    site: fc
      .tuple(fc.integer({ min: 20, max: 90 }), fc.integer({ min: -30, max: 40 }))
      .map((place) => siteAt(...place)),
    time: fc.constantFrom(0, 60.5, 9000, 1e6).map((seconds) => EPOCH + seconds),
    mode: fc.constantFrom("fixed", "mobile"),
    applied: fc.constantFrom("none", "klobuchar"),
    ranges: fc.boolean(),
    systems: fc.constant("GR"),
  });
  const written = fc
    .sample(fc.tuple(query, decimal, fc.option(fc.string({ unit: "binary" }), { nil: undefined })), {
      seed: 5,
      numRuns: 200,
    })
    .map(([fields, tecu, id]) => {
      const plain = evaluator.corrections(fields);
      const answer = { id, ...plain, satellites: plain.satellites.map((satellite) => ({ ...satellite, tecu })) };
      return [answerJson(answer), JSON.stringify(answer)];
    });
  for (const [own, text] of written) expect(own).toBe(text);
});
