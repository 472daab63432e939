// The built-in sources. None of these addresses has been tried against its real host: see docs/reference/sources.md.
import type { RegionInput, SourceInput } from "./config.ts";

const BKG = "https://igs.bkg.bund.de/root_ftp";
const CODE = "https://download.aiub.unibe.ch/CODE";
const NOAA = "https://noaa-cors-pds.s3.amazonaws.com";
const GEOSCIENCE_AUSTRALIA = "https://ga-gnss-data-rinex-v1.s3.amazonaws.com/public";

/** Stations of the EUREF and IGS networks, about 250 km apart. */
const EUROPEAN_STATIONS = `
  AAER00FRA ACOR00ESP AQUI00ITA ARGI00FRO ARIS00GBR AUBG00DEU BAIA00ROU BOGO00POL BOR100POL BRST00FRA
  BRUX00BEL BUCU00ROU CAG100ITA COBA00ESP COST00ROU CREU00ESP DARE00GBR DNMU00UKR DUTH00GRC DYNG00GRC
  ELBA00ITA FINS00FIN GAIA00PRT GELL00DEU GOET00DEU GOML00BLR GRAS00FRA HERS00GBR HOFN00ISL IBIZ00ESP
  IGEO00MDA ISTA00TUR KIRU00SWE KNJA00SRB KRAW00POL KURE00EST LAGO00PRT LAMP00ITA LARM00GRC LEK600SWE
  LEON00ESP LERI00GBR LROC00FRA MAH100IRL MAS100ESP MATE00ITA MELI00ESP METG00FIN MIKL00UKR NICO00CYP
  NOT100ITA NOVP00BLR ONSA00SWE ORID00MKD OROS00HUN OSLS00NOR OUL200FIN PASA00ESP PSTO00PRT PULK00RUS
  RANT00DEU REYK00ISL ROM200FIN RVNE00UKR SAVU00FIN SCIL00GBR SCOR00GRL SKE800SWE SRJV00BIH STAS00NOR
  SUN600SWE TERC00PRT TLL100IRL TOR300EST TRDS00NOR TRO100NOR TUBO00CZE TUC200GRC VAA200FIN VARS00NOR
  VEN100ITA VIL600SWE VIS600SWE VLNS00LTU WSRT00NLD WTZR00DEU YEBE00ESP ZADA00HRV ZARA00ESP ZIM200CHE
`
  .trim()
  .split(/\s+/);

/** A station of both networks may be under either tree. */
const bkgTrees = (path: string): string[] => ["EUREF", "IGS"].map((tree) => `${BKG}/${tree}/${path}`);

/** Orbits, biases and maps are global, so every region reads these unless it names its own. */
export const GLOBAL_PRODUCTS: readonly SourceInput<"products">[] = [
  { name: "broadcast", everyMinutes: 15, urls: [`${BKG}/IGS/BRDC/{Y}/{D}/BRDC00WRD_S_{Y}{D}0000_01D_MN.rnx.gz`] },
  // Today's merged file often lacks the ionosphere coefficients, and these two have them.
  {
    name: "broadcast-daily",
    everyMinutes: 360,
    dayOffset: -1,
    urls: [`${BKG}/MGEX/BRDC/{Y}/{D}/BRDM00DLR_S_{Y}{D}0000_01D_MN.rnx.gz`],
  },
  { name: "broadcast-gps", everyMinutes: 60, urls: [`${NOAA}/rinex/{Y}/{D}/brdc{D}0.{yy}n.gz`] },
  { name: "orbits", everyMinutes: 60, urls: [`${CODE}/COD0OPSULT.SP3`] },
  { name: "biases", everyMinutes: 720, urls: [`${CODE}/CODE.BIA`] },
  ...[0, 1].map((dayOffset) => ({
    name: dayOffset === 0 ? "map-today" : "map-tomorrow",
    everyMinutes: 360,
    dayOffset,
    urls: ["P0D", "P1D"]
      .slice(dayOffset)
      .map((lead) => `${CODE}/IONO/PRD/COD0OPS${lead}_{Y}{D}0000_01D_01H_GIM.INX.gz`),
  })),
];

export const PRESETS: Readonly<Record<string, Pick<RegionInput, "stations" | "observations">>> = {
  europe: {
    stations: EUROPEAN_STATIONS,
    observations: [
      {
        name: "bkg-hourly",
        minutes: 60,
        listing: "html",
        urls: bkgTrees("nrt/{D}/{HH}/{ID}_{*}_{Y}{D}{HH}00_01H_30S_MO.crx.gz"),
      },
      {
        name: "bkg-15-minute",
        minutes: 15,
        // Older ones are large, and hold nothing that the hourly file does not.
        lookBackHours: 0.75,
        listing: "html",
        urls: bkgTrees("highrate/{Y}/{D}/{h}/{ID}_{*}_{Y}{D}{HH}{MM}_15M_01S_MO.crx.gz"),
      },
    ],
  },
  "united-states": {
    stations: { discover: 90 },
    observations: [
      { name: "noaa-hourly", minutes: 60, listing: "s3", urls: [`${NOAA}/rinex/{Y}/{D}/{ssss}/{ssss}{D}{h}.{yy}d.gz`] },
    ],
  },
  australia: {
    stations: { discover: 90 },
    observations: [
      {
        name: "ga-hourly",
        minutes: 60,
        listing: "s3",
        urls: [`${GEOSCIENCE_AUSTRALIA}/hourly/{Y}/{D}/{HH}/{ID}_{*}_{Y}{D}{HH}00_01H_30S_MO.{*}.gz`],
      },
      {
        name: "ga-15-minute",
        minutes: 15,
        lookBackHours: 0.75,
        listing: "s3",
        urls: [`${GEOSCIENCE_AUSTRALIA}/highrate/{Y}/{D}/{HH}/{ID}_{*}_{Y}{D}{HH}{MM}_15M_01S_MO.{*}.gz`],
      },
    ],
  },
};
