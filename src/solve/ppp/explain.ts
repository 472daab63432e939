import { DEG_PER_RAD, NS_PER_METER } from "../../gnss/constants.ts";
import type { Measurement } from "./measurements.ts";

export interface Explanation {
  readonly heading: string;
  /** In metres: each term's share of the code, and of the phase. NaN where it has none. */
  readonly rows: readonly (readonly [term: string, codeM: number, phaseM: number])[];
}

/** What a solution adds to the model for one satellite. */
export interface Estimates {
  readonly clockNs: number;
  readonly systemBiasNs: number | null;
  readonly wetDelayM?: number;
  readonly ionosphereErrorM?: number;
  readonly rangeErrorM?: number;
}

/** The chain from one satellite's observation to its residual. The rows after the first sum to the first. */
export function explain(measurement: Measurement, estimates: Estimates, orbits: string): Explanation {
  const { signal, terms, satellite, ionosphere, bias, windUpM } = measurement;
  const { clockNs, systemBiasNs, wetDelayM, ionosphereErrorM, rangeErrorM } = estimates;
  const both = (term: string, valueM: number | undefined): Explanation["rows"] =>
    valueM === undefined ? [] : [[term, valueM, valueM]];
  const opposite = (term: string, valueM: number | undefined): Explanation["rows"] =>
    valueM === undefined || signal.codes.second ? [] : [[term, valueM, -valueM]];
  const modelled: Explanation["rows"] = [
    ...both("geometric range", terms.geometricM),
    ...both("Earth rotation (Sagnac)", terms.sagnacM),
    ...both("satellite clock, with relativity", terms.satelliteClockM),
    ["satellite code bias", bias.biasM, Number.NaN],
    ...both("satellite antenna pattern", terms.satelliteAntennaM),
    ...both("gravitational delay", terms.gravitationalM),
    ...opposite(`ionosphere (${ionosphere.source})`, ionosphere.delayM),
    ...both("troposphere", terms.troposphereM),
    ...both("solid Earth tide", terms.tideM),
    ...both("receiver antenna", terms.receiverAntennaM),
    ["phase wind-up", Number.NaN, windUpM],
    ...both("estimated receiver clock", clockNs / NS_PER_METER),
    ...both(
      "estimated Galileo bias",
      signal.id[0] === "E" && systemBiasNs !== null ? systemBiasNs / NS_PER_METER : undefined,
    ),
    ...both("estimated wet delay", wetDelayM === undefined ? undefined : wetDelayM * terms.wetMapping),
    ...opposite("estimated ionosphere error", ionosphereErrorM),
    ...both("estimated orbit and clock error", rangeErrorM),
  ];
  const restM = (observedM: number, column: 1 | 2): number =>
    modelled.reduce((left, row) => left - (row[column] || 0), observedM);
  const { first, second } = signal.codes;
  const kind = orbits === "corrected" && !satellite.isCorrected ? "broadcast" : orbits;
  const facts = [
    second ? `${first}+${second}` : first,
    `azimuth ${(terms.azimuthRad * DEG_PER_RAD).toFixed(1)}°`,
    `elevation ${(terms.elevationRad * DEG_PER_RAD).toFixed(1)}°`,
    `${kind} orbit and clock${satellite.issue === undefined ? "" : ` of issue ${satellite.issue}`}`,
    `their sigma ${measurement.rangeSigmaM.toFixed(2)} m`,
  ];
  return {
    heading: facts.join(", "),
    rows: [
      ["observed", signal.rangeM, signal.phaseM],
      ...modelled,
      ["residual, and the phase's ambiguity", restM(signal.rangeM, 1), restM(signal.phaseM, 2)],
    ],
  };
}
