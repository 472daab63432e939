// Raw measurements and ephemerides from a receiver's port as they arrive: UBX and RTCM 3, alone or mixed.
import type { ObservationEpoch } from "../../gnss/observations.ts";
import { NO_PRODUCTS } from "../../gnss/product-sets.ts";
import type { Products } from "../../gnss/products.ts";
import { DAY_S, type GpsTime, gpsNow } from "../../gnss/time.ts";
import { dateCapture } from "../rtcm/dating.ts";
import { RtcmDecoder } from "../rtcm/decoder.ts";
import { FrameScanner } from "../rtcm/frames.ts";
import { ubxDate } from "./ubx/dates.ts";
import { isMessage, type UbxMessage, UbxScanner } from "./ubx/frames.ts";
import { UbxRawDecoder } from "./ubx/raw.ts";

export interface RawData {
  readonly epochs: ObservationEpoch[];
  /** Only the ephemerides and coefficients that are new. */
  readonly products: Products;
}

/** RTCM messages that are held for a date before the clock's is taken: half a minute of a usual base. */
const MAX_UNDATED = 200;

/** RTCM's time tags have no week. The port's own messages give it, or else the clock. */
export class RawReader {
  private readonly ubxScanner = new UbxScanner();
  private readonly ubx = new UbxRawDecoder();
  private readonly rtcmScanner = new FrameScanner();
  private rtcm: RtcmDecoder | null = null;
  private payloads: Uint8Array[] = [];
  private isDated = false;

  constructor(private readonly now: () => GpsTime = gpsNow) {}

  push(chunk: Uint8Array): RawData {
    return this.decode(this.ubxScanner.push(chunk), "more");
  }

  /** Call when a live receiver pauses: RTCM's last epoch is otherwise held until the next begins. */
  flush(): RawData {
    return this.decode([], "pause");
  }

  /** Call when the source ends or breaks. */
  end(): RawData {
    return this.decode(this.ubxScanner.end(), "end");
  }

  private decode(pieces: readonly (UbxMessage | Uint8Array)[], next: "more" | "pause" | "end"): RawData {
    const epochs = pieces.flatMap((piece) => this.take(piece) ?? []);
    if (next === "end") this.payloads.push(...this.rtcmScanner.end());
    if (this.payloads.length > (next === "more" ? MAX_UNDATED : 0)) this.rtcm ??= new RtcmDecoder({ near: this.now() });
    const { rtcm } = this;
    const decoded = rtcm?.push(this.payloads.splice(0));
    if (rtcm && (next === "end" || (next === "pause" && rtcm.holdsCompleteEpoch)))
      decoded?.epochs.push(...rtcm.flush());
    // RAWX has more: Doppler, stated noise and half cycles.
    if (!this.ubx.hasEpochs) epochs.push(...(decoded?.epochs ?? []));
    if (epochs.length > 0 || next === "end") this.ubx.resolveWeeks(epochs.at(-1)?.time);
    const { ephemerides, klobuchar, galileo } = this.ubx.takeBroadcast();
    ephemerides.push(...(decoded?.ephemerides ?? []));
    return { epochs, products: { ...NO_PRODUCTS, ephemerides, klobuchar, galileo } };
  }

  private take(piece: UbxMessage | Uint8Array): ObservationEpoch | null {
    if (isMessage(piece)) {
      if (!this.isDated) this.useDate(ubxDate(piece));
      return this.ubx.take(piece);
    }
    const payloads = this.rtcmScanner.push(piece);
    this.payloads = this.payloads.concat(payloads);
    if (this.isDated) return null;
    const clues = { fileName: "", captureDate: undefined, payloads, firstBytes: piece, now: this.now() };
    this.useDate(dateCapture(clues)?.near ?? null);
    return null;
  }

  private useDate(near: GpsTime | null): void {
    if (near === null) return;
    this.isDated = true;
    if (!this.rtcm || Math.abs(this.rtcm.near - near) > 3 * DAY_S) this.rtcm = new RtcmDecoder({ near });
  }
}
