/** One measured figure. The run fails when it is past a bound, which is its usual value with a margin for noise. */
export interface Figure {
  readonly name: string;
  readonly value: number;
  readonly unit: string;
  readonly atMost?: number;
  readonly atLeast?: number;
  /** What the figure should become, on the same side as its bound. It is printed, and fails nothing. */
  readonly goal?: number;
}

/** What each `*.bench.ts` file in this folder exports. */
export interface Benchmark {
  run(): Promise<Figure[]>;
}
