import { Command } from "commander";
import { vi } from "vitest";

/** Runs a command in this process: `{ out, err, rows }`, with CSV output as objects. A failure rejects. */
export async function slantwise(...args) {
  const printed = { log: [], error: [] };
  const spies = ["log", "error"].map((name) =>
    vi.spyOn(console, name).mockImplementation((text) => printed[name].push(text)),
  );
  try {
    const program = new Command().exitOverride().configureOutput({ writeErr: () => {} });
    (await import(`../../src/cli/commands/${args[0]}.ts`)).register(program);
    await program.parseAsync(args.map(String), { from: "user" });
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  const out = printed.log.join("\n");
  const [header, ...lines] = out.split("\n").map((line) => line.split(","));
  const cellValue = (cell) => (cell !== "" && Number.isFinite(Number(cell)) ? Number(cell) : cell);
  const rows = lines.map((cells) => Object.fromEntries(cells.map((cell, index) => [header[index], cellValue(cell)])));
  return { out, err: printed.error.join("\n"), rows };
}
