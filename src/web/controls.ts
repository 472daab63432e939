// The settings that a link carries: the map's layer, and the receiver's mask, mode and systems.
import { SETTINGS, type Settings } from "./address.ts";
import { byId, html } from "./dom.ts";

const control = (name: string): HTMLInputElement | HTMLSelectElement => byId(name);
const defaultOf = (element: HTMLInputElement | HTMLSelectElement): string =>
  element instanceof HTMLSelectElement ? element.options[0].value : element.defaultValue;

/** In degrees, with either decimal mark. NaN unless from 0 to 90. */
export function parseMask(text: string): number {
  const maskDeg = Number(/^\s*(\d+(?:[.,]\d*)?)\s*°?\s*$/.exec(text)?.[1].replace(",", "."));
  return maskDeg <= 90 ? maskDeg : Number.NaN;
}

/** Those that differ from their defaults. */
export function chosenSettings(): Settings {
  const chosen = SETTINGS.filter((name) => control(name).value !== defaultOf(control(name)));
  return Object.fromEntries(chosen.map((name) => [name, control(name).value]));
}

/** Sets every control, and returns a sentence for each value that it does not have. */
export function applySettings(settings: Settings): string[] {
  return SETTINGS.flatMap((name) => {
    const [element, wanted] = [control(name), settings[name]];
    element.value = wanted ?? defaultOf(element);
    if (name === "systems" && element.value === "" && /^[GECRJIS]{1,7}$/.test(wanted ?? "")) {
      element.append(html("option", { value: `${wanted}` }, [...`${wanted}`].join(" + ")));
      element.value = `${wanted}`;
    }
    if (name === "mask" ? parseMask(element.value) >= 0 : element.value !== "") return [];
    element.value = defaultOf(element);
    return `The link's ${name}, “${wanted}”, is not valid. The page has its default instead.`;
  });
}
