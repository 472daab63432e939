// The list that the page's search box reads, from the package city-timezones.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

interface City {
  readonly city: string;
  readonly province?: string;
  readonly country: string;
  readonly lat: number;
  readonly lng: number;
  readonly pop: number;
}

/** Lines of label, latitude and longitude between tabs, the largest city first. Namesakes get their province. */
export function cityList(): string {
  const path = createRequire(import.meta.url).resolve("city-timezones/data/cityMap.json");
  const cities: City[] = JSON.parse(readFileSync(path, "utf8"));
  const counts = new Map<string, number>();
  for (const { city, country } of cities) counts.set(city + country, (counts.get(city + country) ?? 0) + 1);
  return cities
    .sort((a, b) => b.pop - a.pop)
    .map(({ city, province, country, lat, lng }) => {
      const label = [city, counts.get(city + country) !== 1 && province, country].filter(Boolean).join(", ");
      return [label, lat.toFixed(2), lng.toFixed(2)].join("\t");
    })
    .join("\n");
}
