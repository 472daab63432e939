// The search box and the "My location" button.
import { parsePlace } from "../../gnss/coordinates.ts";
import type { Place } from "../../gnss/frames.ts";
import { byId, html } from "../dom.ts";
import { sentence } from "../words.ts";
import { type City, findCities, parseCities } from "./cities.ts";

const LOCATE_TIMEOUT_MS = 20_000;

/** A place, with how it was found. */
export interface FoundPlace extends Place {
  /** Of a city. */
  readonly name?: string;
  /** What the search box shows for it. */
  readonly label?: string;
}

export class PlaceSearch {
  private readonly box = byId<HTMLInputElement>("search");
  private readonly list = byId("matches");
  private cities: Promise<City[]> | undefined;
  private matches: readonly City[] = [];
  private active = 0;

  constructor(private readonly onFound: (place: FoundPlace) => void) {
    this.box.addEventListener("input", () => this.suggest());
    this.box.addEventListener("keydown", (event) => this.takeKey(event));
    this.box.addEventListener("blur", () => this.showMatches([]));
    // The box must keep the focus, or the list would close before the click.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
    byId("search-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.submit();
    });
    byId("locate").addEventListener("click", () => this.locate());
  }

  /** Keeps the box true to the receiver's place, however that was chosen. */
  showLabel(label = ""): void {
    this.box.value = label;
    this.showNote("");
  }

  private async lookUp(text: string): Promise<City[]> {
    if (!/\p{L}{2}/u.test(text)) return [];
    this.cities ??= fetch(this.box.dataset.cities ?? "").then(async (response) => {
      if (!response.ok) throw new Error(`HTTP ${response.status}`);
      return parseCities(await response.text());
    });
    try {
      return findCities(await this.cities, text);
    } catch {
      this.cities = undefined;
      return [];
    }
  }

  private async suggest(): Promise<void> {
    const text = this.box.value;
    this.showNote("");
    const matches = await this.lookUp(text);
    if (text === this.box.value && document.activeElement === this.box) this.showMatches(matches);
  }

  private async submit(): Promise<void> {
    const text = this.box.value;
    const place = parsePlace(text);
    if (place)
      return "problem" in place ? this.showNote(sentence(place.problem)) : this.choose({ ...place, label: text });
    const [city] = this.active > 0 ? this.matches.slice(this.active) : await this.lookUp(text);
    if (city) return this.choose(city);
    if (/\d/.test(text) || !/\p{L}{2}/u.test(text)) {
      return this.showNote(`“${text}” is not a latitude and a longitude, such as 50.8, 4.36 or 50°48'N 4°22'E.`);
    }
    const cause = this.cities ? `Found no “${text}”. Try a larger city, or` : "The list of cities did not load. Try";
    this.showNote(`${cause} a latitude and longitude such as 50.8, 4.36.`);
  }

  private takeKey(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") this.showMatches([]);
    if (!step || this.matches.length === 0) return;
    event.preventDefault();
    this.showMatches(this.matches, (this.active + step + this.matches.length) % this.matches.length);
  }

  private showMatches(matches: readonly City[], active = 0): void {
    [this.matches, this.active] = [matches, active];
    const options = matches.map((city, index) => {
      const option = html(
        "li",
        { id: `match-${index}`, role: "option", "aria-selected": String(index === active) },
        city.label,
      );
      option.addEventListener("click", () => this.choose(city));
      return option;
    });
    this.list.replaceChildren(...options);
    this.list.hidden = matches.length === 0;
    this.box.setAttribute("aria-expanded", String(matches.length > 0));
    this.box.setAttribute("aria-activedescendant", options[active]?.id ?? "");
  }

  private choose(place: FoundPlace): void {
    this.box.blur();
    this.showMatches([]);
    this.onFound(place);
  }

  private locate(): void {
    this.showNote("Asking the browser where you are…");
    navigator.geolocation.getCurrentPosition(
      ({ coords }) => {
        this.choose({ latDeg: coords.latitude, lonDeg: coords.longitude });
      },
      ({ code, PERMISSION_DENIED }) => {
        const cause = code === PERMISSION_DENIED ? "does not let this page know" : "could not find";
        this.showNote(`The browser ${cause} your location. Search for a city instead.`);
      },
      { timeout: LOCATE_TIMEOUT_MS },
    );
  }

  private showNote(text: string): void {
    byId("search-note").textContent = text;
  }
}
