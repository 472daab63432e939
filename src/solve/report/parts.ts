// What the HTML pages have in common.
import { html, type Markup } from "./markup.ts";
import { STYLE } from "./style.ts";

/** A plot cannot show more points than this. */
const MAX_PLOTTED = 1500;

export const decimals = (value: number, count = 2): string => (Number.isFinite(value) ? value.toFixed(count) : "–");

export function thinned(values: readonly number[]): number[] {
  const stride = Math.ceil(values.length / MAX_PLOTTED);
  return values.filter((_, index) => index % stride === 0);
}

export function table(
  title: string,
  header: readonly string[],
  rows: readonly [Markup | string, ...string[]][],
): Markup {
  const body = rows.map(
    ([name, ...cells]) => html`<tr><th>${name}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`,
  );
  return html`<figure><figcaption>${title}</figcaption><table>
<thead><tr>${header.map((name) => html`<th>${name}</th>`)}</tr></thead><tbody>${body}</tbody></table></figure>`;
}

export const section = (title: string, text: string, ...panels: (Markup | Markup[])[]): Markup =>
  html`<h2>${title}</h2><p>${text}</p><div class="panels">${panels}</div>`;

export function pageOf(title: string, body: Markup): string {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="content-security-policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,"><title>${title}</title><style>${STYLE}</style></head><body>
${body}
</body></html>
`.text;
}
