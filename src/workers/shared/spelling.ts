/** What other APIs and people call our fields and options, in lower case and without separators. The last match wins. */
const OTHER_NAMES: Readonly<Record<string, RegExp>> = {
  region: /^(cent(er|re))$/,
  position: /^(lat\w*|lon\w*|lng|coord\w*|location|place)$/,
  "south, north, west and east": /^(bbox|bounds|box|area|cent(er|re)|(min|max)l(at|on|ng))$/,
  lat: /^(y|phi|geolat|gpslat\w*)$/,
  lon: /^(x|lng|lambda|geolon|gpslon\w*)$/,
  height: /^(z|h|alt\w*|elev\w*|hgt|ht|hae|ellip\w*)$/,
  "lat and lon": /^(cent(er|re)|latl(o|n|on)g?|lonlat|lnglat|coord\w*|loc|location|pos|position|place|point|near|ll)$/,
  ecef: /^(xyz)$/,
  time: /^(t|ts|at|when|date\w*|epoch|utc|timestamp|unix\w*)$/,
  tow: /^(sow|itow|gpstow|gpssec\w*)$/,
  week: /^(wn|gpsweek)$/,
  from: /^(start\w*|begin|since|time|date)$/,
  to: /^(end\w*|stop|until)$/,
  satellites: /^(svs?|svids?|prns?|ids?)$/,
  id: /^(sv|svid|prn|sat\w*|name)$/,
  azimuth: /^(bearing)$/,
  elevation: /^(alt\w*)$/,
  systems: /^(gnss|const\w*)$/,
  signal: /^(freq\w*|band|carrier)$/,
  mask: /^(cutoff|el(ev)?(ation)?(mask|cutoff)|minel\w*)$/,
  step: /^(res|resolution|interval|spacing)$/,
  interval: /^(step)$/,
  pseudorange: /^(pr|range|code)$/,
  format: /^(fmt|output|type)$/,
};

/** Those of the `known` names that `typed` is another word for, as in "lat and lon". */
export function ourNameFor(typed: string, known: readonly string[]): string | undefined {
  const bare = typed.toLowerCase().replace(/[\s_-]/g, "");
  const isKnown = (names: string): boolean => names.split(/, | and /).every((name) => known.includes(name));
  return Object.keys(OTHER_NAMES).findLast((names) => OTHER_NAMES[names].test(bare) && isKnown(names));
}

/** Levenshtein's. */
function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

/** What to say of a field that is not among the `known`: the one that it is close to, or all of them. */
export function spellingAdvice(typed: string, known: readonly string[]): string {
  const lower = typed.toLowerCase();
  const distances = known.map((name) => {
    const isShortened = lower.length >= 2 && (lower.startsWith(name) || name.startsWith(lower.replace(/s$/, "")));
    return isShortened ? 0.5 : editDistance(lower, name.toLowerCase());
  });
  const least = Math.min(...distances);
  if (least <= (lower.length > 4 ? 2 : 1)) return `did you mean ${known[distances.indexOf(least)]}?`;
  return known.length > 0 ? `the fields are ${known.join(", ")}` : "there are none here";
}
