// The RPC interface of a region's Durable Object. The implementing classes document each call.
import type { GpsTime } from "../../gnss/time.ts";
import type { RegionStatus } from "../shared/status.ts";
import type { Reject, RejectKind } from "./records/journal.ts";
import type { Origin, PackRecord, StationArrival } from "./records/observation-ledger.ts";
import type { ProductRecord } from "./records/product-ledger.ts";

export interface Delivery {
  readonly origin: Origin;
  readonly packs: readonly PackRecord[];
  readonly arrivals: readonly StationArrival[];
}

/** Implemented by every region's object. With `isFetched`, more files are likely to follow, and a rebuild waits for them. */
export interface RegionCalls {
  acceptObservations(delivery: Delivery, isFetched: boolean): Promise<GpsTime | null>;
  acceptDistant(delivery: Delivery, isFetched: boolean): Promise<boolean>;
  acceptProducts(record: ProductRecord, isFetched: boolean): Promise<void>;
  acceptSsr(encoded: Uint8Array): Promise<number>;
  acceptStreamProducts(encoded: Uint8Array): Promise<void>;
  tick(): Promise<void>;
  fetchesEnded(): Promise<void>;
  rebuild(repeatS: number | "all"): Promise<void>;
  status(): RegionStatus & { readonly pending: boolean };
  countFetchFailures(count: number): void;
  reject(kind: RejectKind, subject: string, reason: string): void;
  rejects(): Reject[];
}
