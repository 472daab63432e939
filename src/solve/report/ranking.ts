// Which model did best, by a figure that the receiver's own delay does not affect.
import { summarise } from "../../gnss/statistics.ts";
import type { Comparison } from "./comparison.ts";

export interface Findings {
  /** The finding, in a sentence. */
  readonly headline: string;
  readonly details: readonly string[];
  /** Steadiest first: the standard deviation of each fixed clock about the reference. Empty with no true reference. */
  readonly ranking: readonly { readonly model: string; readonly deviationNs: number }[];
}

/** The ionosphere changes over hours; in less, every model's error is nearly a constant. */
const LEAST_SPAN_S = 3 * 3600;
/** Two models this close could swap places on another day. */
const TIE_SHARE = 0.1;

const nameOf = (model: string): string => (model === "none" ? "no correction" : model);
const ns = (value: number): string => `${value.toFixed(2)} ns`;

/** Over the epochs that all the models solved, so that none gains by missing the hard ones. */
function rank(data: Comparison, models: readonly string[]): { ranking: Findings["ranking"]; shared: number[] } {
  const errors = models.map((model) => data.errorsNs(model, "fixed"));
  const shared = [...data.times.keys()].filter((at) => errors.every((each) => !Number.isNaN(each[at])));
  const ranking = models.map((model, index) => ({
    model,
    deviationNs: summarise(shared.map((at) => errors[index][at])).deviation,
  }));
  return { ranking: ranking.sort((a, b) => a.deviationNs - b.deviationNs), shared };
}

function unranked(headline: string, ...details: string[]): Findings {
  return { headline, details, ranking: [] };
}

export function findingsOf(data: Comparison): Findings {
  const { reference, models, times } = data;
  if (reference !== null && reference !== "dual") {
    return unranked(
      "These data cannot tell which model is best.",
      "That takes a second frequency, or a precise clock of this station, as a reference.",
      ...(models.length > 1 ? [`The figures below show only how far each model is from ${reference}.`] : []),
    );
  }
  const { ranking, shared } = rank(
    data,
    models.filter((model) => model !== reference),
  );
  const [best, ...rest] = ranking.filter(({ model }) => model !== "dual");
  if (!best) return unranked("There is no single-frequency model to compare.");
  if (shared.length < 2) return unranked("The models cannot be ranked, for they share too few epochs.");
  const truth = reference === null ? "the precise station clock" : "the dual-frequency clock";
  const ties = rest
    .filter(({ deviationNs }) => deviationNs <= (1 + TIE_SHARE) * best.deviationNs)
    .map(({ model }) => nameOf(model));
  const [none, dual] = ["none", "dual"].map((name) => ranking.find(({ model }) => model === name));
  const spanS = times[shared[shared.length - 1]] - times[shared[0]];
  const finding =
    best.model === "none"
      ? "No model made this clock steadier than it is uncorrected"
      : `The ${best.model} model gives the steadiest single-frequency clock`;
  const lead = rest.length > 0 ? finding : `With ${nameOf(best.model)}, the only choice compared`;
  const against = none && none !== best ? `, against ${ns(none.deviationNs)} with no correction` : "";
  const details = [
    ties.length > 0 && `It is about as steady with ${ties.join(" or ")}.`,
    dual && `On two frequencies it varies by ${ns(dual.deviationNs)}.`,
    spanS < LEAST_SPAN_S &&
      `The data span only ${Math.round(spanS / 60)} minutes, too few to rely on this: compare a whole day.`,
    `The figure is a standard deviation, over the ${shared.length} epochs that every model solved. The mean and the RMS cannot rank models, since they include the receiver's own delay, which may cancel a model's error by chance.`,
  ];
  return {
    headline: `${lead}: it varies by ${ns(best.deviationNs)} about ${truth}${against}.`,
    details: details.flatMap((detail) => detail || []),
    ranking,
  };
}
