import { Presets, SingleBar } from "cli-progress";

/** A progress bar on standard error. Where that is no terminal, it prints a line every few seconds. */
export class Progress {
  private readonly bar: SingleBar;

  constructor(label: string) {
    this.bar = new SingleBar(
      {
        format: `${label.padEnd(8)} {bar} {percentage}% {detail}`,
        stream: process.stderr,
        barsize: 30,
        noTTYOutput: true,
        notTTYSchedule: 5000,
        // The bar would otherwise take over the signals, and leave the terminal without line wrap if killed.
        gracefulExit: false,
        linewrap: true,
      },
      Presets.legacy,
    );
    this.bar.start(1, 0, { detail: "" });
  }

  update(share: number, detail: string): void {
    this.bar.update(share, { detail });
  }

  /** Prints a message above the bar. */
  interrupt(print: () => void): void {
    if (process.stderr.isTTY) process.stderr.write("\r\x1b[K");
    print();
  }

  stop(): void {
    this.bar.stop();
  }
}
