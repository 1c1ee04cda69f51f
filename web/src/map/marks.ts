/** What is drawn over the data: the selection, a drawing that is not saved yet, and the place of a problem. */
import type { Coordinate } from "ol/coordinate.js";
import Feature from "ol/Feature.js";
import Point from "ol/geom/Point.js";
import VectorLayer from "ol/layer/Vector.js";
import Overlay from "ol/Overlay.js";
import VectorSource from "ol/source/Vector.js";
import type { StyleLike } from "ol/style/Style.js";
import { type Child, fill, h } from "../dom.js";
import type { Workspace } from "../workspace.js";
import { DRAWING_STYLE, SELECTION_STYLE, SPOT_STYLE } from "./styles.js";

/** In pixels from the top, for the bubble and the toolbar. */
const [BUBBLE_ROOM, TOOLBAR_ROOM] = [290, 76];
const GAP = 12;

export class Marks {
  readonly drawing: VectorSource;
  private readonly spot: VectorSource;
  private readonly bubble = h("div", { class: "bubble card", role: "alert" });
  private readonly overlay = new Overlay({
    element: this.bubble,
    positioning: "bottom-center",
    offset: [0, -22],
  });

  constructor(private readonly workspace: Workspace) {
    const selected = this.addLayer(SELECTION_STYLE);
    this.drawing = this.addLayer(DRAWING_STYLE);
    this.spot = this.addLayer(SPOT_STYLE);
    workspace.map.addOverlay(this.overlay);
    workspace.on("selection", () => {
      selected.clear();
      selected.addFeatures(workspace.selection.map(({ geometry }) => new Feature(geometry)));
    });
  }

  get isPointing(): boolean {
    return this.overlay.getPosition() !== undefined;
  }

  /** Says something at a place. With `isExact` the place is ringed. */
  point(at: Coordinate, isExact: boolean, ...content: Child[]): void {
    this.unpoint();
    if (isExact) this.spot.addFeature(new Feature(new Point(at)));
    fill(this.bubble, content);
    // It stands clear of the drawing, as far as there is room on the map.
    const { map } = this.workspace;
    const highest = map.getCoordinateFromPixel([0, BUBBLE_ROOM])[1];
    this.overlay.setPosition([at[0], Math.max(at[1], Math.min(this.drawing.getExtent()?.[3] ?? -Infinity, highest))]);
    this.uncover();
  }

  /** Moves the map so that no panel lies over the bubble. */
  private uncover(): void {
    const { map } = this.workspace;
    map.renderSync();
    const own = this.bubble.getBoundingClientRect();
    const [left, right] = [".sidebar", ".inspector"].map((panel) => {
      const box = document.querySelector(panel)?.getBoundingClientRect();
      return box && box.width > 0 && box.bottom > own.top ? box : undefined;
    });
    const east =
      Math.max(0, own.right + GAP - (right?.left ?? innerWidth)) || Math.min(0, own.left - GAP - (left?.right ?? 0));
    const south = Math.min(0, own.top - TOOLBAR_ROOM);
    if (east || south)
      map.getView().animate({
        center: map.getCoordinateFromPixel([innerWidth / 2 + east, innerHeight / 2 + south]),
        duration: 200,
      });
  }

  unpoint(): void {
    this.spot.clear();
    this.overlay.setPosition(undefined);
    fill(this.bubble);
  }

  private addLayer(style: StyleLike): VectorSource {
    const source = new VectorSource({ wrapX: false });
    this.workspace.map.addLayer(new VectorLayer({ source, style, zIndex: 2, updateWhileInteracting: true }));
    return source;
  }
}
