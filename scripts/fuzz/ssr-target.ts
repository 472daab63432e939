// SSR messages that pass their CRC and are damaged, taken as far as corrections.
import { concatBytes } from "../../src/formats/io/bytes.ts";
import { decodeProducts, encodeProducts } from "../../src/formats/products/codec.ts";
import { RtcmDecoder } from "../../src/formats/rtcm/decoder.ts";
import { SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import type { KeplerEphemeris } from "../../src/gnss/ephemeris.ts";
import { BroadcastOrbits } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { NO_PRODUCTS } from "../../src/gnss/product-sets.ts";
import type { Products } from "../../src/gnss/products.ts";
import { prnOf } from "../../src/gnss/satellites.ts";
import { SsrCorrections } from "../../src/ranges/ssr/corrections.ts";
import { EPOCH } from "./corpus.ts";
import { mutate } from "./mutate.ts";
import { ssrPayload } from "./ssr-messages.ts";
import { checkFinite, type Target } from "./target.ts";

const SATELLITES = 10;

function gpsEphemerides({ ephemerides }: Products): KeplerEphemeris[] {
  const orbits = new BroadcastOrbits(ephemerides);
  const ids = orbits.satellites.filter((id) => id[0] === "G").slice(0, SATELLITES);
  return ids.map((id) => orbits.ephemerisAt(id, EPOCH)).filter((each) => each?.kind === "kepler");
}

/** Two epochs of every kind of message. */
export function ssrMessages(products: Products, format: "rtcm" | "igs"): Uint8Array[] {
  const entries = gpsEphemerides(products).map(({ id, issue, groupDelayS }) => {
    const biasCm = -100 * SPEED_OF_LIGHT_M_S * groupDelayS;
    const biases = [[0, biasCm] as const, [11, 1.647 * biasCm] as const];
    return { prn: prnOf(id), issue, orbit: [900, -700, 500], clock: [4000], ura: 30, biases };
  });
  const kinds = ["bias", "ura", "orbit", "clock", "combined", "fastClock"] as const;
  return [EPOCH - 10, EPOCH].flatMap((time) => kinds.map((kind) => ssrPayload(kind, time, entries, { format })));
}

export function ssrProducts(products: Products, payloads: readonly Uint8Array[]): Products {
  const decoder = new RtcmDecoder({ near: EPOCH });
  const ssr = [...decoder.push(payloads).ssr, ...decoder.flushSsr()];
  return { ...NO_PRODUCTS, ephemerides: gpsEphemerides(products), ssr };
}

export function applySsr(products: Products): void {
  const corrections = new SsrCorrections(products);
  for (const { time } of products.ssr ?? []) checkFinite(corrections.at(time));
}

export const SSR_TARGET: Target = {
  name: "ssr",
  trial({ products }, dice) {
    const whole = ssrMessages(products, dice.chance(0.5) ? "rtcm" : "igs");
    const payloads = whole.map((payload) => (dice.chance(0.3) ? mutate(payload, dice, false) : payload));
    return {
      input: concatBytes(payloads),
      run: async () => applySsr(decodeProducts(encodeProducts(ssrProducts(products, payloads)))),
    };
  },
};
