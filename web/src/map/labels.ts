/** The labels of the features in view. Tiles cut a feature into pieces, so those are gathered, and each feature gets one. */
import type { Coordinate } from "ol/coordinate.js";
import {
  createEmpty,
  type Extent,
  extend,
  getArea,
  getCenter,
  getHeight,
  getIntersection,
  getWidth,
  intersects,
} from "ol/extent.js";
import Feature from "ol/Feature.js";
import Point from "ol/geom/Point.js";
import VectorLayer from "ol/layer/Vector.js";
import type RenderFeature from "ol/render/Feature.js";
import { toGeometry } from "ol/render/Feature.js";
import VectorSource from "ol/source/Vector.js";
import { oneAtATime, pause } from "../refresh.js";
import type { Workspace } from "../workspace.js";
import { KEY, type Looks } from "./looks.js";
import { LAYER_MEMBER, labelStyle } from "./styles.js";
import { type Tiles, tileMember } from "./tiles.js";

const [MOST_LABELS, MOST_LETTERS] = [1000, 40];
/** A line or an area of fewer pixels has no room for a label. */
const LEAST_PIXELS = 28;
const SETTLE_MS = 60;

export function labelLayer(workspace: Workspace, looks: Looks, tiles: Tiles): VectorLayer {
  const source = new VectorSource({ wrapX: false });
  const view = workspace.map.getView();
  const refresh = oneAtATime(async () => {
    await pause(SETTLE_MS);
    const fields = new Map(workspace.shownLayers.map((layer) => [layer, looks.of(layer).label]));
    const box = view.calculateExtent();
    const pieces = [...fields.values()].some(Boolean) ? tiles.piecesInView() : [];
    const labelled = pieces.filter((piece) => textOf(piece, fields) && intersects(piece.getExtent(), box));
    const labels = [...Map.groupBy(labelled, (piece) => piece.getId()).values()]
      .filter((own) => hasRoom(own, view.getResolution() ?? 1))
      .slice(0, MOST_LABELS)
      .map((own) => labelAt(anchorOf(own, box), textOf(own[0], fields), isPoint(own[0])));
    if (labels.length === 0 && source.isEmpty()) return;
    source.clear(true);
    source.addFeatures(labels);
  });
  workspace.map.on("moveend", refresh);
  tiles.source.on("tileloadend", refresh);
  workspace.on("looks", refresh);
  workspace.on("layers", refresh);
  return new VectorLayer({ source, declutter: true, zIndex: 3 });
}

function textOf(piece: RenderFeature, fields: Map<string, string | undefined>): string {
  const field = fields.get(piece.get(LAYER_MEMBER));
  const value = field === undefined ? undefined : field === KEY ? piece.get("key") : tileMember(piece, field);
  const text = String(value ?? "");
  return text.length > MOST_LETTERS ? `${text.slice(0, MOST_LETTERS)}…` : text;
}

function labelAt(anchor: Coordinate, text: string, isAbove: boolean): Feature {
  const label = new Feature(new Point(anchor));
  label.setStyle(labelStyle(text, isAbove));
  return label;
}

const isPoint = (piece: RenderFeature): boolean => /Point/.test(piece.getType());

const extentOf = (pieces: RenderFeature[]): Extent =>
  pieces.reduce((all, piece) => extend(all, piece.getExtent()), createEmpty());

function hasRoom(pieces: RenderFeature[], resolution: number): boolean {
  const box = extentOf(pieces);
  return isPoint(pieces[0]) || Math.max(getWidth(box), getHeight(box)) >= LEAST_PIXELS * resolution;
}

/** For an area the middle of what is in view, unless that lies outside of it. */
function anchorOf(pieces: RenderFeature[], view: Extent): Coordinate {
  const middle = getCenter(getIntersection(extentOf(pieces), view));
  const seen = (piece: RenderFeature): number => getArea(getIntersection(piece.getExtent(), view));
  const largest = pieces.reduce((a, b) => (seen(b) > seen(a) ? b : a));
  if (!/Polygon/.test(largest.getType())) return toGeometry(largest).getClosestPoint(middle);
  if (pieces.some((piece) => toGeometry(piece).intersectsCoordinate(middle))) return middle;
  return largest.getFlatInteriorPoint().slice(0, 2);
}
