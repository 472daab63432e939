// The built-in sources. None of these addresses has been tried against its real host: see docs/reference/sources.md.
import type { RegionInput, SourceInput } from "./config-schema.ts";
import { EUREF_STREAMS, globalStreams, OPEN_PRODUCTS } from "./presets-streams.ts";

const BKG = "https://igs.bkg.bund.de/root_ftp";
const BEV = "https://gnss.bev.gv.at/at.gv.bev.dc/data/nrt";
const CODE = "https://download.aiub.unibe.ch/CODE";
const NOAA = "https://noaa-cors-pds.s3.amazonaws.com";
const GEOSCIENCE_AUSTRALIA = "https://ga-gnss-data-rinex-v1.s3.amazonaws.com/public";
const GEONET = "https://geonet-open-data.s3.ap-southeast-2.amazonaws.com/gnss";
const IBGE = "https://geoftp.ibge.gov.br/informacoes_sobre_posicionamento_geodesico/rbmc";
const KADASTER = "https://gnss-data.kadaster.nl/data";

const HOURLY_NAME = "{ID}_{*}_{Y}{D}{HH}00_01H_30S_MO";
const QUARTER_NAME = "{ID}_{*}_{Y}{D}{HH}{MM}_15M_01S_MO";
/** 15-minute files can come over 45 minutes late. One is not fetched if the hourly file has come first. */
const QUARTER_LOOK_BACK_HOURS = 2;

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
    urls: ["MGEX", "IGS"].map((tree) => `${BKG}/${tree}/BRDC/{Y}/{D}/BRDM00DLR_S_{Y}{D}0000_01D_MN.rnx.gz`),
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

type Source = SourceInput<"observations">;

const hourly = (name: string, listing: Source["listing"], ...urls: string[]): Source => ({
  name,
  minutes: 60,
  listing,
  urls,
});

const quarterHourly = (name: string, listing: Source["listing"], ...urls: string[]): Source => ({
  name,
  minutes: 15,
  lookBackHours: QUARTER_LOOK_BACK_HOURS,
  listing,
  urls,
});

const IGS = [
  hourly("igs-hourly", "html", `${BKG}/IGS/nrt/{D}/{HH}/${HOURLY_NAME}.crx.gz`),
  quarterHourly("igs-15-minute", "html", `${BKG}/IGS/highrate/{Y}/{D}/{h}/${QUARTER_NAME}.crx.gz`),
];
/** Besides Australia's own stations it has most of the IGS's, which makes it a second host for every region. */
const AUSTRALIAN = [
  hourly("ga-hourly", "s3", `${GEOSCIENCE_AUSTRALIA}/hourly/{Y}/{D}/{HH}/${HOURLY_NAME}.{*}.gz`),
  quarterHourly("ga-15-minute", "s3", `${GEOSCIENCE_AUSTRALIA}/highrate/{Y}/{D}/{HH}/${QUARTER_NAME}.{*}.gz`),
];
const NOAA_HOURLY: Source = {
  ...hourly(
    "noaa-hourly",
    "s3",
    ...["d", "o"].map((kind) => `${NOAA}/rinex/{Y}/{D}/{ssss}/{ssss}{D}{h}.{yy}${kind}.gz`),
  ),
  delayMinutes: 60,
};
/** Brazil has no hourly files, so these are looked for as long as those would be. */
const IBGE_QUARTERS: Source = {
  name: "ibge-15-minute",
  minutes: 15,
  listing: "html",
  urls: [`${IBGE}/dados_RINEX3_1s/{Y}/{D}/{HH}/${QUARTER_NAME}.crx.gz`],
};
/** Its index lists a whole day of the national network, so the few files that are wanted are asked for by name. */
const KADASTER_QUARTERS: Source = {
  ...quarterHourly(
    "kadaster-15-minute",
    "none",
    ...["R", "S"].map((origin) => `${KADASTER}/highrate/{Y}/{D}/${QUARTER_NAME.replace("{*}", origin)}.crx.gz`),
  ),
  country: "NLD",
};
const GEONET_HOURLY = hourly("geonet-hourly", "s3", `${GEONET}/rinexhourly/{Y}/{D}/${HOURLY_NAME}.rnx.gz`);

type Preset = Omit<RegionInput, "name">;

const discovering = (count: number, ...national: Source[]): Preset => ({
  stations: { discover: count },
  streams: globalStreams(),
  observations: [...IGS, ...AUSTRALIAN, ...national],
});

export const PRESETS: Readonly<Record<string, Preset>> = {
  europe: {
    stations: EUROPEAN_STATIONS,
    streams: [...EUREF_STREAMS, ...globalStreams(35)],
    observations: [
      // BEV's is a second archive of the same files, seen both with a folder for the year and without.
      hourly(
        "bkg-hourly",
        "html",
        ...bkgTrees(`nrt/{D}/{HH}/${HOURLY_NAME}.crx.gz`),
        ...["{Y}/{D}", "{D}"].map((day) => `${BEV}/${day}/{HH}/${HOURLY_NAME}.crx.gz`),
      ),
      quarterHourly("bkg-15-minute", "html", ...bkgTrees(`highrate/{Y}/{D}/{h}/${QUARTER_NAME}.crx.gz`)),
      KADASTER_QUARTERS,
      ...AUSTRALIAN,
    ],
  },
  "north-america": discovering(90, NOAA_HOURLY),
  "south-america": discovering(70, IBGE_QUARTERS),
  africa: discovering(50),
  "central-asia": discovering(50),
  "east-asia": discovering(60),
  oceania: discovering(90, GEONET_HOURLY),
  "united-states": discovering(90, NOAA_HOURLY),
  australia: discovering(90),
};

/** Every archive that a preset names, for whoever must mirror them all. */
export const PRESET_ORIGINS: readonly string[] = [
  ...new Set(
    [
      ...GLOBAL_PRODUCTS,
      ...Object.values(OPEN_PRODUCTS),
      ...Object.values(PRESETS).flatMap(({ observations = [] }) => observations),
    ]
      .flatMap(({ urls }) => urls)
      .map((address) => new URL(address).origin),
  ),
];
