// The built-in casters, and the sources that are off until named. None has been tried against its real host: see
// docs/reference/sources.md.
import type { StreamEntryInput } from "../streams/config.ts";

const IGS_PRODUCTS = "ntrips://products.igs-ip.net";

/** The counts keep the world's streams, with every login and no quota, within what one object holds. */
export const globalStreams = (stations = 20): StreamEntryInput[] => [
  { name: "igs", url: "ntrips://www.igs-ip.net", needsLogin: true, stations, radiusKm: 4500 },
  // The IGS combination, in IGS SSR, for the antenna phase centre.
  {
    name: "igs-ssr",
    url: `${IGS_PRODUCTS}/SSRA03IGS1`,
    needsLogin: true,
    carries: "ssr",
    credit: "Orbit and clock corrections from the IGS Real-Time Service",
  },
  { name: "igs-ephemerides", url: `${IGS_PRODUCTS}/BCEP00BKG0`, needsLogin: true, carries: "ephemerides" },
  { name: "igs-map", url: `${IGS_PRODUCTS}/IONO00IGS1`, needsLogin: true, carries: "map" },
  {
    name: "galileo-has",
    url: "ntrips://ntrip.gsc-europa.eu/SSRA00EUH0",
    needsLogin: true,
    carries: "ssr",
    credit: "Orbit and clock corrections from the Galileo High Accuracy Service",
  },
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
  "kadaster-ephemerides": {
    onlyIn: null,
    url: "ntrip://ntrip.kadaster.nl:2101/BCEP00KAD0",
    carries: "ephemerides",
    open: true,
    credit: "Ephemerides from Kadaster, the Netherlands",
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

/** Products whose terms are not known, so an operator must name them in `openProducts`. */
export const OPEN_PRODUCTS = {
  "upc-map": {
    urls: ["https://chapman.upc.es/tomion/real-time/quick/last_results/usrg{D}0.{yy}i.Z"],
    everyMinutes: 5,
    live: true,
  },
};

export type OpenProduct = keyof typeof OPEN_PRODUCTS;
