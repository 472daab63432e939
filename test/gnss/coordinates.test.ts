import fc from "fast-check";
import { expect, test } from "vitest";
import { parseLatitude, parseLongitude, parsePlace } from "../../src/gnss/coordinates.ts";

test.each([
  ["50.8, 4.36", 50.8, 4.36],
  ["(50.8, 4.36)", 50.8, 4.36],
  ["geo:50.8,4.36", 50.8, 4.36],
  ["-33.9 151.2", -33.9, 151.2],
  ["−33.9;−70.6", -33.9, -70.6],
  ["50,8 4,36", 50.8, 4.36],
  ["50,8, 4,36", 50.8, 4.36],
  ["50,8 4", 50.8, 4],
  ["50,4", 50, 4],
  ["50,8° N, 4,36° E", 50.8, 4.36],
  ["33.9s 70.6w", -33.9, -70.6],
  ["33.9S70.6W", -33.9, -70.6],
  ["N50.8 E4.36", 50.8, 4.36],
  ["50N 4", 50, 4],
  ["4.36E, 50.8N", 50.8, 4.36],
  ["lng: 4.36, lat: 50.8", 50.8, 4.36],
  ['{"latitude": 50.8, "longitude": -4.36}', 50.8, -4.36],
  ["N 50° 48.500 E 004° 22.100", 50 + 48.5 / 60, 4 + 22.1 / 60],
  ["50 48 N 4 22 E", 50.8, 4 + 22 / 60],
  ["50 48 36 4 21 0", 50.81, 4.35],
  [`50°48'36"N 4°21'W`, 50.81, -4.35],
  ["50d48m36sS 4d21mW", -50.81, -4.35],
  ["50:48:36 north 4:21 west", 50.81, -4.35],
  ["-0°30′ 10°", -0.5, 10],
])("%s is a place", (text, latDeg, lonDeg) => {
  expect(parsePlace(text)).toEqual({ latDeg: expect.closeTo(latDeg, 9), lonDeg: expect.closeTo(lonDeg, 9) });
});

test.each(["", "50.8", "1, 2, 3", "50 4 20", "New York", "London", "50,8,4,36"])("%j is not two angles", (text) => {
  expect(parsePlace(text)).toBeNull();
});

test.each([
  ["95, 4", "a latitude is from -90 to 90, not 95"],
  ["50N 4N", "a longitude is E or W, not N"],
  ["50°61'N 4E", "below 60"],
  ["-50N 4E", "both negative and N"],
  ["50, 400", "a longitude is from -180 to 360"],
])("%s is refused with its cause", (text, cause) => {
  expect(parsePlace(text).problem).toContain(cause);
});

test("one angle is read alone, and only on its own axis", () => {
  const lats = ["6,5", "40.7N", "S 33 54", " 1e-7 ", 50.8].map(parseLatitude);
  expect(lats).toEqual([6.5, 40.7, -33.9, 1e-7, 50.8].map((deg) => ({ deg })));
  expect(["74W", "-74 W", "4E", "286"].map(parseLongitude)).toEqual([-74, -74, 4, 286].map((deg) => ({ deg })));
  for (const text of ["74W", "", "NaN", "0x10", "4E1", "1,234.5", "5048.5N", Number.NaN])
    expect(parseLatitude(text), String(text)).toHaveProperty("problem");
});

test("any place reads back from each usual way to write it", () => {
  const styles = [
    (s, sign) => `${sign < 0 ? "-" : ""}${(s / 3600).toFixed(7)}`,
    (s, _, letter) => `${(s / 3600).toFixed(7).replace(".", ",")}° ${letter}`,
    (s, _, letter) => `${letter} ${Math.floor(s / 3600)}° ${((s % 3600) / 60).toFixed(5)}`,
    (s, _, letter) => `${Math.floor(s / 3600)} ${Math.floor(s / 60) % 60} ${s % 60} ${letter}`,
  ];
  const seconds = (mostDeg) => fc.integer({ min: -3600 * mostDeg, max: 3600 * mostDeg });
  const cases = [seconds(90), seconds(180), fc.constantFrom(...styles), fc.constantFrom(" ", ", ", "; ", "\t")];
  const property = fc.property(...cases, (latS, lonS, style, separator) => {
    const written = (s, letters) => style(Math.abs(s), Math.sign(s), letters[s < 0 ? 1 : 0]);
    expect(parsePlace(written(latS, "NS") + separator + written(lonS, "EW"))).toEqual({
      latDeg: expect.closeTo(latS / 3600, 6),
      lonDeg: expect.closeTo(lonS / 3600, 6),
    });
  });
  fc.assert(property, { seed: 26, numRuns: 300 });
});
