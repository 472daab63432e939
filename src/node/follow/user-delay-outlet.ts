// A u-blox receiver's user delay: by CFG-VALSET on generation 9 and later, and by CFG-TP5 on the M8T and earlier.
import { isMessage, UBX, type UbxMessage, UbxScanner } from "../../formats/receivers/ubx/frames.ts";
import { TP5_BYTES, tp5Message, tp5Poll, userDelayMessage } from "../../formats/receivers/ubx/user-delay.ts";
import type { Notices } from "./notices.ts";
import type { Outlet } from "./outlets.ts";

export interface UserDelayOptions {
  /** For a receiver that counts the delay the other way. */
  readonly invert?: boolean;
  /** Use CFG-TP5 from the start: with these settings, or with `true` those that the receiver reports. */
  readonly tp5?: Uint8Array | true;
}

const NO_SETTINGS =
  "the receiver does not report its CFG-TP5, so the pulse is not steered: switch its UBX output on, or give --tp5 the settings";

export class UserDelayOutlet implements Outlet {
  /** The delay is in whole nanoseconds. */
  readonly stepNs = 0.75;
  private readonly scanner = new UbxScanner();
  private usesTp5: boolean;
  private last: { readonly delayNs: number; readonly device: string | null } | null = null;
  private isPolled = false;

  constructor(
    readonly name: string,
    private readonly write: (bytes: Uint8Array, device: string | null) => void,
    private readonly options: UserDelayOptions,
    private readonly notices: Notices,
  ) {
    this.usesTp5 = options.tp5 !== undefined;
  }

  async send(lateNs: number, device: string | null): Promise<void> {
    const { invert, tp5 } = this.options;
    const delayNs = invert ? -lateNs : lateNs;
    this.last = { delayNs, device };
    if (tp5 instanceof Uint8Array) this.write(tp5Message(tp5, delayNs), device);
    else if (this.usesTp5) this.poll(device);
    else this.write(userDelayMessage(delayNs), device);
  }

  read(chunk: Uint8Array): void {
    for (const message of this.scanner.push(chunk).filter(isMessage)) this.take(message);
  }

  /** The settings are read before each write, so that a change by another program is not undone. */
  private poll(device: string | null): void {
    if (this.isPolled) this.notices.warn("tp5", NO_SETTINGS);
    this.isPolled = true;
    this.write(tp5Poll(), device);
  }

  private take({ type, payload }: UbxMessage): void {
    const { last } = this;
    if (!last) return;
    if (type === UBX.ackNak && payload.byteLength >= 2 && payload.getUint16(0) === UBX.cfgValSet && !this.usesTp5) {
      this.usesTp5 = true;
      this.poll(last.device);
    } else if (type === UBX.cfgTp5 && this.isPolled && payload.byteLength === TP5_BYTES && payload.getUint8(0) === 0) {
      this.isPolled = false;
      this.notices.clear("tp5", "the receiver reports its CFG-TP5");
      this.write(tp5Message(new Uint8Array(payload.buffer, payload.byteOffset, TP5_BYTES), last.delayNs), last.device);
    }
  }
}
