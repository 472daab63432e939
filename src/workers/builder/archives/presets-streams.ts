// The built-in casters. None has been tried against its real host: see docs/reference/sources.md.
import type { StreamEntryInput } from "../streams/config.ts";

/** The counts keep the world's streams, with every login, within what one object holds. */
export const igsStreams = (stations = 20): StreamEntryInput[] => [
  { name: "igs", url: "ntrips://www.igs-ip.net", needsLogin: true, stations, radiusKm: 4500 },
  { name: "igs-map", url: "ntrips://products.igs-ip.net/IONO00IGS1", needsLogin: true, carries: "map" },
];

/** Two casters of one network. A station that both carry is read once. */
export const EUREF_STREAMS: readonly StreamEntryInput[] = [
  { name: "euref", url: "ntrips://euref-ip.net", needsLogin: true },
  { name: "euref-rob", url: "ntrips://www.euref-ip.be:2102", needsLogin: true },
];

/** Casters that need no registration. Each has its own terms, so an operator must name it in `openCasters`. */
export const OPEN_CASTERS = {
  centipede: {
    onlyIn: "europe",
    url: "ntrip://crtk.net:2101",
    stations: 60,
    open: true,
    credit: "Streams from Centipede-RTK and the volunteers who run its bases",
  },
  kadaster: {
    onlyIn: "europe",
    url: "ntrip://ntrip.kadaster.nl:2101",
    stations: 6,
    open: true,
    credit: "Streams from Kadaster, the Netherlands",
  },
  rtk2go: {
    onlyIn: null,
    url: "ntrip://rtk2go.com:2101",
    stations: 20,
    // It wants an e-mail address as the user name, and bans clients that come back quickly.
    needsLogin: true,
    retrySeconds: 60,
    credit: "Streams from RTK2go and the volunteers who run its bases",
  },
} as const satisfies Record<string, Omit<StreamEntryInput, "name"> & { onlyIn: string | null }>;

export type OpenCaster = keyof typeof OPEN_CASTERS;
