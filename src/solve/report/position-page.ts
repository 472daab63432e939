import { coordinatesOf } from "../../formats/positions/record.ts";
import type { Track } from "../../formats/positions/tracks.ts";
import { type Ecef, type Enu, Site } from "../../gnss/frames.ts";
import { median, quantile, summarise } from "../../gnss/statistics.ts";
import { formatUtc } from "../../gnss/time.ts";
import { type Axis, chart } from "./chart.ts";
import { html } from "./markup.ts";
import { decimals, pageOf, section, table, thinned } from "./parts.ts";

const AXES = ["east", "north", "up"] as const;
/** Beyond this from its middle, a receiver has moved, and its offsets are not errors. */
const STATIC_WITHIN_SIGMAS = 5;

/** A track's offsets from a known position or, without one, from its median. */
export function offsetsOf({ records }: Pick<Track, "records">, referenceM?: Ecef): { origin: Site; offsetsM: Enu[] } {
  const middle = (axis: keyof Ecef): number => median(records.map(({ markerM }) => markerM[axis]));
  const origin = Site.fromEcef(referenceM ?? { x: middle("x"), y: middle("y"), z: middle("z") });
  return { origin, offsetsM: records.map(({ markerM }) => origin.offsetTo(markerM)) };
}

/** A track and its errors as one HTML page, with no script and nothing to fetch. */
export function positionPage(track: Track, settings: string, referenceM?: Ecef): string {
  const { name, records, notes } = track;
  const { origin, offsetsM } = offsetsOf(track, referenceM);
  const start = records[0].time;
  const isLong = records[records.length - 1].time - start > 3 * 3600;
  const x: Axis = isLong ? { label: "hours from the start", scale: "hours" } : { label: "minutes from the start" };
  const elapsed = thinned(records.map(({ time }) => (time - start) / (isLong ? 3600 : 60)));
  const along = (axis: keyof Enu): number[] => offsetsM.map((offsetM) => offsetM[axis]);
  const sigmasM = (axis: keyof Enu): number[] => records.map(({ sigmaM }) => sigmaM[axis]);
  const normalised = (axis: keyof Enu): number[] =>
    sigmasM(axis).map((sigmaM, at) => Math.abs(offsetsM[at][axis] / sigmaM));
  const hasMoved = !referenceM && AXES.some((axis) => quantile(normalised(axis), 0.9) > STATIC_WITHIN_SIGMAS);

  const rows = AXES.map((axis): [string, ...string[]] => {
    const { mean, rms } = summarise(along(axis));
    const within = normalised(axis).filter((sigmas) => sigmas <= 2).length / records.length;
    const errors = [mean, rms, quantile(along(axis).map(Math.abs), 0.95)].map((valueM) => decimals(valueM, 3));
    const sigma = decimals(median(sigmasM(axis)), 3);
    return hasMoved ? [axis, sigma] : [axis, sigma, ...errors, decimals(100 * within, 0)];
  });
  const header = ["m", "median σ", ...(hasMoved ? [] : ["mean", "RMS", "95% within", "within 2σ, %"])];
  const series = AXES.map((axis) => {
    const band = (sign: number): number[] => thinned(sigmasM(axis).map((sigmaM) => 2 * sign * sigmaM));
    const lines = [
      ...[1, ...(hasMoved ? [] : [-1])].map((sign) => ({ name: "sigma", x: elapsed, y: band(sign) })),
      ...(hasMoved ? [] : [{ name: axis, x: elapsed, y: thinned(along(axis)) }]),
    ];
    return chart({ title: `${axis[0].toUpperCase()}${axis.slice(1)}`, lines, x, y: { label: "m" }, wide: true });
  });
  const plan = chart({
    title: "From above",
    lines: [{ name: "track", x: thinned(along("east")), y: thinned(along("north")) }],
    x: { label: "east, m" },
    y: { label: "north, m" },
    square: true,
  });
  const counts = { name: "track", x: elapsed, y: thinned(records.map(({ satellites }) => satellites.length)) };
  const { lat, lon, height } = coordinatesOf(origin.positionM);
  const from = `${referenceM ? "the given reference" : "the median position"}, ${lat.toFixed(8)}°, ${lon.toFixed(8)}°, ${height.toFixed(3)} m`;
  const errorsText = hasMoved
    ? "The receiver moved, so its errors are unknown. The lines are twice the stated sigma."
    : `${referenceM ? "Each error" : "With no reference, this is the scatter, which hides a constant error. Each offset"} is drawn between twice its stated sigma.`;
  return pageOf(
    `${name}: position`,
    html`<h1>${name}: position</h1>
<p>${formatUtc(start)} to ${formatUtc(records[records.length - 1].time)}, ${records.length} epochs: ${settings}. Made by Slantwise.</p>
<ul>${notes.map((note) => html`<li>${note}</li>`)}</ul>
${section("Track", `Metres from ${from}, in ITRF.`, plan, table("", header, rows))}
${section("Errors", errorsText, series)}
${section("Satellites", "", chart({ title: "Used", lines: [counts], x, y: { label: "", scale: "from-zero" }, wide: true }))}`,
  );
}
