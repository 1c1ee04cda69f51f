/** The exact nodes and edges in view, to snap to and to drag. Tiles are too coarse for that. A free dataset gives its features. */
import Feature, { type FeatureLike } from "ol/Feature.js";
import MultiPoint from "ol/geom/MultiPoint.js";
import SimpleGeometry from "ol/geom/SimpleGeometry.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import Style from "ol/style/Style.js";
import { fetchItems, type Item } from "../items.js";
import { VERTEX_IMAGE } from "../map/styles.js";
import type { Workspace } from "../workspace.js";

const MOST_ITEMS = 3000;
const MOST_HANDLES = 4000;

export const itemOf = (feature: Feature): Item => feature.get("item");

function verticesOf(feature: FeatureLike): MultiPoint {
  const geometry = feature.getGeometry();
  return geometry instanceof SimpleGeometry
    ? new MultiPoint(geometry.getFlatCoordinates(), geometry.getLayout())
    : new MultiPoint([]);
}

export class Linework {
  readonly source = new VectorSource<Feature>({ wrapX: false });
  /** The changeset that it shows. */
  changeset = 0;
  state: "off" | "loading" | "ready" | "too-much" = "off";
  private showsHandles = false;
  private isHeld = false;
  private isLoading = false;
  private isOld = false;
  private readonly handles = new VectorLayer({
    source: this.source,
    style: new Style({ image: VERTEX_IMAGE, geometry: verticesOf }),
    visible: false,
    zIndex: 3,
  });

  constructor(
    private readonly workspace: Workspace,
    private readonly onState: () => void,
  ) {
    workspace.map.addLayer(this.handles);
    workspace.map.on("moveend", () => this.load());
    workspace.on("change", () => this.load());
  }

  use(isWanted: boolean, showsHandles: boolean): void {
    this.showsHandles = showsHandles;
    this.state = isWanted ? "loading" : "off";
    this.handles.setVisible(false);
    this.source.clear();
    void this.load();
  }

  /** It stays as it is while something of it is dragged. */
  hold(isHeld: boolean): void {
    this.isHeld = isHeld;
    if (!isHeld) void this.load();
  }

  private async load(): Promise<void> {
    this.isOld = true;
    if (this.isLoading) return;
    this.isLoading = true;
    try {
      while (this.isOld && !this.isHeld && this.state !== "off") {
        this.isOld = false;
        await this.fetch();
      }
    } finally {
      this.isLoading = false;
    }
  }

  private async fetch(): Promise<void> {
    const { home, info, map, shownLayers } = this.workspace;
    const box = map.getView().calculateExtent();
    const layers = info.storage === "free" ? shownLayers : ["topo-edges", "topo-nodes"];
    const pages = await Promise.all(layers.map((layer) => fetchItems(home, layer, box, MOST_ITEMS)));
    if (this.isHeld || this.state === "off") return;
    const isWhole = pages.every((page) => page.isWhole);
    const features = (isWhole ? pages : []).flatMap(({ items }) =>
      items.map((item) => new Feature({ item, geometry: item.geometry?.clone() })),
    );
    this.changeset = Math.min(...pages.map(({ changeset }) => changeset));
    this.source.clear();
    this.source.addFeatures(features);
    const count = features.reduce((sum, feature) => sum + verticesOf(feature).getFlatCoordinates().length / 2, 0);
    this.handles.setVisible(this.showsHandles && count <= MOST_HANDLES);
    this.state = isWhole && !this.isOld ? "ready" : isWhole ? this.state : "too-much";
    this.onState();
  }
}
