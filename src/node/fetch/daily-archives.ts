// The archives of whole past days. None has been tried against its real host: see docs/guides/fetch.md.
import type { Place } from "../../gnss/frames.ts";

export interface DailyObservations {
  readonly name: string;
  /** Templates whose folder can be listed. Where several name one station, the first is tried first. */
  readonly urls: readonly string[];
  readonly listing: "html" | "s3";
  /** The middle of a regional network. It is not read for places beyond a region's reach. */
  readonly centre?: Place;
}

export interface DailyProduct {
  readonly name: string;
  /** Alternatives, the best first. */
  readonly urls: readonly string[];
}

const BKG = "https://igs.bkg.bund.de/root_ftp";
const CODE = "https://download.aiub.unibe.ch/CODE";
const NOAA = "https://noaa-cors-pds.s3.amazonaws.com/rinex/{Y}/{D}";
const GEOSCIENCE_AUSTRALIA = "https://ga-gnss-data-rinex-v1.s3.amazonaws.com/public/daily/{Y}/{D}";
const IGS_PRODUCTS = `${BKG}/IGS/products/{W}`;
const ONE_DAY = "{Y}{D}0000_01D";

const longAndShort = (folder: string): string[] => [
  `${folder}/{ID}_{*}_${ONE_DAY}_30S_MO.{*}.gz`,
  `${folder}/{ssss}{D}0.{yy}d.{*}`,
];

export const DAILY_OBSERVATIONS: readonly DailyObservations[] = [
  {
    name: "euref",
    listing: "html",
    centre: { latDeg: 50, lonDeg: 15 },
    urls: longAndShort(`${BKG}/EUREF/obs/{Y}/{D}`),
  },
  { name: "igs", listing: "html", urls: longAndShort(`${BKG}/IGS/obs/{Y}/{D}`) },
  {
    name: "noaa",
    listing: "s3",
    centre: { latDeg: 39, lonDeg: -97 },
    urls: ["d", "o"].map((kind) => `${NOAA}/{ssss}/{ssss}{D}0.{yy}${kind}.gz`),
  },
  // It also holds most of the IGS's stations.
  { name: "geoscience-australia", listing: "s3", urls: longAndShort(GEOSCIENCE_AUSTRALIA) },
];

// Products took long names in GPS week 2238, at the end of November 2022.
export const DAILY_PRODUCTS: readonly DailyProduct[] = [
  {
    name: "broadcast",
    urls: [
      ...["IGS_R", "WRD_R", "WRD_S"].map((maker) => `${BKG}/IGS/BRDC/{Y}/{D}/BRDC00${maker}_${ONE_DAY}_MN.rnx.gz`),
      ...["gz", "Z"].map((ending) => `${BKG}/IGS/BRDC/{Y}/{D}/brdc{D}0.{yy}n.${ending}`),
      `${NOAA}/brdc{D}0.{yy}n.gz`,
    ],
  },
  {
    name: "orbits",
    urls: [
      `${CODE}/{Y}/COD0OPSFIN_${ONE_DAY}_05M_ORB.SP3.gz`,
      `${CODE}/{Y}/COD{W}{d}.EPH.Z`,
      ...["FIN", "RAP"].map((kind) => `${IGS_PRODUCTS}/IGS0OPS${kind}_${ONE_DAY}_15M_ORB.SP3.gz`),
      `${IGS_PRODUCTS}/igs{W}{d}.sp3.Z`,
    ],
  },
  {
    name: "clocks",
    urls: [
      `${CODE}/{Y}/COD0OPSFIN_${ONE_DAY}_30S_CLK.CLK.gz`,
      `${CODE}/{Y}/COD{W}{d}.CLK.Z`,
      `${IGS_PRODUCTS}/IGS0OPSFIN_${ONE_DAY}_30S_CLK.CLK.gz`,
      `${IGS_PRODUCTS}/IGS0OPSRAP_${ONE_DAY}_05M_CLK.CLK.gz`,
      `${IGS_PRODUCTS}/igs{W}{d}.clk_30s.Z`,
    ],
  },
  // A month's biases come after its end. Until then the running 30-day solution serves.
  {
    name: "p1-p2-biases",
    urls: [`${CODE}/{Y}/P1P2{yy}{mm}_ALL.DCB.Z`, `${CODE}/{Y}/P1P2{yy}{mm}.DCB.Z`, `${CODE}/CODE.BIA`],
  },
  { name: "p1-c1-biases", urls: [`${CODE}/{Y}/P1C1{yy}{mm}.DCB.Z`, `${CODE}/CODE.BIA`] },
  {
    name: "map",
    urls: [
      `${CODE}/{Y}/COD0OPSFIN_${ONE_DAY}_01H_GIM.INX.gz`,
      `${CODE}/{Y}/CODG{D}0.{yy}I.Z`,
      `${CODE}/IONO/PRD/COD0OPSP0D_${ONE_DAY}_01H_GIM.INX.gz`,
    ],
  },
];
