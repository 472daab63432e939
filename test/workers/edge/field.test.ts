// What real receivers and shells send: the files in field/, and for each kind another input.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { ROLLOVER_S } from "../../../src/formats/receivers/rollover.ts";
import { formatUtc, gpsNow } from "../../../src/gnss/time.ts";
import { after, EPOCH, memoryEdge, movedBy, sampleGrid, statusOver } from "../../support/edge.ts";
import { sentences } from "../../support/nmea.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

const { grid } = await sampleGrid();
const edge = memoryEdge([grid]);
const sent = async (body, to = edge) => (await to.fetch("/v1/corrections", { method: "POST", body })).json();
const idsOf = ({ satellites }, wanted = () => true) => satellites.filter(wanted).map(({ id }) => id);
const isUsed = ({ status }) => status === "ok";
const FIX = "GPRMC,120042.00,A,5048.000,N,00421.600,E,0.0,,200324,,,A";

describeShared("the field's file", () => {
  const bytesOf = (name) => readFileSync(sharedPath("field", name));
  const answerTo = (name) => sent(bytesOf(name), memoryEdge());

  test("with PQGSV has BeiDou as gpsd has it", async () => {
    const answer = await answerTo("02-pqgsv.nmea");
    expect(answer.satellites).toHaveLength(31);
    expect(
      idsOf(answer, ({ id }) => id?.[0] === "C")
        .sort()
        .join(" "),
    ).toBe("C02 C05 C07 C09 C10 C16 C19 C20 C21 C22 C27 C28 C30");
  });

  test("with numbers from 101 keeps its Galileo and BeiDou", async () => {
    const [galileo, beidou] = await Promise.all(["03-galileo-101.nmea", "03-beidou-101.nmea"].map(answerTo));
    expect([galileo.satellites.length, beidou.satellites.length]).toEqual([13, 7]);
    expect(galileo.satellites).toContainEqual(expect.objectContaining({ id: "E03", elevation: 35, azimuth: 240 }));
    expect(galileo.satellites).toContainEqual(expect.objectContaining({ id: "E36", elevation: 20, azimuth: 167 }));
    expect(idsOf(beidou)).toEqual(expect.arrayContaining(["C05", "C11", "C23", "C37"]));
  });

  test("that is 1024 weeks early is told so", async () => {
    expect((await answerTo("10-early.nmea")).warnings[0]).toMatch(/2001-03-15 .*week rollover.* 2020-10-29/);
  });

  test.each(["11-gns-only.nmea", "11-gll-only.nmea"])("%s gives a place and time", async (name) => {
    const answer = await answerTo(name);
    expect(answer.time).toBe("2026-02-06T17:06:00Z");
    const stated = await memoryEdge().post("/v1/corrections?lat=41&lon=-112", bytesOf(name).toString());
    expect(answer.timing.correctionNs).toBeCloseTo(stated.timing.correctionNs, 2);
  });

  test.each(["13-body-utf16.json", "13-body-utf16.nmea"])("%s is answered as its UTF-8 is", async (name) => {
    const answer = await answerTo(name);
    expect(answer.satellites.length).toBeGreaterThan(0);
    expect(answer).toEqual(await sent(new TextDecoder("utf-16le").decode(bytesOf(name)), memoryEdge()));
  });

  test.each([
    ["15-unused-satellites.nmea", 14.74, 3],
    ["15-sbas.nmea", 16.29, 4],
  ])("%s counts only the satellites that the receiver used", async (name, correctionNs, satellitesUsed) => {
    expect((await answerTo(name)).timing).toMatchObject({
      correctionNs: expect.closeTo(correctionNs, 2),
      satellitesUsed,
    });
  });
});

describe("a body in Unicode's other forms", () => {
  const little = (text) => Buffer.from(text, "utf16le");
  const forms = {
    "UTF-16 LE with a mark": (text) => little(`\ufeff${text}`),
    "UTF-16 BE with a mark": (text) => little(`\ufeff${text}`).swap16(),
    "UTF-16 LE": little,
    "UTF-16 BE": (text) => little(text).swap16(),
    "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  };
  const texts = [
    JSON.stringify({ lat: "50.8°", lon: 4.36, time: after(60), systems: "G" }, null, 2),
    sentences(FIX, "GPGSV,1,1,01,05,40,083,46"),
    `lat=50.8&lon=4.36&time=${after(60)}&satellites=0:90\r\n`,
  ];

  test.each(Object.entries(forms))("%s is read", async (_, encode) => {
    for (const text of texts) {
      const expected = await sent(text);
      expect(expected.timing.correctionNs).toBeGreaterThan(0);
      expect(await sent(encode(text))).toEqual(expected);
    }
  });
});

test("GNS and GLL give a fix only where they say that they have one", async () => {
  const date = "GNZDA,120042.00,20,03,2024,00,00";
  const gns = (modes) => `GNGNS,120042.00,5048.000,N,00421.600,E,${modes},09,0.9,-47.0,47.0,,`;
  const gll = (status) => `GLGLL,5048.000,N,00421.600,E,120042.00,${status}`;
  const { timing } = await sent(sentences(FIX));
  for (const fix of [gns("NNA"), gll("A")]) expect((await sent(sentences(date, fix))).timing).toEqual(timing);
  for (const none of [gns("NNN"), gll("V")]) expect(await sent(sentences(date, none))).toMatchObject({ status: 400 });
});

test("satellites that the last GSA leaves out, and SBAS, have a delay but do not count", async () => {
  const sky = ["GPGSV,1,1,04,05,40,083,46,07,33,071,44,09,70,200,48,36,30,150,40", "BDGSV,1,1,01,119,55,300,41"];
  const gsa = (numbers) => `GPGSA,A,3,${numbers}${",".repeat(11)}2.0,1.0,1.7`;
  const listed = await sent(sentences(FIX.replace("120042", "120041"), gsa("05,07"), FIX, gsa("05,09"), ...sky));
  expect(idsOf(listed, (satellite) => isUsed(satellite) && satellite.id[0] === "G")).toEqual(["G05", "G09"]);
  expect(listed.satellites.find(({ id }) => id[0] === "S")).toMatchObject({ status: "unused", source: "tomography" });
  expect(idsOf(await sent(sentences(FIX, ...sky)), isUsed).sort()).toEqual(["C19", "G05", "G07", "G09"]);
});

describe("a week rollover", () => {
  const query = (time) => ({ lat: 50.8, lon: 4.36, time: formatUtc(Math.floor(time)), satellites: "0:90" });
  const warningsAt = async (time, to = edge) => (await to.post("/v1/corrections", query(time))).warnings.join();

  test("is named for a time one or two rollovers early, on each route that takes a time", async () => {
    expect(await warningsAt(gpsNow() - 2 * ROLLOVER_S)).toMatch(/week rollover.* 2048 weeks later/);
    const { time } = query(gpsNow() - ROLLOVER_S);
    const ranges = { time, satellites: [{ id: "G01", pseudorange: 2.1e7 }] };
    const answers = [
      await edge.post("/v1/corrections/batch", { queries: [query(gpsNow() - ROLLOVER_S)] }),
      await edge.post("/v1/timing", ranges),
      await edge.get(`/v1/dop?lat=50&lon=4&from=${time}`),
      await edge.get(`/v1/profile?lat=50&lon=4&time=${time}`),
      await edge.get(`/v1/map?step=30&time=${time}`),
    ];
    for (const answer of answers) expect(JSON.stringify(answer)).toMatch(/week rollover/);
  });

  test("is not named for today, for a younger date, or for an old one that a grid serves", async () => {
    const old = movedBy(grid, -ROLLOVER_S);
    expect(await warningsAt(old.epoch + 60, memoryEdge([old]))).toBe("");
    for (const time of [gpsNow(), gpsNow() - ROLLOVER_S + 15 * 86_400]) {
      expect(await warningsAt(time)).not.toMatch(/rollover/);
    }
  });
});

describe("after a replay", () => {
  const replayed = memoryEdge([grid, movedBy(grid, 3600)]);
  replayed.report(statusOver("europe", EPOCH, EPOCH + 3600));
  const span = `the data cover ${after(0)} to ${after(3600)}`;

  test.each([
    "/v1/corrections?lat=50&lon=4",
    `/v1/corrections?lat=50&lon=4&time=${after(-86_400)}`,
    "/v1/dop?lat=50&lon=4",
    "/v1/profile?lat=50&lon=4",
    "/v1/map?step=30",
  ])("%s says which span the data cover", async (path) => {
    expect(JSON.stringify(await replayed.get(path))).toContain(span);
  });

  test("CSV and the binary record say so in a header, and a time in the span or its forecast gets no warning", async () => {
    const headerOf = async (more) =>
      (await replayed.fetch(`/v1/corrections?lat=50&lon=4&mask=30&${more}`)).headers.get("slantwise-warnings");
    for (const format of ["csv", "binary"]) expect(await headerOf(`format=${format}`)).toContain(span);
    for (const seconds of [0, 7000]) expect(await headerOf(`format=csv&time=${after(seconds)}`)).toBeNull();
  });
});

test.each([
  ["/v1/corrections?lat=50&lng=4", "lon"],
  ["/v1/corrections?lat=50&lon=4&alt=100", "height"],
  ["/v1/corrections?center=50,4", "lat and lon"],
  ["/v1/map?center=50,4", "south, north, west and east"],
  ["/v1/profile?lat=50&LNG=4", "lon"],
  ["/v1/dop?lat=50&lon=4&altitude_m=9", "height"],
  ["/v1/ionex?centre=50,4", "lat and lon"],
  ["/v1/corrections?lat=50&lon=4&timestamp=1", "time"],
])("%s is asked whether it means %s", async (path, meant) => {
  expect((await edge.get(path)).detail).toContain(`did you mean ${meant}?`);
});
