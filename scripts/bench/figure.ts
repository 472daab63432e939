/** One measured figure. With a bound, the benchmark run fails when the figure is past it. */
export interface Figure {
  readonly name: string;
  readonly value: number;
  readonly unit: string;
  readonly atMost?: number;
  readonly atLeast?: number;
}

/** What each `*.bench.ts` file in this folder exports. */
export interface Benchmark {
  run(): Promise<Figure[]>;
}
