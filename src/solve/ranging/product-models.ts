import { SlantwiseError } from "../../errors.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import { fitLinear } from "../../gnss/least-squares.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import { inForceAt } from "../../gnss/product-sets.ts";
import type { KlobucharCoefficients, Products } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { Klobuchar } from "../../ionosphere/klobuchar.ts";
import { effectiveIonisation, NtcmG, ntcmVerticalTecu } from "../../ionosphere/ntcm.ts";
import { TecMaps } from "../../ionosphere/tec-maps.ts";

/** The activity of a Sun with no spots. */
const LEAST_AZ = 40;

/** A model whose coefficients change with time. It looks them up once for each instant. */
function changingModel(name: string, modelAt: (time: GpsTime) => IonosphereModel | null): IonosphereModel {
  let held: { time: GpsTime; model: IonosphereModel | null } | undefined;
  return {
    name,
    slant(site, direction, time) {
      if (held?.time !== time) held = { time, model: modelAt(time) };
      return held.model?.slant(site, direction, time) ?? null;
    },
  };
}

/** The activity level at which NTCM-G comes closest to Klobuchar between 60° S and 60° N. */
function activityLike(coefficients: KlobucharCoefficients, time: GpsTime): number {
  const klobuchar = new Klobuchar(coefficients);
  const rows: number[][] = [];
  const valuesTecu: number[] = [];
  for (let latDeg = -60; latDeg <= 60; latDeg += 15) {
    for (let lonDeg = 0; lonDeg < 360; lonDeg += 30) {
      const site = new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
      const [calm, active] = [0, 100].map((az) => ntcmVerticalTecu(site.latRad, site.lonRad, time, az));
      rows.push([(active - calm) / 100]);
      valuesTecu.push(klobuchar.slant(site, { azimuthRad: 0, elevationRad: Math.PI / 2 }, time).tecu - calm);
    }
  }
  return Math.max(LEAST_AZ, fitLinear(rows, valuesTecu)?.unknowns[0] ?? 0);
}

/** Klobuchar, with the coefficients that were being broadcast at each time. */
export function broadcastKlobuchar({ klobuchar }: Products): IonosphereModel {
  if (klobuchar.length === 0) {
    const reason = "Klobuchar needs its coefficients: supply a GPS navigation file whose header has them";
    throw new SlantwiseError("missing-data", reason);
  }
  return changingModel("klobuchar", (time) => {
    const coefficients = inForceAt(klobuchar, time);
    return coefficients && new Klobuchar(coefficients);
  });
}

/** NTCM-G, driven by Galileo's broadcast coefficients or, with none, by the activity that Klobuchar's imply. */
export function broadcastNtcm({ galileo, klobuchar }: Products): IonosphereModel {
  if (galileo.length + klobuchar.length === 0) {
    const reason = "NTCM-G needs an activity level: supply a navigation file with ionospheric coefficients, or --az";
    throw new SlantwiseError("missing-data", reason);
  }
  const implied = klobuchar.map(({ time, value }) => ({ time, value: activityLike(value, time) }));
  return changingModel("ntcm", (time) => {
    const coefficients = inForceAt(galileo, time);
    const az = coefficients ? effectiveIonisation(coefficients) : inForceAt(implied, time);
    return az === null ? null : new NtcmG(az);
  });
}

export function ionexMaps({ tecMaps }: Products): IonosphereModel {
  if (tecMaps.length === 0)
    throw new SlantwiseError("missing-data", "the ionex model needs maps: supply an IONEX file");
  return new TecMaps(tecMaps);
}
