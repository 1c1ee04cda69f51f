/** A difference as one page that needs nothing else: no script, no font, no network. */
import { originalDefinition } from "../../db/crs-rows.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import { writeOutput } from "../../files/output-file.js";
import type { Box } from "../../geometry/box.js";
import type { Coordinates, Geometry } from "../../geometry/geojson.js";
import { Viewport } from "../../geometry/viewport.js";
import { invalidArgument } from "../../problems/problem.js";
import type { LengthUnit } from "../../problems/wording.js";
import { Markup, markup } from "../../values/markup.js";
import type { Diff, FeatureDiff } from "./diff.js";
import { describeCounts, rowsOf, totalOf } from "./words.js";

const STYLE = new Markup(`
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2530; background: #fff; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: .2rem } h2 { font-size: 1.05rem; margin: 0 0 .4rem } small, figcaption { color: #55606e; font-weight: 400 }
svg { display: block; width: 100%; height: auto; background: #f6f8fa; border: 1px solid #d4dae1; border-radius: 4px; box-sizing: border-box }
path { fill: none; stroke-width: 1.6; stroke-linecap: round; stroke-linejoin: round; fill-opacity: .15; fill-rule: evenodd }
.before { color: #c4221a } .after { color: #1558b0 } g path { stroke: currentColor } .area { fill: currentColor } .point { stroke-width: 8 }
article .before path { stroke-dasharray: 5 4 } .maps { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem; margin: 1rem 0 } figure { margin: 0 }
table { border-collapse: collapse; width: 100%; table-layout: fixed } th, td { text-align: left; padding: .2rem 1rem .2rem 0; border-bottom: 1px solid #e4e8ec; vertical-align: top }
article { display: grid; grid-template-columns: 15rem 1fr; gap: 1rem; padding: .8rem 0; border-top: 1px solid #e4e8ec; overflow-wrap: anywhere; break-inside: avoid }
section { margin: 1.5rem 0 } article:target { background: #fff8e0 } @media (max-width: 36rem) { article, .maps { grid-template-columns: 1fr } }`);

const SIDES = ["before", "after"] as const;
type Side = (typeof SIDES)[number];

export function checkReportPath(path: string): void {
  if (!/\.html?$/i.test(path)) throw invalidArgument(`the report ${path} is not HTML`, "End its name with .html.");
}

/** `notes` stand between the maps and the features. */
export type Report = Pick<Diff, "unit" | "counts" | "features"> & { title: string; notes?: Markup };

export function writeDiffReport(path: string, report: Report, dataset: DatasetRow, overwrite?: boolean): Promise<void> {
  return writeOutput(path, { overwrite }, (save) =>
    save(page(report, originalDefinition(dataset)?.kind === "geographic")),
  );
}

async function* page({ title, notes, unit, counts, features }: Report, isInDegrees: boolean): AsyncGenerator<string> {
  const whole = viewOf(features, 480, 400, isInDegrees);
  const overview = (side: Side, caption: string): Markup =>
    markup`<figure>${figure(
      whole,
      features.map(
        (feature, i) => markup`<a href="#${i + 1}"><title>${feature.feature}</title>${draw(whole, feature, side)}</a>`,
      ),
    )}<figcaption class="${side}">${caption}</figcaption></figure>`;
  yield markup`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:"><link rel="icon" href="data:,">
<title>${title}</title><style>${STYLE}</style>
<h1>${title}</h1><p>Features: ${describeCounts(counts)}.${features.length < totalOf(counts) && ` This shows ${features.length} of them.`}
${whole && markup`<div class="maps">${overview("before", "Before")}${overview("after", "After")}</div>`}${notes}\n`
    .text;
  for (const [i, feature] of features.entries())
    yield card(feature, i + 1, viewOf([feature], 240, 180, isInDegrees), unit).text;
  yield "</html>\n";
}

function card(feature: FeatureDiff, id: number, view: Viewport | undefined, unit?: LengthUnit): Markup {
  const shapes = (feature.reshaped ? SIDES : (["after"] as const)).map((side) => draw(view, feature, side));
  const rows = rowsOf(feature, unit).map(([what, before, after]) => markup`<tr><th>${what}<td>${before}<td>${after}`);
  return markup`<article id="${id}"><div>${figure(view, shapes)}</div><div><h2>${feature.feature} <small>${feature.change}</small></h2>
${rows.length > 0 && markup`<table><tr><td><th class="before">Before<th class="after">After${rows}</table>`}</div></article>\n`;
}

const figure = (view: Viewport | undefined, shapes: Markup[]): Markup | undefined =>
  view && markup`<svg viewBox="0 0 ${view.width} ${view.height}" role="img" aria-label="Map">${shapes}</svg>`;

function draw(view: Viewport | undefined, feature: FeatureDiff, side: Side): Markup {
  const paths = partsOf(feature[side]?.geometry).map(
    ({ kind, paths }) => markup`<path class="${kind}" d="${paths.map((xy) => view?.trace(xy))}"/>`,
  );
  return markup`<g class="${side}">${paths}</g>`;
}

/** Undefined if nothing has a place. */
function viewOf(features: FeatureDiff[], width: number, height: number, isInDegrees: boolean): Viewport | undefined {
  const box: Box = [Infinity, Infinity, -Infinity, -Infinity];
  const parts = features.flatMap((feature) => SIDES.flatMap((side) => partsOf(feature[side]?.geometry)));
  for (const xy of parts.flatMap(({ paths }) => paths))
    for (const [i, value] of xy.entries())
      [box[i % 2], box[2 + (i % 2)]] = [Math.min(box[i % 2], value), Math.max(box[2 + (i % 2)], value)];
  const stretch = isInDegrees ? 1 / Math.max(0.2, Math.cos(((box[1] + box[3]) * Math.PI) / 360)) : 1;
  return box[0] <= box[2] ? new Viewport(box, width, height, stretch) : undefined;
}

function partsOf(geometry?: Geometry | null): { kind: string; paths: number[][] }[] {
  if (!geometry) return [];
  if ("geometries" in geometry) return geometry.geometries.flatMap(partsOf);
  const kind = /Point/.test(geometry.type) ? "point" : /Line/.test(geometry.type) ? "line" : "area";
  return [{ kind, paths: pathsIn(geometry.coordinates as Coordinates, kind === "point") }];
}

const isPosition = (coordinates: Coordinates | number): coordinates is number[] =>
  Array.isArray(coordinates) && typeof coordinates[0] === "number";

function pathsIn(coordinates: Coordinates, arePoints: boolean): number[][] {
  if (isPosition(coordinates)) return [coordinates.slice(0, 2)];
  const paths = coordinates.flatMap((member) => pathsIn(member, arePoints));
  return !arePoints && isPosition(coordinates[0]) ? [paths.flat()] : paths;
}
