/** The exact nodes and edges in view, to snap to and to drag. Tiles are too coarse for that. A free dataset and a draft give their features. */
import { type Coordinate, distance } from "ol/coordinate.js";
import { boundingExtent, buffer, containsCoordinate, createEmpty, extend } from "ol/extent.js";
import Feature, { type FeatureLike } from "ol/Feature.js";
import MultiPoint from "ol/geom/MultiPoint.js";
import SimpleGeometry from "ol/geom/SimpleGeometry.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import Style from "ol/style/Style.js";
import { fetchItems, type Item } from "../items.js";
import { VERTEX_IMAGE } from "../map/styles.js";
import { drawableLayers, type Workspace } from "../workspace.js";
import { Boundaries, bothWays } from "./boundaries.js";
import { cornersOf } from "./drawing.js";
import { segmentsOf } from "./segments.js";

export const MOST_ITEMS = 3000;
const MOST_HANDLES = 4000;

/** How far from a boundary a position may be that lies on it: a snapped one is off by its rounding. */
export const reachOf = ({ info }: Workspace): number => info.resolution || info.curveTolerance / 1000;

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
  private loading: Promise<void> | undefined;
  /** What is loaded. */
  private box = createEmpty();
  private graph: Boundaries | undefined;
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
    /** The corners of the sketch, which may have left the view. */
    private readonly corners: () => Coordinate[],
  ) {
    workspace.map.addLayer(this.handles);
    this.source.on("change", () => {
      this.graph = undefined;
    });
    workspace.map.on("moveend", () => this.load());
    workspace.on("change", () => this.load());
  }

  get boundaries(): Boundaries {
    const segments = () => this.source.getFeatures().flatMap((feature) => segmentsOf(itemOf(feature).geometry));
    this.graph ??= new Boundaries(bothWays(segments()), reachOf(this.workspace));
    return this.graph;
  }

  cornerNear(at: Coordinate, within: number): Coordinate | undefined {
    const near = this.source.getFeaturesInExtent(buffer(boundingExtent([at]), within));
    const corners = near.flatMap((feature) => cornersOf(feature.getGeometry()));
    return corners.filter((one) => distance(one, at) <= within).sort((a, b) => distance(a, at) - distance(b, at))[0];
  }

  /** Waits until what lies at a position in view is loaded. */
  async cover(at: Coordinate): Promise<void> {
    await (containsCoordinate(this.box, at) ? this.loading : this.load());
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

  private load(): Promise<void> {
    this.isOld = true;
    this.loading ??= this.catchUp().finally(() => {
      this.loading = undefined;
    });
    return this.loading;
  }

  private async catchUp(): Promise<void> {
    // Several reasons to load may come at once.
    await Promise.resolve();
    while (this.isOld && !this.isHeld && this.state !== "off") {
      this.isOld = false;
      await this.fetch();
    }
  }

  private async fetch(): Promise<void> {
    const { home, info, map, shownLayers, hasPrimitives } = this.workspace;
    const box = extend(map.getView().calculateExtent(), boundingExtent(this.corners().slice(-1)));
    // Where boundaries are shared, hidden layers have a part in them.
    const ofFeatures = info.storage === "free" ? shownLayers : drawableLayers(info).map(({ name }) => name);
    const layers = hasPrimitives ? ["topo-edges", "topo-nodes"] : ofFeatures;
    const pages = await Promise.all(layers.map((layer) => fetchItems(home, layer, box, MOST_ITEMS)));
    if (this.isHeld || this.state === "off") return;
    const isWhole = pages.every((page) => page.isWhole);
    const features = (isWhole ? pages : []).flatMap(({ items }) =>
      items.map((item) => new Feature({ item, geometry: item.geometry?.clone() })),
    );
    this.changeset = Math.min(...pages.map(({ changeset }) => changeset));
    this.box = box;
    this.source.clear();
    this.source.addFeatures(features);
    const count = features.reduce((sum, feature) => sum + verticesOf(feature).getFlatCoordinates().length / 2, 0);
    this.handles.setVisible(this.showsHandles && count <= MOST_HANDLES);
    this.state = isWhole && !this.isOld ? "ready" : isWhole ? this.state : "too-much";
    this.onState();
  }
}
