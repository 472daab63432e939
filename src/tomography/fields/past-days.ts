import { addSeconds, DAY_S, floorTime, type GpsTime } from "../../gnss/time.ts";

/** Vertical TEC at each node at one time of day, averaged with the days before it. */
export interface PastImage {
  readonly time: GpsTime;
  readonly centiTecu: readonly number[];
}

const INTERVAL_S = 1800;
/** A step this long after the half hour still stands for it. */
const LATEST_S = 300;
/** Images are smoothed over this long on either side, since waves do not repeat. */
const SMOOTHING_S = 3600;
/** The share of the days before in each new image, so that one odd day does not dominate. */
const EARLIER_SHARE = 0.5;

/** Vertical TEC on the last few days, by time of day. */
export class PastDays {
  /** A day of them, and what its smoothing needs. */
  images: PastImage[];

  constructor(images: readonly PastImage[] = []) {
    this.images = [...images];
  }

  /** Keeps the first image of each half hour. */
  note(now: GpsTime, verticalTecu: Float64Array): void {
    const time = floorTime(now, INTERVAL_S);
    if (now - time > LATEST_S || this.images.at(-1)?.time === time) return;
    const earlier = this.images.find((image) => image.time === addSeconds(time, -DAY_S))?.centiTecu;
    const centiTecu = Array.from(verticalTecu, (tecu, node) => {
      const today = 100 * Math.max(tecu, 0);
      return Math.round(earlier ? today + EARLIER_SHARE * (earlier[node] - today) : today);
    });
    this.images = [...this.images.filter((image) => time - image.time < DAY_S + SMOOTHING_S), { time, centiTecu }];
  }

  /** How vertical TEC changed at each node between these times of day. Null if an image is missing near either. */
  changeTecu(from: GpsTime, to: GpsTime): Float64Array | null {
    const [before, after] = [this.meanAt(from), this.meanAt(to)];
    return before && after ? after.map((tecu, node) => tecu - before[node]) : null;
  }

  private meanAt(time: GpsTime): Float64Array | null {
    const shareOf = (image: PastImage): number =>
      (1 - Math.abs(time - DAY_S - image.time) / SMOOTHING_S) * (INTERVAL_S / SMOOTHING_S);
    const near = this.images.filter((image) => shareOf(image) > 0);
    if (near.reduce((total, image) => total + shareOf(image), 0) < 1 - 1e-9) return null;
    const tecu = new Float64Array(near[0].centiTecu.length);
    for (const image of near) {
      const share = shareOf(image) / 100;
      for (let node = 0; node < tecu.length; node++) tecu[node] += share * image.centiTecu[node];
    }
    return tecu;
  }
}
