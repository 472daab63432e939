/** What a decoder skips or repairs, and counts. Each text follows the word "messages". */
export const MESSAGE_FAULTS = {
  unknown: "of a type that is not read",
  malformed: "malformed, and skipped",
  misplaced: "out of time order or from another station, and skipped",
  timeWentBack: "from which time runs on at an earlier point",
  offClock: "tagged far from the present time, and skipped",
  staleEphemeris: "with an ephemeris of another week, and skipped",
  beidouOnGpsTime: "of BeiDou tagged in GPS time, and moved by 14 s to join their epoch",
  regionalSsr: "of SSR orbits in a regional frame instead of ITRF, and skipped",
  noChannel: "of GLONASS with phases left out, as no 1020 or MSM5/7 message had given the channel",
} as const;

export type MessageFault = keyof typeof MESSAGE_FAULTS;
export type FaultCounts = Record<MessageFault, number>;

export const noFaults = (): FaultCounts =>
  Object.fromEntries(Object.keys(MESSAGE_FAULTS).map((name) => [name, 0])) as FaultCounts;
