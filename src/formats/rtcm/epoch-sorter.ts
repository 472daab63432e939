import { addSeconds, BEIDOU_OFFSET_S, type GpsTime } from "../../gnss/time.ts";
import type { FaultCounts } from "./faults.ts";
import type { ObservationHeader } from "./measurements.ts";

export interface ObservationMessage extends ObservationHeader {
  readonly payload: Uint8Array;
}

/** The messages of one epoch, not yet decoded. */
export interface MessageGroup {
  readonly time: GpsTime;
  readonly messages: ObservationMessage[];
}

/** Tags further apart than this, and in the wrong order, are not merely late: one of them is an outlier. */
const OUTLIER_TAG_S = 60;
/** After so many messages in a row from long before the last epoch, time is taken to have gone back. */
const MESSAGES_TO_GO_BACK = 10;
const MAX_MESSAGES_PER_EPOCH = 128;

/**
 * Sorts observation messages into epochs. An epoch ends when a later one begins,
 * since many senders clear the "more follow" bit too early.
 */
export class EpochSorter {
  open: MessageGroup | null = null;
  private closedTime = Number.NEGATIVE_INFINITY;
  private longPastInARow = 0;

  constructor(private readonly faults: FaultCounts) {}

  /** Returns the epoch that this message ends, if it ends one. */
  place(message: ObservationMessage, tagged: GpsTime): MessageGroup | null {
    const time = this.repaired(message, tagged);
    this.longPastInARow = time < this.closedTime - OUTLIER_TAG_S ? this.longPastInARow + 1 : 0;
    const goesBack = this.longPastInARow >= MESSAGES_TO_GO_BACK;
    if (this.open && time < this.open.time - OUTLIER_TAG_S && time > this.closedTime) {
      this.faults.misplaced += this.open.messages.length;
      this.open = null;
    }
    const ended = this.open && (time > this.open.time || goesBack) ? this.close() : null;
    if (goesBack) {
      this.faults.timeWentBack++;
      this.closedTime = Number.NEGATIVE_INFINITY;
    }
    if (!this.open && time > this.closedTime) this.open = { time, messages: [] };
    const messages = this.open?.time === time ? this.open.messages : null;
    const isSameStation = messages?.every(({ stationNumber }) => stationNumber === message.stationNumber);
    if (messages && isSameStation && messages.length < MAX_MESSAGES_PER_EPOCH) messages.push(message);
    else this.faults.misplaced++;
    return ended;
  }

  close(): MessageGroup | null {
    const ended = this.open;
    this.open = null;
    this.closedTime = ended?.time ?? this.closedTime;
    return ended;
  }

  /** Early BeiDou firmware did not subtract the 14 s. */
  private repaired({ system }: ObservationMessage, tagged: GpsTime): GpsTime {
    const onGpsTime = addSeconds(tagged, -BEIDOU_OFFSET_S);
    if (system !== "C" || this.open?.time !== onGpsTime || this.open.messages[0].system === "C") return tagged;
    this.faults.beidouOnGpsTime++;
    return onGpsTime;
  }
}
