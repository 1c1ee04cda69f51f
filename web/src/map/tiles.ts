/** The layers that show the dataset, from vector tiles. A change reloads only the tiles that it touches. */
import { buffer, getWidth, intersects } from "ol/extent.js";
import type { FeatureLike } from "ol/Feature.js";
import MVT from "ol/format/MVT.js";
import VectorTileLayer from "ol/layer/VectorTile.js";
import type RenderFeature from "ol/render/Feature.js";
import VectorTileSource from "ol/source/VectorTile.js";
import type Style from "ol/style/Style.js";
import type { TileCoord } from "ol/tilecoord.js";
import { createXYZ } from "ol/tilegrid.js";
import type VectorTile from "ol/VectorTile.js";
import { type Query, send } from "../api.js";
import type { Change, Workspace } from "../workspace.js";
import { chartLayersOf, chartPainter } from "./chart.js";
import type { Legend } from "./legend.js";
import type { Looks } from "./looks.js";
import { LAYER_MEMBER, layerStyles, primitiveStyle, REMAINDER_STYLE } from "./styles.js";
import { type Native, TILE_PIXELS } from "./view.js";

const MOST_CHANGES = 500;
const REFRESH_MS = 100;
const RETRY_MS = 2000;

export interface Tiles {
  source: VectorTileSource;
  /** What the current tiles in view have of features. The layer's own list has those of outdated tiles too. */
  piecesInView(): RenderFeature[];
}

export function tilesOf(workspace: Workspace, { extent, maxzoom }: Native, query: Query = {}): Tiles {
  const format = new MVT({ layerName: LAYER_MEMBER });
  const tileGrid = createXYZ({ extent, maxZoom: maxzoom, tileSize: TILE_PIXELS });
  const projection = workspace.map.getView().getProjection();
  const source = new VectorTileSource({ format, tileGrid, projection, wrapX: false, transition: 0, zDirection: 0 });
  let changes: Pick<Change, "changeset" | "boxes">[] = [];
  /** By URL, for as long as the source keeps the tile. */
  const loaded = new Map<string, WeakRef<RenderFeature[]>>();
  // The part after # is not sent. It tells the source that its copy is old, or of another day.
  const urlOf = (tile: TileCoord): string => {
    const box = tileGrid.getTileCoordExtent(tile);
    const seen = buffer(box, getWidth(box) / 64);
    const last = changes.findLast(({ boxes }) => boxes?.some((other) => intersects(seen, other)) ?? true);
    return `${workspace.home}/tiles/${tile.join("/")}#${last?.changeset ?? 0}#${(!query.primitives && workspace.day) || ""}`;
  };
  source.setTileUrlFunction(urlOf, "0");
  source.setTileLoadFunction((given, url) => {
    const tile = given as VectorTile<FeatureLike>;
    const load = async (box: number[]): Promise<void> => {
      const [path, , day] = url.split("#");
      const response = await send(path, { grid: "native", effective: day || undefined, ...query }).catch(
        () => undefined,
      );
      const bytes = await response?.arrayBuffer().catch(() => undefined);
      if (!bytes) return void setTimeout(() => load(box), RETRY_MS);
      const pieces = format.readFeatures(bytes, { extent: box, featureProjection: projection });
      for (const [other, kept] of loaded) if (!kept.deref()) loaded.delete(other);
      loaded.set(url, new WeakRef(pieces));
      tile.setFeatures(pieces);
    };
    tile.setLoader((box) => void load(box));
  });
  const refresh = (): void => source.setTileUrlFunction(urlOf, `${changes.at(-1)?.changeset} ${workspace.day}`);
  workspace.on("day", refresh);
  let isDue = false;
  workspace.on("change", ({ changeset, boxes }) => {
    changes = changes.length < MOST_CHANGES ? [...changes, { changeset, boxes }] : [{ changeset, boxes: null }];
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      refresh();
    }, REFRESH_MS);
  });
  const piecesInView = (): RenderFeature[] => {
    const view = workspace.map.getView();
    const urls: string[] = [];
    tileGrid.forEachTileCoord(view.calculateExtent(), tileGrid.getZForResolution(view.getResolution() ?? 1), (tile) =>
      urls.push(urlOf(tile)),
    );
    return urls.flatMap((url) => loaded.get(url)?.deref() ?? []);
  };
  return { source, piecesInView };
}

/** A field's value in a tile, where a field that is called "key" has given way to the feature's key. */
export function tileMember(piece: FeatureLike, field: string): unknown {
  const properties = piece.getProperties();
  const name = field === "key" ? "key_2" : field;
  return Object.hasOwn(properties, name) ? properties[name] : undefined;
}

type Painter = (piece: FeatureLike) => Style[];

function painterOf(position: number, legend: (Legend & { field: string }) | undefined): Painter {
  const own = layerStyles(position);
  const byColour = new Map(legend?.entries.map(({ colour }) => [colour, layerStyles(position, colour)]));
  // Small areas that a tile has merged have no values.
  return (piece) =>
    (legend && piece.get("key") !== undefined && byColour.get(legend.colourOf(tileMember(piece, legend.field)))) || own;
}

export function featureLayer(workspace: Workspace, looks: Looks, { source }: Tiles): VectorTileLayer {
  let painters = new Map<string, Painter>();
  const layer = new VectorTileLayer({
    source,
    renderMode: "vector",
    style(feature) {
      const type = feature.getGeometry()?.getType() ?? "";
      const kind = /Point/.test(type) ? 0 : /Line/.test(type) ? 1 : feature.get("key") === undefined ? 3 : 2;
      const style = painters.get(feature.get(LAYER_MEMBER))?.(feature)[kind];
      return style && /^remainder-\d/.test(feature.get("key")) ? REMAINDER_STYLE : style;
    },
  });
  let painted = "";
  const restyle = (): void => {
    const charted = chartLayersOf(workspace.info);
    const shown = workspace.info.layers.flatMap(({ name }, position) =>
      workspace.hidden.has(name)
        ? []
        : { name, position, legend: looks.legendOf(name), isChart: charted.includes(name) },
    );
    // To paint every tile again is slow, and a count in a legend changes no colour.
    const wanted = JSON.stringify(shown, (member, value) => (member === "count" ? undefined : value));
    if (wanted === painted) return;
    painted = wanted;
    painters = new Map(
      shown.map(({ name, position, legend, isChart }) => [
        name,
        isChart && !legend ? chartPainter(name, position) : painterOf(position, legend),
      ]),
    );
    layer.changed();
  };
  workspace.on("layers", restyle);
  workspace.on("looks", restyle);
  restyle();
  return layer;
}

export const primitiveLayer = (workspace: Workspace, native: Native): VectorTileLayer =>
  new VectorTileLayer({
    source: tilesOf(workspace, native, { primitives: true }).source,
    renderMode: "vector",
    style: primitiveStyle,
    visible: false,
  });
