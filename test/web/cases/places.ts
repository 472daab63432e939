// Choosing a place, and links that keep it.
import { expect, test } from "vitest";
import { eventually, expectPanelToMatchApi, expectView, fieldOf, picture, placeOf, shown } from "../browser.ts";

async function search(page, text) {
  await page.fill("#search", text);
  await page.keyboard.press("Enter");
}
const near = (...values) => values.map((value) => expect.closeTo(value, 1));
/** Follows a link in the open page. */
const follow = (page, hash) => page.evaluate((to) => location.assign(to), hash);

export function placeCases({ open, device, deviceName }) {
  test("the fields read decimal commas and hemispheres, and say what is wrong with other text", async () => {
    const page = await open();
    for (const [lat, lon, wanted] of [
      ["6,5", "3,4", "lat=6.5&lon=3.4&"],
      ["40.7N", "74W", "lat=40.7&lon=-74&"],
    ]) {
      for (const [field, text] of [
        ["#lat", lat],
        ["#lon", lon],
      ]) {
        await page.fill(field, "");
        await page.keyboard.type(text);
      }
      await shown(page, "#curl", wanted);
    }
    await page.fill("#mask", "7,5");
    await shown(page, "#curl", "mask=7.5&");
    await expectPanelToMatchApi(page);
    await page.fill("#lat", "95");
    await shown(page, "#place-note", "A latitude is from -90 to 90, not 95.");
    expect(await page.textContent("#timing")).toBe("");
  });

  test("the search box finds coordinates and cities as people write them, or says what is wrong", async () => {
    const page = await open();
    const places = {
      "50,8° N, 4,36° E": [50.8, 4.36],
      "New York City": [40.71, -74.01],
      "N 50° 48.500 E 004° 22.100": [50.81, 4.37],
      "London, England": [51.51, -0.13],
      "50 48 N 4 22 E": [50.8, 4.37],
      Łódź: [51.77, 19.47],
      "(50.8, 4.36)": [50.8, 4.36],
      Wien: [48.21, 16.37],
    };
    for (const [text, place] of Object.entries(places)) {
      await search(page, text);
      await eventually(() => placeOf(page)).toEqual(near(...place));
    }
    const notes = {
      "95, 4": "not 95",
      "50.8": "is not a latitude and a longitude",
      Nowhereton: "Found no “Nowhereton”",
    };
    for (const [text, note] of Object.entries(notes)) {
      await search(page, text);
      await shown(page, "#search-note", note);
    }
    expect(await placeOf(page)).toEqual(near(...places.Wien));
  });

  test("a double click only zooms, and a receiver that is moved loses its city's name", async () => {
    const page = await open();
    await page.fill("#search", "tashk");
    await shown(page, "#matches li", "Tashkent, Uzbekistan");
    await picture(page, `search-${deviceName}`);
    await page.locator("#matches li").first()[device.hasTouch ? "tap" : "click"]();
    await shown(page, "#meaning", "In Tashkent");
    await expectView(page, 41.26, 69.22, 6);
    const { x, y, width, height } = await page.locator("#map").boundingBox();
    const point = [x + 0.7 * width, y + 0.6 * height];
    const clicks = async (...counts) => {
      await page.mouse.move(...point);
      for (const clickCount of counts) {
        await page.mouse.down({ clickCount });
        await page.mouse.up({ clickCount });
      }
    };
    const expectTashkent = async (zoom) => {
      await expectView(page, null, null, zoom);
      expect([await placeOf(page), await page.inputValue("#search")]).toEqual([[41.26, 69.22], "Tashkent, Uzbekistan"]);
      await shown(page, "#meaning", "In Tashkent");
    };
    await clicks(1, 2);
    await expectTashkent(12);

    await clicks(1);
    await shown(page, "#meaning", /^Here/);
    expect(await page.inputValue("#search")).toBe("");
    // The second click of a slow double click takes the move back.
    await clicks(2);
    await expectTashkent(24);
    await page.fill("#lat", "40");
    expect(await page.inputValue("#search")).toBe("");
  });

  test("the sentence gives the API's figures, names the region, and says when it is a forecast", async () => {
    const page = await open("/#lat=38&lon=72");
    const { timing } = await expectPanelToMatchApi(page);
    const sentence = await page.textContent("#meaning");
    const [[sizeM, sizeNs], [, sigmaNs]] = [...sentence.matchAll(/([\d.]+) m \(([\d.]+) ns\)/g)].map((match) =>
      match.slice(1).map(Number),
    );
    expect([sizeNs / timing.correctionNs, sizeM / (0.2998 * timing.correctionNs), sigmaNs / timing.sigmaNs]).toEqual(
      Array(3).fill(expect.closeTo(1, 0.9)),
    );
    expect(sentence).toMatch(/The answer comes .*of Central Asia.*, made from simulated data/);
    await follow(page, "#lat=38&lon=72&time=2024-03-20T12:00Z");
    await shown(page, "#meaning", /is forecast to put .* The forecast comes /);
    await follow(page, "#lat=45S&lon=120W");
    await shown(page, "#meaning", /^Here.*the stations' data do not cover this place/);
  });

  test("a link gives the same view and numbers in a new tab", async () => {
    const page = await open("/#lat=50.798&lon=4.359");
    const settings = { layer: "sigmaTecu", mode: "mobile", systems: "G" };
    for (const [name, value] of Object.entries(settings)) await page.selectOption(`#${name}`, value);
    await page.fill("#mask", "5");
    await page.focus("#slider");
    await page.keyboard.press("ArrowLeft");
    await eventually(() => ["time", "mask"].map((name) => fieldOf(page, name))).toEqual(["2024-03-20T11:15Z", "5"]);
    const again = await open(new URL(page.url()).hash.replace("#", "/#"));
    for (const part of ["#timing", "#curl", "#time"])
      expect(await again.textContent(part)).toBe(await page.textContent(part));
    expect([await again.inputValue("#layer"), await placeOf(again)]).toEqual(["sigmaTecu", [50.798, 4.359]]);
    expect((await expectPanelToMatchApi(again)).time).toBe("2024-03-20T11:15:00Z");
    expect(await again.isVisible("#notice")).toBe(false);
  });

  test("a link that cannot be followed gets a notice, until the user chooses anew", async () => {
    const page = await open("/#lat=95&lon=4");
    await shown(page, "#notice", "The link's place is not shown: a latitude is from -90 to 90, not 95.");
    const notices = {
      "time=2019-01-01T00:00Z": /no data for 2019-01-01 00:00 UTC.*nearest time that it has, 2024-03-20 11:0\d UTC/,
      "time=2030-01-01": /no data for 2030-01-01 00:00 UTC.*2024-03-20 14:\d\d UTC/,
      "time=nonsense": "“nonsense”, is not a time",
      "mode=flying&mask=91": /mask, “91”, is not valid.*mode, “flying”/,
    };
    for (const [fields, notice] of Object.entries(notices)) {
      await follow(page, `#lat=50&lon=15&${fields}`);
      await shown(page, "#notice", notice);
    }
    await page.click("#present");
    await page.locator("#notice").waitFor({ state: "hidden" });
    await follow(page, "#lat=50&lon=15&time=2024-03-20T11:17:30Z");
    await shown(page, "#time", "11:17:30 UTC");
  });

  test("my location is used if the browser gives it, is sent to no server, and has addresses to copy", async () => {
    const page = await open("/", { geolocation: { latitude: 41.88, longitude: -87.63 }, permissions: [] });
    await page.click("#locate");
    await shown(page, "#search-note", "does not let this page know");
    const urls = [];
    page.on("request", (request) => urls.push(request.url()));
    await page.context().grantPermissions(["geolocation", "clipboard-read", "clipboard-write"]);
    await page.click("#locate");
    await eventually(() => placeOf(page)).toEqual([41.88, -87.63]);
    expect(urls.join()).not.toContain("41.88");

    const copied = async (button) => {
      await page.click(button);
      await shown(page, button, "Copied");
      return page.evaluate(() => navigator.clipboard.readText());
    };
    expect(await copied("#copy")).toBe(await page.textContent("#curl"));
    const response = await fetch(await copied("#copy-rtcm"));
    expect([response.status, new Uint8Array(await response.arrayBuffer())[0]]).toEqual([200, 0xd3]);
  });
}
