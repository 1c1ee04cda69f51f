/** The pictures of a report, in SVG. */

import type { Position } from "../../geometry/shape.js";
import { Viewport } from "../../geometry/viewport.js";
import { type Markup, markup } from "../../values/markup.js";
import type { AuditRun } from "../runs.js";
import type { Sketch } from "./sketches.js";

export interface Marker {
  at: Position;
  severity: string;
  title: string;
  link?: string;
}

/** `stretch` is how much longer a unit of y is than one of x. */
export function mapFigure(
  { box, context, lines, areas }: Sketch,
  markers: Marker[],
  [width, height]: number[],
  stretch: number,
): Markup {
  const view = new Viewport(box, width, height, stretch);
  const dots = markers.map(({ at, severity, title, link }) => {
    const [x, y] = view.project(...at).map((value) => value.toFixed(1));
    const dot = markup`<circle class="${severity}" cx="${x}" cy="${y}" r="${link ? 5 : 7}"><title>${title}</title></circle>`;
    return link ? markup`<a href="#${link}">${dot}</a>` : dot;
  });
  return markup`<svg class="map" viewBox="0 0 ${width} ${height}" role="img" aria-label="Map">${areas.map(
    (rings) => markup`<path class="area" d="${rings.map((xy) => view.trace(xy))}"/>`,
  )}<path class="context" d="${context.map((xy) => view.trace(xy))}"/><path class="own" d="${[...lines, ...areas.flat()].map((xy) => view.trace(xy))}"/>${dots}</svg>`;
}

/** A bar for each run, oldest first. */
export function trendFigure(runs: AuditRun[]): Markup {
  const most = Math.max(1, ...runs.map(({ errors, warnings }) => errors + warnings));
  const step = Math.min(40, 900 / runs.length);
  const bars = runs.toReversed().map(({ run, started, status, scope, errors, warnings }, i) => {
    const bar = (kind: string, from: number, size: number): Markup | false =>
      size > 0 &&
      markup`<rect class="${kind}" x="${50 + i * step}" y="${110 - from - size}" width="${0.8 * step}" height="${size}"/>`;
    const [low, high] = [errors, warnings].map((count) => count && Math.max(2, (100 * count) / most));
    const title = `Run ${run} (${scope}), ${started.slice(0, 16).replace("T", " ")} UTC: ${status}; errors ${errors}, warnings ${warnings}`;
    const parts =
      status === "failed"
        ? bar("failed", 0, 100)
        : [
            bar("error", 0, low),
            bar("warning", low, high),
            bar("sound", 0, low + high > 0 || status === "running" ? 0 : 4),
          ];
    return markup`<g><title>${title}</title>${parts}</g>`;
  });
  const days = [...new Set([runs.at(-1), runs[0]].map((run) => run?.started.slice(0, 10)))].join(" to ");
  return markup`<svg class="trend" viewBox="0 0 960 135" role="img" aria-label="Findings of each run"><path class="context" d="M48 10V110H958"/>
<text x="42" y="16" text-anchor="end">${most}</text><text x="42" y="112" text-anchor="end">0</text><text x="50" y="128">${days}</text>${bars}</svg>`;
}
