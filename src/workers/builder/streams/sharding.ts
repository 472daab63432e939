// Which reader holds which stream.
import type { StreamAssignment } from "../../../ntrip/stream-pool.ts";
import type { ReaderReport } from "./calls.ts";

/** For each reader, the addresses that it may be holding. One leaves the list only when that reader confirms it. */
export type Leases = string[][];

/** The streams of each reader. As few readers as will do, and streams stay where they are if they can. */
export function shard(
  assignments: readonly StreamAssignment[],
  leases: Leases,
  perObject: number,
  maxObjects: number,
): StreamAssignment[][] {
  const unplaced = new Map(assignments.slice(0, perObject * maxObjects).map((stream) => [stream.address, stream]));
  const shards = Array.from({ length: Math.ceil(unplaced.size / perObject) }, (): StreamAssignment[] => []);
  const place = (own: StreamAssignment[], stream: StreamAssignment | undefined): void => {
    if (stream && own.length < perObject && unplaced.delete(stream.address)) own.push(stream);
  };
  for (const [reader, own] of shards.entries()) {
    for (const address of leases[reader] ?? []) place(own, unplaced.get(address));
  }
  // A region's streams are kept together, so that their reader can be near them.
  const rest = [...unplaced.values()].sort((a, b) => a.region.localeCompare(b.region));
  for (const own of shards) for (const stream of rest) place(own, stream);
  return shards;
}

/**
 * Gives each reader its streams, except those that another has yet to close. `save` must store the leases, which are
 * written before a reader is called. Returns each reader's report, or why it gave none.
 */
export async function distribute(
  shards: readonly (readonly StreamAssignment[])[],
  leases: Leases,
  assign: (reader: number, assignments: readonly StreamAssignment[]) => Promise<ReaderReport>,
  save: () => void,
): Promise<PromiseSettledResult<ReaderReport>[]> {
  while (leases.length < shards.length) leases.push([]);
  for (let isFirst = true; ; isFirst = false) {
    const holders = new Map(leases.flatMap((addresses, reader) => addresses.map((address) => [address, reader])));
    const given = leases.map((_, reader) =>
      (shards[reader] ?? []).filter(({ address }) => (holders.get(address) ?? reader) === reader),
    );
    const addresses = given.map((streams) => streams.map(({ address }) => address));
    for (const [reader, held] of leases.entries()) leases[reader] = [...new Set([...held, ...addresses[reader]])];
    save();
    const results = await Promise.allSettled(given.map((streams, reader) => assign(reader, streams)));
    for (const [reader, { status }] of results.entries())
      if (status === "fulfilled") leases[reader] = addresses[reader];
    while (leases.length > shards.length && leases.at(-1)?.length === 0) leases.pop();
    if (!isFirst || given.flat().length === shards.flat().length) return results;
  }
}
