import { type ProblemHandler, reporterFor } from "./io/source.ts";
import type { OpenedFile } from "./open.ts";
import { CompactBody } from "./rinex/obs/compact-body.ts";
import { CompactText } from "./rinex/obs/compact-text.ts";
import { type Visitor, walk } from "./rinex/obs/walk.ts";

async function* expand(opened: OpenedFile, onProblem: ProblemHandler): AsyncGenerator<Uint8Array> {
  const report = reporterFor(opened.name, onProblem);
  const text = new CompactText();
  const copy = (bytes: Uint8Array): void => text.eventLine(bytes);
  const visitor: Visitor = {
    headerLine: copy,
    startBody(header, isCompact) {
      text.useHeader(header);
      return isCompact ? new CompactBody(header, text, report) : { line: copy, end: () => {} };
    },
  };
  for await (const _ of walk(opened, report, visitor)) yield text.take();
}

/** The same file with any Hatanaka compression undone, so that its chunks are plain RINEX. Others pass unchanged. */
export function unpacked(opened: OpenedFile, onProblem: ProblemHandler): OpenedFile {
  return opened.format === "crinex" ? { ...opened, format: "rinex-obs", chunks: expand(opened, onProblem) } : opened;
}
