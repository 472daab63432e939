import fc from "fast-check";
import { expect, test } from "vitest";
import { nmeaText, ubxBytes } from "../../../scripts/fuzz/receiver-logs.ts";
import { openFile } from "../../../src/formats/open.ts";
import { readCarriedProducts } from "../../../src/formats/products.ts";
import { isMessage, UBX, UbxScanner, ubxFrame } from "../../../src/formats/receivers/ubx/frames.ts";
import { asRinex } from "../../../src/formats/rinex/converted.ts";
import { readNavigation } from "../../../src/formats/rinex/navigation.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { ephemerisState } from "../../../src/gnss/orbits/broadcast-orbits.ts";
import { gpsFromWeek } from "../../../src/gnss/time.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { fileOf, readEpochs, unpackFile, valueMap } from "../../support/observations.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

const ignore = () => {};
const epochAt = (second, hasSlipped = false) => ({
  time: gpsFromWeek(2300, second),
  satellites: [{ id: "G05", types: ["C1C", "L1C"], values: [2.2e7 + second, 1.1e8], lossOfLock: [0, +hasSlipped] }],
});

/** One epoch's frame, after `edit` has had its payload. The signal's block starts at byte 16. */
function rawx(second, edit = ignore) {
  const payload = Buffer.from(ubxBytes([epochAt(second)]).slice(6, -2));
  edit(payload);
  return ubxFrame(UBX.rxmRawx, payload);
}
const read = (frames, options) => readEpochs(fileOf(frames), options);
const phaseFlags = ({ epochs }) => epochs.map(({ satellites }) => satellites[0].lossOfLock[1]);

test("frames are found among other bytes, however the stream is cut", () => {
  const noise = fc.array(fc.constantFrom(0xb5, 0x62, 0x02, 0x00, 0x24), { maxLength: 12 });
  const property = fc.property(
    fc.array(noise, { minLength: 1, maxLength: 5 }),
    fc.integer({ min: 1, max: 70 }),
    (gaps, step) => {
      const bytes = Buffer.concat(gaps.flatMap((gap, second) => [Buffer.from(gap), rawx(second)]));
      const scanner = new UbxScanner();
      const pieces = [];
      for (let at = 0; at < bytes.length; at += step) pieces.push(...scanner.push(bytes.subarray(at, at + step)));
      pieces.push(...scanner.end());
      const found = pieces.filter((piece) => isMessage(piece) && piece.type === UBX.rxmRawx);
      expect(found.map(({ payload }) => payload.getFloat64(0, true))).toEqual(gaps.map((_, second) => second));
      expect(pieces.reduce((sum, piece) => sum + (piece.length ?? piece.payload.byteLength + 8), 0)).toBe(bytes.length);
    },
  );
  fc.assert(property, { seed: 1 });
});

test("week 0, and what trkStat does not mark as valid, are left out and counted", async () => {
  const status = (bits) => (payload) => payload.writeUInt8(bits, 46);
  const { epochs, problems } = await read([
    rawx(0, (payload) => payload.writeUInt16LE(0, 8)),
    rawx(1, status(1)),
    rawx(2, status(6)),
    rawx(3, status(0)),
  ]);
  expect(epochs.map(({ satellites }) => satellites[0].values.slice(0, 2))).toEqual([
    [2.2e7 + 1, Number.NaN],
    [Number.NaN, 1.1e8],
  ]);
  expect([epochs[0].station.receiverClass, epochs[0].satellites[0].codeSigmasM[0], problems]).toEqual([
    "mass-market",
    0.32,
    [
      expect.objectContaining({
        isNotice: true,
        reason: "raw signals skipped: 2 (1 from before the receiver had the date; 1 with no valid range or phase)",
      }),
    ],
  ]);
});

test("lock time, and a change of half cycle, show slips, also across a gap and through thinning", async () => {
  const lock =
    (ms, status = 7) =>
    (payload) => [payload.writeUInt16LE(ms, 40), payload.writeUInt8(status, 46)];
  const frames = [
    rawx(0, lock(1000)),
    rawx(1, lock(2000)),
    rawx(2, lock(500)),
    rawx(30, lock(9000)),
    rawx(31, lock(10_000, 15)),
    rawx(32, lock(11_000, 15)),
    rawx(33, lock(12_000, 3)),
  ];
  expect(phaseFlags(await read(frames))).toEqual([1, 0, 1, 1, 1, 0, 3]);
  const seconds = Array.from({ length: 91 }, (_, second) => epochAt(second - 0.002, second === 45));
  expect(phaseFlags(await read([ubxBytes(seconds)], { everyS: 30 }))).toEqual([1, 0, 1, 0]);
});

test("damage costs its frame, and is counted", async () => {
  const flipped = rawx(1).map((byte, at) => (at === 30 ? byte ^ 1 : byte));
  const miscounted = rawx(2, (payload) => payload.writeUInt8(2, 11));
  const { epochs, problems } = await read([rawx(0), flipped, miscounted, rawx(3), rawx(3), rawx(4).subarray(0, 20)]);
  expect(epochs).toHaveLength(2);
  expect(problems.map(({ reason }) => reason).join()).toMatch(
    /bad checksum.*: 1.*too short.*: 1.*repeat.*: 1.*ends inside/,
  );
});

test("raw output may start late in a log, and a log with none says what to switch on", async () => {
  const fixes = Buffer.from(nmeaText().repeat(20));
  expect((await read([fixes, rawx(0)])).epochs).toHaveLength(1);
  await expect(read([fixes])).rejects.toThrow("switch on UBX-RXM-RAWX");
  await expect(read([rawx(0, (payload) => payload.writeUInt16LE(0, 8))])).rejects.toThrow("never decoded the date");
});

describeShared("the satellites' own messages", () => {
  const productsOf = async (file) => readCarriedProducts(await openFile(file, ignore), ignore);
  const sample = (name) => fileFromPath(sharedPath("formats/ubx", name));

  test("give the orbits that another program read from the same log", async () => {
    const { ephemerides } = await productsOf(sample("16dBatt_no_interference_coldstart.ubx.gz"));
    const theirs = await readNavigation(
      await openFile(fileFromPath(sharedPath("field/01-weak-signal.nav")), ignore),
      ignore,
    );
    expect(theirs.ephemerides.length).toBeGreaterThan(5);
    for (const expected of theirs.ephemerides) {
      const found = ephemerides.find(({ id, toe }) => id === expected.id && toe === expected.toe);
      const [a, b] = [found, expected].map((ephemeris) => ephemerisState(ephemeris, expected.toe + 600));
      expect(distanceM(a.positionM, b.positionM), expected.id).toBeLessThan(0.01);
    }
  });

  test("date themselves in a log with no measurements", async () => {
    const { bytes } = await unpackFile(sample("pygpsdata_testobsnavdata.log"));
    const subframes = new UbxScanner().push(bytes).filter(({ type }) => type === UBX.rxmSfrbx);
    const frames = subframes.map(({ type, payload }) =>
      ubxFrame(type, new Uint8Array(payload.buffer, payload.byteOffset, payload.byteLength)),
    );
    const [whole, bare] = await Promise.all([fileOf(bytes), fileOf(frames)].map(productsOf));
    expect(bare.ephemerides).toEqual(whole.ephemerides);
    expect(whole.klobuchar[0].value.alpha[0]).toBeCloseTo(1.583e-8, 11);
    expect(whole.utcOffsets.map(({ system, biasS }) => [system, Math.abs(biasS) < 2e-8])).toContainEqual(["G", true]);
  });

  test("a log written as RINEX reads back the same, with its GLONASS channels", async () => {
    const file = sample("pygpsdata_testobsnavdata.log");
    const [direct, converted] = [await readEpochs(file), await readEpochs(asRinex(file, ignore))];
    const [before, after] = [direct, converted].map(({ epochs }) => valueMap(epochs));
    expect([converted.problems, after.size]).toEqual([[], before.size]);
    expect([...before].filter(([key, value]) => !(Math.abs(after.get(key) - value) < 0.00051))).toEqual([]);
    expect(converted.epochs[0].station.glonassChannels).toEqual(direct.epochs.at(-1).station.glonassChannels);
  });
});
