// What the protocol needs of a socket. The builder and the relay each bring their own.
import type { NtripSource } from "./sources.ts";

export interface Link {
  /** Resolves once the other side has taken the connection, and with TLS once it is trusted. */
  readonly opened: Promise<unknown>;
  /** The next bytes, or null at the end. */
  read(): Promise<Uint8Array | null>;
  /** A failure shows in `read`. */
  write(text: string): void;
  /** May be called at any time, and more than once. It settles a waiting `opened` or `read`. */
  close(): void;
}

export type Dial = (source: NtripSource) => Link;

/** The host as a socket takes it: an IPv6 address without its brackets. */
export const bareHost = ({ host }: NtripSource): string => host.replace(/^\[|\]$/g, "");
