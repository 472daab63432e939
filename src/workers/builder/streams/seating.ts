// Which reader holds which seat.
import type { ReaderReport, StreamAssignment } from "./assignments.ts";

/** For each reader, the addresses that it may be holding. One leaves the list only on that reader's word. */
export type Grants = string[][];

/** The seats of each reader. As few readers as will do, and seats stay where they are if they can. */
export function allot(
  seats: readonly StreamAssignment[],
  grants: Grants,
  perObject: number,
  maxObjects: number,
): StreamAssignment[][] {
  const unseated = new Map(seats.slice(0, perObject * maxObjects).map((seat) => [seat.address, seat]));
  const readers = Array.from({ length: Math.ceil(unseated.size / perObject) }, (): StreamAssignment[] => []);
  const seatAt = (reader: StreamAssignment[], seat: StreamAssignment | undefined): void => {
    if (seat && reader.length < perObject && unseated.delete(seat.address)) reader.push(seat);
  };
  for (const [index, reader] of readers.entries()) {
    for (const address of grants[index] ?? []) seatAt(reader, unseated.get(address));
  }
  // A region's streams sit together, so that their reader can be near them.
  const rest = [...unseated.values()].sort((a, b) => a.region.localeCompare(b.region));
  for (const reader of readers) for (const seat of rest) seatAt(reader, seat);
  return readers;
}

/**
 * Hands each reader its seats, except those that another has yet to let go of. `save` must store the grants, as they
 * are booked before a reader hears of them. Returns each reader's report, or why it gave none.
 */
export async function handOut(
  allotted: readonly (readonly StreamAssignment[])[],
  grants: Grants,
  hold: (reader: number, seats: readonly StreamAssignment[]) => Promise<ReaderReport>,
  save: () => void,
): Promise<PromiseSettledResult<ReaderReport>[]> {
  while (grants.length < allotted.length) grants.push([]);
  for (let isFirst = true; ; isFirst = false) {
    const holders = new Map(grants.flatMap((addresses, reader) => addresses.map((address) => [address, reader])));
    const given = grants.map((_, reader) =>
      (allotted[reader] ?? []).filter(({ address }) => (holders.get(address) ?? reader) === reader),
    );
    const addresses = given.map((seats) => seats.map(({ address }) => address));
    for (const [reader, held] of grants.entries()) grants[reader] = [...new Set([...held, ...addresses[reader]])];
    save();
    const results = await Promise.allSettled(given.map((seats, reader) => hold(reader, seats)));
    for (const [reader, { status }] of results.entries())
      if (status === "fulfilled") grants[reader] = addresses[reader];
    while (grants.length > allotted.length && grants.at(-1)?.length === 0) grants.pop();
    if (!isFirst || given.flat().length === allotted.flat().length) return results;
  }
}
