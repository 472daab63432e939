import { Markup } from "./markup.ts";

/** The models' colours are Okabe and Ito's, which colour-blind readers can tell apart. */
export const STYLE = new Markup(`
:root { color-scheme: light dark; --ink: #1b2430; --soft: #5b6675; --rule: #e1e5ea; --paper: #fff;
  --none: #98a1ad; --klobuchar: #e69f00; --ntcm: #56b4e9; --iri: #cc79a7; --ionex: #009e73;
  --tomography: #d55e00; --dual: #0072b2; --fixed: var(--ink); --mobile: var(--soft);
  --east: #0072b2; --north: #009e73; --up: #d55e00; --sigma: #98a1ad; --track: #0072b2; }
@media (prefers-color-scheme: dark) { :root { --ink: #e6eaef; --soft: #9aa5b3; --rule: #2b333e; --paper: #12161c; } }
body { margin: 0 auto; padding: 24px; max-width: 1080px; font: 15px/1.5 system-ui, sans-serif;
  color: var(--ink); background: var(--paper); }
h1 { margin: 0; } h2 { margin: 36px 0 4px; font-size: 20px; }
p, li, figcaption span { color: var(--soft); } p { margin: 4px 0 12px; max-width: 90ch; }
.legend { position: sticky; top: 0; padding: 8px 0; background: var(--paper); border-bottom: 1px solid var(--rule); }
.legend { z-index: 1; display: flex; flex-wrap: wrap; gap: 0 18px; }
.model { white-space: nowrap; }
.model i { display: inline-block; width: 18px; height: 4px; margin: 0 6px 3px 0; border-radius: 2px; }
.panels { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)); gap: 16px 20px; }
figure { margin: 0; overflow-x: auto; break-inside: avoid; } .wide { grid-column: 1 / -1; }
figcaption { font-weight: 600; } figcaption span { font-weight: 400; }
.plot { padding: 10px 20px 42px; font-size: 13px; } .plot > svg { display: block; width: 100%; height: 230px; }
.square .plot > svg { height: auto; aspect-ratio: 1; }
svg { overflow: visible; } svg line { stroke: var(--rule); }
svg text { font-size: 13px; fill: var(--soft); text-anchor: middle; }
svg .row { text-anchor: end; dominant-baseline: middle; }
svg path { fill: none; stroke-width: 1.3; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
svg g:hover path { stroke-width: 3; }
svg g .dots { stroke-width: 5; stroke-linecap: round; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px; }
th, td { padding: 3px 6px; text-align: right; border-bottom: 1px solid var(--rule); }
th:first-child { text-align: left; } tbody th { font-weight: 400; }
figure th:first-child { position: sticky; left: 0; background: var(--paper); }
.panels > div { min-width: 0; } details { margin-top: 16px; } summary { padding: 8px 0; color: var(--soft); cursor: pointer; }
.findings { margin: 16px 0; padding: 4px 16px 12px; border: 1px solid var(--rule); border-radius: 8px; }
.findings h2, .findings p { margin: 12px 0 8px; } .findings th, .findings td { border: 0; white-space: nowrap; }
.findings td:last-child { width: 100%; } .findings b { display: block; height: 12px; border-radius: 2px; }
@media (max-width: 560px) { body { padding: 12px; } h1 { font-size: 22px; } .findings h2 { font-size: 17px; }
  svg .spare { display: none; } .plot > svg { height: 190px; } table { font-size: 13px; } th, td { padding: 3px 4px; } }
`);
