// The tuned values that an operator can override. docs/reference/tuning.md says what each one changes.
import { SlantwiseError } from "../../errors.ts";
import { DEFAULT_TUNING, type Tuning } from "./tuning.ts";

interface Setting {
  /** Where it lies in `Tuning`; a field is found by its name. */
  readonly path: string;
  readonly least: number;
  readonly most: number;
  readonly meaning: string;
  /** From the setting's unit to that of `Tuning`. */
  readonly scale: number;
}

const setting = (path: string, least: number, most: number, meaning: string, scale = 1): Setting => ({
  path,
  least,
  most,
  meaning,
  scale,
});

export const SETTINGS = {
  maskDeg: setting("maskDeg", 0, 40, "The lowest elevation of a ray"),
  lowElevationDeg: setting("lowDeg", 0, 40, "The elevation below which a ray's noise grows steeply"),
  codeNoiseTecu: setting("codeNoiseTecu", 0.3, 30, "The error of five minutes of code at the zenith"),
  arcWalkTecu: setting("arcWalkTecu", 0.01, 1, "The random walk of an arc's offset in five minutes"),
  largeSigmaTecu: setting("fields.large.sigmaTecu", 0.2, 10, "The size of the large field"),
  largeMemoryMinutes: setting("fields.large.decayS", 15, 600, "The correlation time of the large field", 60),
  mediumSigmaTecu: setting("fields.medium.sigmaTecu", 0.05, 5, "The size of the medium field"),
  mediumLengthKm: setting("fields.medium.lengthM", 400, 3000, "The correlation length of the medium field", 1000),
  mapWeight: setting("mapWeight", 0, 1, "The prior weight of the global map"),
  levelSigmaTecu: setting("sigma.levelTecu", 0.1, 20, "The error of the absolute level, which is part of every sigma"),
};

/** Overrides of the defaults, as the configuration's `tuning` holds them. */
export type TuningSettings = { readonly [Name in keyof typeof SETTINGS]?: number };

export const rangeProblem = ({ least, most }: Setting): string => `must be a number from ${least} to ${most}`;
export const unknownProblem = (name: string): string =>
  `has no setting "${name}"; there are ${Object.keys(SETTINGS).join(", ")}`;

/** A copy of `tree` in which `change` has made the number at `path`, such as `fields.medium.lengthM`. */
export function withValue<Tree>(tree: Tree, path: string, change: (value: number) => number): Tree {
  const [key, ...rest] = path.split(".");
  const inner = (child: unknown): unknown =>
    rest.length > 0 ? withValue(child, rest.join("."), change) : change(child as number);
  if (Array.isArray(tree)) return tree.map((item) => (item.name === key ? inner(item) : item)) as Tree;
  return { ...tree, [key]: inner(tree[key as keyof Tree]) };
}

/**
 * The filter's tuning with these overrides. A wrong one throws a SlantwiseError that names it.
 * @example new Tomography(centre, kernels, tuningOf({ codeNoiseTecu: 6 }))
 */
export function tuningOf(settings: TuningSettings = {}): Tuning {
  if (typeof settings !== "object" || settings === null || Array.isArray(settings)) {
    throw new SlantwiseError("bad-input", "tuning must be an object of settings");
  }
  return Object.entries(settings).reduce<Tuning>((tuning, [name, value]) => {
    if (!Object.hasOwn(SETTINGS, name)) throw new SlantwiseError("bad-input", `tuning ${unknownProblem(name)}`);
    if (value === undefined) return tuning;
    const known = SETTINGS[name as keyof TuningSettings];
    if (typeof value !== "number" || !(value >= known.least && value <= known.most)) {
      throw new SlantwiseError("bad-input", `tuning.${name} ${rangeProblem(known)}`);
    }
    return withValue(tuning, known.path, () => value * known.scale);
  }, DEFAULT_TUNING);
}
