import type { Corrections, SatelliteCorrection } from "../corrections/answer.ts";
import type { Evaluator } from "../corrections/evaluator.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { type Place, Site } from "../gnss/frames.ts";
import { formatUtc, type GpsTime } from "../gnss/time.ts";
import type { TimingMode } from "../timing/solution/geometry.ts";
import { byId, type Child, html, table } from "./dom.ts";
import { profilePlot, skyPlot } from "./plots.ts";

/** The form's fields, named as the API names them. */
const FIELDS = ["lat", "lon", "mask", "mode", "systems"] as const;
const SOURCE_NAMES = { tomography: "tomography", ionex: "the global map", ntcm: "NTCM-G", klobuchar: "Klobuchar" };
const COPIED_MS = 1500;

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

  constructor(onChange: () => void) {
    this.form.addEventListener("input", onChange);
    this.form.addEventListener("submit", (event) => event.preventDefault());
    byId("copy").addEventListener("click", () => this.copyCommand());
  }

  /** Null while a field is empty or out of range. */
  get place(): Place | null {
    return this.form.checkValidity()
      ? { latDeg: input("lat").valueAsNumber, lonDeg: input("lon").valueAsNumber }
      : null;
  }

  moveTo({ latDeg, lonDeg }: Place): void {
    input("lat").valueAsNumber = Number(latDeg.toFixed(2));
    input("lon").valueAsNumber = Number(lonDeg.toFixed(2));
  }

  show(evaluator: Evaluator, time: GpsTime, needsKey: boolean): void {
    const { place } = this;
    if (!place) {
      for (const id of ["timing", "klobuchar", "sky", "profile", "curl", "satellites"]) byId(id).replaceChildren();
      byId("source").textContent =
        "Give a latitude from −90 to 90, a longitude from −180 to 360 and a mask from 0 to 90.";
      return;
    }
    const site = new Site({ latRad: place.latDeg * RAD_PER_DEG, lonRad: place.lonDeg * RAD_PER_DEG, heightM: 0 });
    const [mode, systems] = [input("mode").value as TimingMode, input("systems").value];
    const query = { site, time, mode, systems, maskDeg: input("mask").valueAsNumber };
    const answer = evaluator.corrections(query);
    const { ionosphere, grid } = evaluator;
    const vertical = ionosphere.verticalTec(site.latRad, site.lonRad, time);
    const profile =
      vertical.source === "tomography" && ionosphere.voxels?.densityProfile(site.latRad, site.lonRad, time);
    const overhead = `Overhead: ${vertical.tecu.toFixed(1)} ± ${vertical.sigmaTecu.toFixed(1)} TECU.`;
    const typical = grid?.klobuchar ? "" : " Klobuchar has typical coefficients: none were received.";

    byId("timing").replaceChildren(...timingFigure(answer));
    byId("klobuchar").replaceChildren(...timingFigure(evaluator.klobucharOnly.corrections(query)));
    byId("source").textContent = `${overhead} ${sourceNote(answer)}${typical}`;
    byId("sky").replaceChildren(...skyPlot(answer.satellites));
    byId("profile").replaceChildren(...profilePlot(profile || null));
    byId("satellites-title").textContent = `Satellites (${answer.satellites.length})`;
    const header = ["Satellite", "Azimuth", "Elevation", "Delay, m", "Source"];
    byId("satellites").replaceChildren(table(header, answer.satellites.map(satelliteRow)));
    const fields = FIELDS.map((name) => `${name}=${encodeURIComponent(input(name).value)}`);
    const region = encodeURIComponent(grid?.region ?? "").replaceAll("'", "%27");
    const url = `${location.origin}/v1/corrections?${fields.join("&")}&region=${region}&time=${formatUtc(time)}`;
    byId("curl").textContent = `curl ${needsKey ? '-H "Authorization: Bearer $SLANTWISE_API_KEY" ' : ""}'${url}'`;
  }

  /** Where the clipboard is closed to the page, the line is left selected. */
  private async copyCommand(): Promise<void> {
    const [line, button] = [byId("curl"), byId("copy")];
    try {
      await navigator.clipboard.writeText(line.textContent ?? "");
      button.textContent = "Copied";
      setTimeout(() => button.replaceChildren("Copy"), COPIED_MS);
    } catch {
      getSelection()?.selectAllChildren(line);
    }
  }
}
