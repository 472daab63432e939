import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { RtcmCapture } from "../../../src/formats/rtcm/capture.ts";
import { FrameScanner, frame, messageType } from "../../../src/formats/rtcm/frames.ts";
import { ReplyReader } from "../../../src/formats/rtcm/reply.ts";
import { gpsFromCalendar } from "../../../src/gnss/time.ts";

export const at = (year, month, day, hour = 12, minute = 0, second = 0) =>
  gpsFromCalendar({ year, month, day, hour, minute, second });

export const ascii = (text) => new TextEncoder().encode(text);

export function payloadsOf(bytes) {
  const scanner = new FrameScanner();
  return [...new ReplyReader().push(bytes).flatMap((part) => scanner.push(part)), ...scanner.end()];
}

/** The frames of some message types alone. */
export const framesOf = (bytes, keep) =>
  concatBytes(
    payloadsOf(bytes)
      .filter((payload) => keep(messageType(payload)))
      .map(frame),
  );

export async function readCapture(bytes, { name = "capture", ...options } = {}) {
  const [epochs, ephemerides, problems] = [[], [], []];
  const capture = new RtcmCapture({ name, chunks: [bytes].flat() }, ({ reason }) => problems.push(reason), options);
  for await (const decoded of capture.read()) {
    epochs.push(...decoded.epochs);
    ephemerides.push(...decoded.ephemerides);
  }
  return { epochs, ephemerides, problems, summary: capture.summary };
}

/** Every value that is there, by "time satellite type". */
export function valuesOf(epochs, timeOf = (epoch) => epoch.time) {
  const found = new Map();
  for (const epoch of epochs) {
    for (const satellite of epoch.satellites) {
      for (const [index, type] of satellite.types.entries()) {
        const [value, bits] = [satellite.values[index], satellite.lossOfLock[index]];
        const key = `${timeOf(epoch, satellite).toFixed(3)} ${satellite.id} ${type}`;
        if (!Number.isNaN(value)) found.set(key, { value, bits, type });
      }
    }
  }
  return found;
}

const STATION = {
  markerName: "",
  positionM: { x: 4027893.657, y: 307045.945, z: 4919475.187 },
  antennaOffsetM: { east: 0, north: 0, up: 0 },
  glonassChannels: new Map([["R03", 5]]),
};
const L1_CYCLES_PER_M = 1575.42e6 / 299792458;

/** A made-up epoch of L1 alone. `bits` are the phase's loss-of-lock bits. */
export function plainEpoch(time, { ids = ["G01"], bits = 0 } = {}) {
  const rangeM = 21e6 + (time % 1000);
  const satellites = ids.map((id) => ({
    id,
    types: id[0] === "C" ? ["C2I", "L2I"] : ["C1C", "L1C"],
    values: [rangeM, rangeM * L1_CYCLES_PER_M],
    lossOfLock: [0, bits],
  }));
  return { time, station: STATION, powerFailure: false, satellites };
}
