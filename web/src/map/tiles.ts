/** The layers that show the dataset, from vector tiles. A change reloads only the tiles that it touches. */
import { buffer, getWidth, intersects } from "ol/extent.js";
import type { FeatureLike } from "ol/Feature.js";
import MVT from "ol/format/MVT.js";
import VectorTileLayer from "ol/layer/VectorTile.js";
import VectorTileSource from "ol/source/VectorTile.js";
import type Style from "ol/style/Style.js";
import type { TileCoord } from "ol/tilecoord.js";
import { createXYZ } from "ol/tilegrid.js";
import type VectorTile from "ol/VectorTile.js";
import { type Query, send } from "../api.js";
import type { Change, Workspace } from "../workspace.js";
import { LAYER_MEMBER, layerStyles, primitiveStyle, REMAINDER_STYLE } from "./styles.js";
import { type Native, TILE_PIXELS } from "./view.js";

const MOST_CHANGES = 500;
const REFRESH_MS = 100;
const RETRY_MS = 2000;

function tileSource(workspace: Workspace, { extent, maxzoom }: Native, query: Query): VectorTileSource {
  const format = new MVT({ layerName: LAYER_MEMBER });
  const tileGrid = createXYZ({ extent, maxZoom: maxzoom, tileSize: TILE_PIXELS });
  const projection = workspace.map.getView().getProjection();
  const source = new VectorTileSource({ format, tileGrid, projection, wrapX: false, transition: 0, zDirection: 0 });
  let changes: Pick<Change, "changeset" | "boxes">[] = [];
  // The part after # is not sent. It only tells the source that its copy is old.
  const urlOf = (tile: TileCoord): string => {
    const box = tileGrid.getTileCoordExtent(tile);
    const seen = buffer(box, getWidth(box) / 64);
    const last = changes.findLast(({ boxes }) => boxes?.some((other) => intersects(seen, other)) ?? true);
    return `${workspace.home}/tiles/${tile.join("/")}#${last?.changeset ?? 0}`;
  };
  source.setTileUrlFunction(urlOf, "0");
  source.setTileLoadFunction((given, url) => {
    const tile = given as VectorTile<FeatureLike>;
    const load = async (box: number[]): Promise<void> => {
      const response = await send(url.split("#")[0], { grid: "native", ...query }).catch(() => undefined);
      const bytes = await response?.arrayBuffer().catch(() => undefined);
      if (bytes) tile.setFeatures(format.readFeatures(bytes, { extent: box, featureProjection: projection }));
      else setTimeout(() => load(box), RETRY_MS);
    };
    tile.setLoader((box) => void load(box));
  });
  let isDue = false;
  workspace.on("change", ({ changeset, boxes }) => {
    changes = changes.length < MOST_CHANGES ? [...changes, { changeset, boxes }] : [{ changeset, boxes: null }];
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      source.setTileUrlFunction(urlOf, String(changes.at(-1)?.changeset));
    }, REFRESH_MS);
  });
  return source;
}

export function featureLayer(workspace: Workspace, native: Native): VectorTileLayer {
  let styles = new Map<string, Style[]>();
  const layer = new VectorTileLayer({
    source: tileSource(workspace, native, {}),
    renderMode: "vector",
    style(feature) {
      const type = feature.getGeometry()?.getType() ?? "";
      const kind = /Point/.test(type) ? 0 : /Line/.test(type) ? 1 : feature.get("key") === undefined ? 3 : 2;
      const style = styles.get(feature.get(LAYER_MEMBER))?.[kind];
      return style && /^remainder-\d/.test(feature.get("key")) ? REMAINDER_STYLE : style;
    },
  });
  const restyle = (): void => {
    const shown = workspace.info.layers.flatMap(({ name }, i) =>
      workspace.hidden.has(name) ? [] : [[name, layerStyles(i)] as const],
    );
    if (String(shown.map(([name]) => name)) === String([...styles.keys()])) return;
    styles = new Map(shown);
    layer.changed();
  };
  workspace.on("layers", restyle);
  restyle();
  return layer;
}

export const primitiveLayer = (workspace: Workspace, native: Native): VectorTileLayer =>
  new VectorTileLayer({
    source: tileSource(workspace, native, { primitives: true }),
    renderMode: "vector",
    style: primitiveStyle,
    visible: false,
  });
