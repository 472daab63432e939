import type { Dial, Link } from "../../../ntrip/link.ts";
import type { NtripSource } from "../../../ntrip/sources.ts";
import { pause } from "../../../ntrip/timing.ts";
import { CAPPED_SOCKETS } from "./calls.ts";

/** A cap that was found is tested again this often, in case it has been lifted. */
const RETEST_MS = 3_600_000;

/**
 * Counts an object's sockets, to find out whether the platform stops at six. There a seventh fails or hangs, as it
 * would if its caster were down. So the test is one more socket to a caster that is sending at this moment.
 */
export class ConnectionLimitProbe {
  /** Null while it is not known. */
  isCapped: boolean | null = null;
  private readonly open = new Map<Link, NtripSource>();
  private isTesting = false;
  private testedMs = Date.now();

  constructor(
    private readonly plainDial: Dial,
    /** How long a socket may take to open before it counts as hanging. */
    private readonly openTimeoutMs: number,
  ) {}

  readonly dial: Dial = (source) => {
    const link = this.plainDial(source);
    let isClosed = false;
    const timer = setTimeout(() => this.onOpenFailed(), this.openTimeoutMs);
    const onOpen = (): void => {
      if (!isClosed) this.open.set(link, source);
      if (this.open.size > CAPPED_SOCKETS) this.isCapped = false;
    };
    void link.opened.then(onOpen, () => isClosed || this.onOpenFailed()).finally(() => clearTimeout(timer));
    const close = (): void => {
      isClosed = true;
      this.open.delete(link);
      link.close();
    };
    return { ...link, close };
  };

  /** Call now and then. */
  retest(): void {
    if (this.isCapped !== false && Date.now() - this.testedMs > RETEST_MS) void this.test();
  }

  private onOpenFailed(): void {
    if (this.isCapped === null) void this.test();
  }

  private async test(): Promise<void> {
    const held = [...this.open];
    if (this.isTesting || held.length !== CAPPED_SOCKETS) return;
    this.isTesting = true;
    // A receiver's own port may take only one client.
    const [, source] = held.find(([, { protocol }]) => protocol !== "tcp") ?? held[0];
    const link = this.plainDial(source);
    const opens = await Promise.race([
      link.opened.then(
        () => true,
        () => false,
      ),
      pause(2 * this.openTimeoutMs).then(() => false),
    ]);
    link.close();
    // A caster that has just gone down refuses too, and its streams end in a moment.
    if (!opens) await pause(this.openTimeoutMs / 2);
    if (held.every(([each]) => this.open.has(each))) this.isCapped = !opens && this.open.size === CAPPED_SOCKETS;
    this.testedMs = Date.now();
    this.isTesting = false;
  }
}
