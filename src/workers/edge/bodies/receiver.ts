import { type NmeaSummary, readingNmea } from "../../../formats/receivers/nmea.ts";
import { looksLikeUbx, readingUbx } from "../../../formats/receivers/ubx/body.ts";
import { utcTime } from "../../../gnss/time.ts";
import type { Meter } from "../meter.ts";
import { Problem } from "../problem.ts";
import type { Fields } from "../request.ts";
import type { TextBody } from "../route.ts";

const NMEA_STEP_MS = 0.5;
const UBX_STEP_MS = 0.05;

async function summaryOf(
  steps: Generator<void, NmeaSummary | null>,
  stepMs: number,
  meter: Meter,
): Promise<NmeaSummary | null> {
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
    await meter.work(stepMs);
  }
}

/** `fixes` names the messages that give a place. */
function fieldsOf(summary: NmeaSummary | null, query: Fields, fixes: string): Fields | null {
  if (!summary) return null;
  const { place, time, satellites, usedUnseen, badChecksums } = summary;
  const isGiven = (...names: string[]): boolean => names.some((name) => name in query);
  const fields: Fields = {};
  if (!isGiven("lat", "lon", "ecef")) {
    if (!place) {
      const damage = badChecksums > 0 ? ` (${badChecksums} had a wrong checksum)` : "";
      throw Problem.at("body", `the body has no ${fixes} with a fix${damage}: send more, or give lat and lon`);
    }
    Object.assign(fields, { lat: place.latDeg, lon: place.lonDeg }, isGiven("height") || { height: place.heightM });
  }
  if (time !== null && !isGiven("time", "week", "tow")) fields.time = new Date(time).toISOString();
  if (!isGiven("satellites")) {
    const seen = satellites.map(({ id, azimuthDeg, elevationDeg, used }) => ({
      ...(id && { id }),
      azimuth: azimuthDeg,
      elevation: elevationDeg,
      used,
    }));
    // With GSA and no GSV, the service works out the directions.
    fields.satellites = seen.length > 0 ? seen : usedUnseen;
  }
  return fields;
}

/** A receiver's own output as the body of a request for corrections. */
export const receiverBody: TextBody = {
  description: "NMEA sentences (GGA, RMC, GNS, GLL, ZDA, GSA, GSV) or UBX messages (NAV-PVT, NAV-SAT)",
  async read(text, query, meter): Promise<Fields | null> {
    const summary = await summaryOf(readingNmea(text, utcTime(Date.now())), NMEA_STEP_MS, meter);
    return fieldsOf(summary, query, "GGA, RMC, GNS or GLL sentence");
  },
  async readBytes(bytes, query, meter): Promise<Fields | null> {
    if (!looksLikeUbx(bytes)) return null;
    return fieldsOf(
      await summaryOf(readingUbx(bytes, utcTime(Date.now())), UBX_STEP_MS, meter),
      query,
      "NAV-PVT message",
    );
  },
};
