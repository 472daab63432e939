import type { Corrections, SatelliteCorrection } from "../../corrections/answer.ts";
import type { Blend } from "../../corrections/blend.ts";
import type { Evaluator } from "../../corrections/evaluator.ts";
import type { Grid } from "../../corrections/grid/grid.ts";
import type { CorrectionsQuery } from "../../corrections/query.ts";
import { usableCorrections } from "../../corrections/rtcm/encode.ts";
import { SlantwiseError } from "../../errors.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { parseLatitude, parseLongitude } from "../../gnss/coordinates.ts";
import type { TimingMode } from "../../gnss/dop.ts";
import { type Place, Site } from "../../gnss/frames.ts";
import { formatUtc, type GpsTime } from "../../gnss/time.ts";
import { parseMask } from "../controls.ts";
import { byId, type Child, copyOnClick, html, table } from "../dom.ts";
import { access } from "../session.ts";
import { sentence } from "../words.ts";
import { meaning, type Setting, SOURCE_NAMES } from "./meaning.ts";
import { positionErrors, seriesChart } from "./outlook.ts";
import { profilePlot, skyPlot } from "./plots.ts";

/** What the panel is to show. */
export interface Moment extends Setting {
  readonly blend: Blend;
  readonly time: GpsTime;
  /** Leaves the time out of the addresses, so that they stay current. */
  readonly isNow: boolean;
}

const OUTPUTS = "meaning timing klobuchar source position series sky profile curl rtcm rtcm-note satellites".split(" ");

const input = (name: string): HTMLInputElement => byId(name);

/** Marks the field, and returns its value, or else what is wrong with it. */
function checked(name: string, parsed: { deg: number } | { problem: string }): number | string {
  input(name).setCustomValidity("problem" in parsed ? parsed.problem : "");
  input(name).setAttribute("aria-invalid", String("problem" in parsed));
  return "problem" in parsed ? sentence(parsed.problem) : parsed.deg;
}

/** Why `/v1/rtcm` would refuse, or null. */
function whyNoRtcm(evaluator: Evaluator, { site, time }: CorrectionsQuery): string | null {
  try {
    usableCorrections(evaluator, site, time, { version: 3 });
    return null;
  } catch (error) {
    if (error instanceof SlantwiseError) return sentence(error.reason);
    throw error;
  }
}

function timingFigure({ timing }: Corrections): Child[] {
  if (!timing) return ["–"];
  return [timing.correctionNs.toFixed(1), " ", html("small", {}, `± ${timing.sigmaNs.toFixed(1)} ns`)];
}

function satelliteRow({
  id,
  azimuth,
  elevation,
  delayMeters,
  sigmaMeters,
  source,
  status,
}: SatelliteCorrection): string[] {
  const delay = `${delayMeters?.toFixed(2)} ± ${sigmaMeters?.toFixed(2)}`;
  return [
    id ?? "",
    `${azimuth?.toFixed(0)}°`,
    `${elevation?.toFixed(0)}°`,
    delay,
    status === "ok" ? `${source}` : status,
  ];
}

function sourceNote({ satellites, timing, warnings, disturbance }: Corrections): string {
  if (!timing) return warnings.join(" ");
  const used = satellites.filter(({ status }) => status === "ok");
  const counts = Object.entries(SOURCE_NAMES).flatMap(([name, words]) => {
    const count = used.filter(({ source }) => source === name).length;
    return count > 0 ? `${count} from ${words}` : [];
  });
  const level = typeof disturbance === "number" ? ` Disturbance (ROTI): ${disturbance.toFixed(2)} TECU a minute.` : "";
  return `Satellites: ${counts.join(", ")}.${level}`;
}

/** The form that places a receiver, and all that is shown for it. */
export class ReceiverPanel {
  /** `onPlaceEdit` is called as a latitude or longitude is typed, and `onFinish` once an edit is finished. */
  constructor(listeners: { onChange(): void; onPlaceEdit(): void; onFinish(): void }) {
    const form = byId("place");
    for (const name of ["lat", "lon"]) input(name).addEventListener("input", listeners.onPlaceEdit);
    form.addEventListener("input", listeners.onChange);
    form.addEventListener("change", listeners.onFinish);
    form.addEventListener("submit", (event) => event.preventDefault());
    copyOnClick(byId("copy"), byId("curl"));
    copyOnClick(byId("copy-rtcm"), byId("rtcm"));
  }

  /** Null while the latitude or the longitude cannot be read. */
  get place(): Place | null {
    const [lat, lon] = [parseLatitude(input("lat").value), parseLongitude(input("lon").value)];
    return "deg" in lat && "deg" in lon ? { latDeg: shortDeg(lat.deg), lonDeg: shortDeg(lon.deg) } : null;
  }

  moveTo({ latDeg, lonDeg }: Place): void {
    [input("lat").value, input("lon").value] = [latDeg, lonDeg].map((deg) => String(shortDeg(deg)));
  }

  /** Returns the grid that leads at the place. */
  show(moment: Moment): Grid | null {
    const { place } = this;
    const maskDeg = parseMask(input("mask").value);
    const problems = [
      checked("lat", parseLatitude(input("lat").value)),
      checked("lon", parseLongitude(input("lon").value)),
      checked("mask", maskDeg >= 0 ? { deg: maskDeg } : { problem: "a mask is from 0 to 90 degrees" }),
    ].filter((value) => typeof value === "string");
    byId("place-note").textContent = problems.join(" ");
    if (!place || problems.length > 0) {
      for (const id of OUTPUTS) byId(id).replaceChildren();
      return null;
    }
    const site = new Site({ latRad: place.latDeg * RAD_PER_DEG, lonRad: place.lonDeg * RAD_PER_DEG, heightM: 0 });
    const [mode, systems] = [input("mode").value as TimingMode, input("systems").value];
    const query = { site, time: moment.time, mode, systems, maskDeg };
    const evaluator = moment.blend.at(site, moment.time);
    showAnswer(evaluator, query, moment);
    showAddresses(evaluator, query, place, moment.isNow);
    return evaluator.grid;
  }
}

/** To about a metre. */
const shortDeg = (deg: number): number => Number(deg.toFixed(5));

function showAnswer(evaluator: Evaluator, query: CorrectionsQuery, moment: Moment): void {
  const [{ site, time }, { ionosphere, grid }] = [query, evaluator];
  const [answer, klobuchar] = (["best", "klobuchar"] as const).map((model) =>
    evaluator.corrections({ ...query, model }),
  );
  const vertical = ionosphere.verticalTec(site.latRad, site.lonRad, time);
  const profile = vertical.source === "tomography" && ionosphere.voxels?.densityProfile(site.latRad, site.lonRad, time);
  const overhead = `Overhead: ${vertical.tecu.toFixed(1)} ± ${vertical.sigmaTecu.toFixed(1)} TECU.`;
  const typical = grid?.klobuchar ? "" : " Klobuchar has typical coefficients: none were received.";
  const phrases = meaning(answer, klobuchar, moment);
  byId("meaning").replaceChildren(
    ...phrases.map((each) => (typeof each === "string" ? each : html("strong", {}, each.figure))),
  );
  byId("timing").replaceChildren(...timingFigure(answer));
  byId("klobuchar").replaceChildren(...timingFigure(klobuchar));
  byId("source").textContent = `${overhead} ${sourceNote(answer)}${typical}`;
  byId("position").replaceChildren(...positionErrors(evaluator, query));
  byId("series").replaceChildren(seriesChart(moment.blend, query));
  byId("sky").replaceChildren(...skyPlot(answer.satellites));
  byId("profile").replaceChildren(...profilePlot(profile || null));
  byId("satellites-title").textContent = `Satellites (${answer.satellites.length})`;
  const header = ["Satellite", "Azimuth", "Elevation", "Delay, m", "Source"];
  byId("satellites").replaceChildren(table(header, answer.satellites.map(satelliteRow)));
}

function showAddresses(evaluator: Evaluator, query: CorrectionsQuery, place: Place, isNow: boolean): void {
  const where = `lat=${place.latDeg}&lon=${place.lonDeg}`;
  const when = isNow ? "" : `&time=${formatUtc(query.time)}`;
  const url = `${location.origin}/v1/corrections?${where}&mask=${query.maskDeg}&mode=${query.mode}&systems=${query.systems}${when}`;
  const needsKey = access.apiKey !== undefined;
  byId("curl").textContent = `curl ${needsKey ? '-H "Authorization: Bearer $SLANTWISE_API_KEY" ' : ""}'${url}'`;
  const refusal = whyNoRtcm(evaluator, query);
  const rtcm = `${location.origin}/v1/rtcm${isNow ? "/stream" : ""}?${where}${when}&version=3${needsKey ? "&key=YOUR_KEY" : ""}`;
  byId("rtcm").textContent = refusal ? "" : rtcm;
  byId("rtcm-note").textContent = refusal ?? "";
  byId("copy-rtcm").hidden = refusal !== null;
}
