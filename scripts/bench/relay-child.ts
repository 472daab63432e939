// The `slantwise` command in a process of its own, which tells its parent what it has used when asked.
export interface Usage {
  readonly cpuS: number;
  readonly residentMb: number;
}

process.on("message", () => {
  const { user, system } = process.cpuUsage();
  const usage: Usage = { cpuS: (user + system) / 1e6, residentMb: process.memoryUsage.rss() / 1e6 };
  process.send?.(usage);
});
process.channel?.unref();
await import("../../src/cli/main.ts");
