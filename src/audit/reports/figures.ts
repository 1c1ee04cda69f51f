/** The pictures of a report, in SVG. */

import type { Path, Position } from "../../geometry/shape.js";
import { type Markup, markup } from "../../values/markup.js";
import type { AuditRun } from "../runs.js";
import type { Sketch } from "./sketches.js";

export interface Marker {
  at: Position;
  severity: string;
  title: string;
  link?: string;
}

/** Cuts a path off at the sides of a frame, one after another. What is outside then runs along them. */
function clip(points: Position[], low: number, high: number[]): Position[] {
  return [0, 1, 2, 3].reduce((path, side) => {
    const [axis, bound] = [side & 1, side < 2 ? low : high[side & 1]];
    const isIn = (point: Position): boolean => (side < 2 ? point[axis] >= bound : point[axis] <= bound);
    return path.flatMap((point, i) => {
      const last = path[Math.max(0, i - 1)];
      const share = (bound - last[axis]) / (point[axis] - last[axis]);
      const crossing: Position[] =
        isIn(last) === isIn(point)
          ? []
          : [[last[0] + share * (point[0] - last[0]), last[1] + share * (point[1] - last[1])]];
      return isIn(point) ? [...crossing, point] : crossing;
    });
  }, points);
}

/** `stretch` is how much longer a unit of y is than one of x. */
export function mapFigure(
  { box, context, lines, areas }: Sketch,
  markers: Marker[],
  [width, height]: number[],
  stretch: number,
): Markup {
  const scale = Math.min((width - 20) / (box[2] - box[0]), (height - 20) / (stretch * (box[3] - box[1])), 1e18);
  const project = (x: number, y: number): Position => [
    width / 2 + scale * (x - (box[0] + box[2]) / 2),
    height / 2 - scale * stretch * (y - (box[1] + box[3]) / 2),
  ];
  const trace = (xy: Path): string => {
    const points = clip(
      Array.from({ length: xy.length / 2 }, (_, i) => project(xy[2 * i], xy[2 * i + 1])),
      -10,
      [width + 10, height + 10],
    );
    const words = points
      .map((point) => point.map((value) => Number(value.toFixed(1))).join(" "))
      .filter((word, i, all) => word !== all[i - 1]);
    return words.length === 0 ? "" : `M${words.join(" ")}${words.length === 1 ? "h0" : ""}`;
  };
  const dots = markers.map(({ at, severity, title, link }) => {
    const [x, y] = project(...at).map((value) => value.toFixed(1));
    const dot = markup`<circle class="${severity}" cx="${x}" cy="${y}" r="${link ? 5 : 7}"><title>${title}</title></circle>`;
    return link ? markup`<a href="#${link}">${dot}</a>` : dot;
  });
  return markup`<svg class="map" viewBox="0 0 ${width} ${height}" role="img" aria-label="Map">${areas.map(
    (rings) => markup`<path class="area" d="${rings.map(trace)}"/>`,
  )}<path class="context" d="${context.map(trace)}"/><path class="own" d="${[...lines, ...areas.flat()].map(trace)}"/>${dots}</svg>`;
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
