import type { Corrections, SatelliteCorrection } from "../../corrections/answer.ts";
import type { Blend } from "../../corrections/blend.ts";
import type { Grid } from "../../corrections/grid/grid.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { TimingMode } from "../../gnss/dop.ts";
import { type Place, Site } from "../../gnss/frames.ts";
import { formatUtc, type GpsTime } from "../../gnss/time.ts";
import { byId, type Child, copyOnClick, html, table } from "../dom.ts";
import { access } from "../session.ts";
import { meaning, SOURCE_NAMES } from "./meaning.ts";
import { profilePlot, skyPlot } from "./plots.ts";

/** The form's fields, named as the API names them. */
const FIELDS = ["lat", "lon", "mask", "mode", "systems"] as const;

const input = (name: (typeof FIELDS)[number]): HTMLInputElement => byId(name);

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

function sourceNote({ satellites, timing, warnings }: Corrections): string {
  if (!timing) return warnings.join(" ");
  const used = satellites.filter(({ status }) => status === "ok");
  const counts = Object.entries(SOURCE_NAMES).flatMap(([name, words]) => {
    const count = used.filter(({ source }) => source === name).length;
    return count > 0 ? `${count} from ${words}` : [];
  });
  return `Satellites: ${counts.join(", ")}.`;
}

/** The form that places a receiver, and all that is shown for it. */
export class ReceiverPanel {
  private readonly form = byId<HTMLFormElement>("place");
  /** Of the city that was chosen, until the place is moved. */
  private name: string | null = null;

  /** `onTyped` is called once an edit is finished. */
  constructor(onChange: () => void, onTyped: () => void) {
    for (const field of ["lat", "lon"] as const) input(field).addEventListener("input", () => (this.name = null));
    this.form.addEventListener("input", onChange);
    this.form.addEventListener("change", onTyped);
    this.form.addEventListener("submit", (event) => event.preventDefault());
    copyOnClick(byId("copy"), byId("curl"));
    copyOnClick(byId("copy-rtcm"), byId("rtcm"));
  }

  /** Null while a field is empty or out of range. */
  get place(): Place | null {
    return this.form.checkValidity()
      ? { latDeg: input("lat").valueAsNumber, lonDeg: input("lon").valueAsNumber }
      : null;
  }

  moveTo({ latDeg, lonDeg }: Place, name: string | null): void {
    this.name = name;
    input("lat").valueAsNumber = Number(latDeg.toFixed(2));
    input("lon").valueAsNumber = Number(lonDeg.toFixed(2));
  }

  /** Returns the grid that leads at the place. `isNow` leaves the time out of the `curl` line, so that it stays current. */
  show(blend: Blend, time: GpsTime, isNow: boolean): Grid | null {
    const { place } = this;
    if (!place) {
      for (const id of ["meaning", "timing", "klobuchar", "sky", "profile", "curl", "rtcm", "satellites"])
        byId(id).replaceChildren();
      byId("source").textContent =
        "Give a latitude from −90 to 90, a longitude from −180 to 360 and a mask from 0 to 90.";
      return null;
    }
    const site = new Site({ latRad: place.latDeg * RAD_PER_DEG, lonRad: place.lonDeg * RAD_PER_DEG, heightM: 0 });
    const [mode, systems] = [input("mode").value as TimingMode, input("systems").value];
    const query = { site, time, mode, systems, maskDeg: input("mask").valueAsNumber };
    const evaluator = blend.at(site, time);
    const [answer, klobuchar] = [evaluator, evaluator.klobucharOnly].map((each) => each.corrections(query));
    const { ionosphere, grid } = evaluator;
    const vertical = ionosphere.verticalTec(site.latRad, site.lonRad, time);
    const profile =
      vertical.source === "tomography" && ionosphere.voxels?.densityProfile(site.latRad, site.lonRad, time);
    const overhead = `Overhead: ${vertical.tecu.toFixed(1)} ± ${vertical.sigmaTecu.toFixed(1)} TECU.`;
    const typical = grid?.klobuchar ? "" : " Klobuchar has typical coefficients: none were received.";

    byId("meaning").replaceChildren(...meaning(this.name ? `In ${this.name}` : "Here", answer, klobuchar));
    byId("timing").replaceChildren(...timingFigure(answer));
    byId("klobuchar").replaceChildren(...timingFigure(klobuchar));
    byId("source").textContent = `${overhead} ${sourceNote(answer)}${typical}`;
    byId("sky").replaceChildren(...skyPlot(answer.satellites));
    byId("profile").replaceChildren(...profilePlot(profile || null));
    byId("satellites-title").textContent = `Satellites (${answer.satellites.length})`;
    const header = ["Satellite", "Azimuth", "Elevation", "Delay, m", "Source"];
    byId("satellites").replaceChildren(table(header, answer.satellites.map(satelliteRow)));
    const fields = FIELDS.map((name) => `${name}=${encodeURIComponent(input(name).value)}`);
    const url = `${location.origin}/v1/corrections?${fields.join("&")}${isNow ? "" : `&time=${formatUtc(time)}`}`;
    const needsKey = access.apiKey !== undefined;
    byId("curl").textContent = `curl ${needsKey ? '-H "Authorization: Bearer $SLANTWISE_API_KEY" ' : ""}'${url}'`;
    const rtcm = isNow ? "/v1/rtcm/stream?" : `/v1/rtcm?time=${formatUtc(time)}&`;
    byId("rtcm").textContent =
      `${location.origin}${rtcm}${fields[0]}&${fields[1]}&version=3${needsKey ? "&key=YOUR_KEY" : ""}`;
    return grid;
  }
}
