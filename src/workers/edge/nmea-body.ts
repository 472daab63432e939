import { type NmeaSummary, readingNmea } from "../../formats/receivers/nmea.ts";
import { utcTime } from "../../gnss/time.ts";
import type { Meter } from "./meter.ts";
import { Problem } from "./problem.ts";
import type { Fields } from "./request.ts";
import type { TextBody } from "./route.ts";

const STEP_MS = 0.5;

async function summaryOf(text: string, meter: Meter): Promise<NmeaSummary | null> {
  const steps = readingNmea(text, utcTime(Date.now()));
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
    await meter.work(STEP_MS);
  }
}

async function read(text: string, query: Fields, meter: Meter): Promise<Fields | null> {
  const summary = await summaryOf(text, meter);
  if (!summary) return null;
  const { place, time, satellites, usedUnseen, badChecksums } = summary;
  const isGiven = (...names: string[]): boolean => names.some((name) => name in query);
  const fields: Fields = {};
  if (!isGiven("lat", "lon", "ecef")) {
    if (!place) {
      const damage = badChecksums > 0 ? ` (${badChecksums} had a wrong checksum)` : "";
      throw Problem.at(
        "body",
        `the body has no GGA, RMC, GNS or GLL sentence with a fix${damage}: send more, or give lat and lon`,
      );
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
export const nmeaBody: TextBody = { description: "NMEA sentences (GGA, RMC, GNS, GLL, ZDA, GSA, GSV)", read };
