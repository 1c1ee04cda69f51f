/** What the other drafts change: dotted on the map, and named beside the selected feature. */
import { getTopLeft, intersects } from "ol/extent.js";
import Feature from "ol/Feature.js";
import Point from "ol/geom/Point.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import { Circle, Fill, Stroke, Style, Text } from "ol/style.js";
import type { DraftInfo } from "../../../src/index.js";
import type { DraftOutline } from "../../../src/read/diff/outline.js";
import { get } from "../api.js";
import { button, fill, h } from "../dom.js";
import { extentOf } from "../items.js";
import { section } from "../panels/about.js";
import { oneAtATime } from "../refresh.js";
import { toGeometry } from "../review/highlights.js";
import type { Workspace } from "../workspace.js";
import { homeOf, isSameDraft } from "./place.js";
import type { Switcher } from "./switcher.js";

const COLOUR = "#5b4bc4";
const stroke = new Stroke({ color: COLOUR, width: 2.5, lineDash: [0.5, 5.5] });
const OUTLINE_STYLE = new Style({ stroke, image: new Circle({ radius: 9, stroke }) });

const labelStyle = (text: string): Style =>
  new Style({
    text: new Text({
      text,
      font: "600 11px system-ui, sans-serif",
      textAlign: "left",
      textBaseline: "bottom",
      offsetX: 4,
      offsetY: -4,
      padding: [2, 4, 1, 4],
      fill: new Fill({ color: "#fff" }),
      backgroundFill: new Fill({ color: COLOUR }),
    }),
  });

interface Loaded {
  draft: DraftInfo;
  names: Set<string>;
  features: Feature[];
}

const isCurrent = ({ draft }: Loaded, now: DraftInfo): boolean =>
  isSameDraft(draft, now) && draft.changeset === now.changeset;

export class Outlines {
  /** A section of the inspector. */
  readonly element = h("div");
  private readonly source = new VectorSource({ wrapX: false });
  private readonly layer = new VectorLayer({
    source: this.source,
    style: OUTLINE_STYLE,
    zIndex: 1,
    className: "outlines",
  });
  private loaded: Loaded[] = [];

  constructor(
    private readonly workspace: Workspace,
    private readonly switcher: Switcher,
  ) {
    const refresh = oneAtATime(() => this.refresh());
    workspace.map.addLayer(this.layer);
    workspace.map.on("moveend", refresh);
    workspace.on("drafts", refresh);
    workspace.on("selection", () => this.tell());
  }

  setVisible(isOn: boolean): void {
    this.layer.setVisible(isOn);
  }

  /** A draft's outline is fetched when it comes into view, and again when it has changed. */
  private async refresh(): Promise<void> {
    const { drafts, draft: own, map } = this.workspace;
    const view = map.getView().calculateExtent();
    const outlineOf = (draft: DraftInfo) =>
      this.loaded.find((one) => isCurrent(one, draft)) ??
      (draft.features > 0 && intersects(draft.bbox ?? view, view) ? this.load(draft).catch(() => []) : []);
    const loaded = (await Promise.all(drafts.filter((draft) => !isSameDraft(draft, own)).map(outlineOf))).flat();
    if (loaded.length === this.loaded.length && loaded.every((one) => this.loaded.includes(one))) return;
    this.loaded = loaded;
    this.source.clear();
    this.source.addFeatures(loaded.flatMap(({ features }) => features));
    this.tell();
  }

  private async load(draft: DraftInfo): Promise<Loaded> {
    const home = homeOf({ dataset: this.workspace.info.name, draft: draft.name });
    const outline = await get<DraftOutline[]>(`${home}/outline`);
    const geometries = outline.flatMap(({ geometry }) => toGeometry(geometry) ?? []);
    const label = new Feature(geometries.length > 0 ? new Point(getTopLeft(extentOf(geometries))) : undefined);
    label.setStyle(labelStyle(draft.name));
    const features = [...geometries.map((geometry) => new Feature(geometry)), label];
    return { draft, names: new Set(outline.map(({ feature }) => feature)), features };
  }

  private tell(): void {
    const name = this.workspace.selection.at(0)?.name ?? "";
    const rows = this.loaded
      .filter(({ names }) => names.has(name))
      .map(({ draft }) => {
        const label = [h("span", {}, draft.name), " ", h("small", {}, draft.author)];
        return h(
          "li",
          {},
          button(label, () => this.switcher.enter(draft), { title: draft.message }),
        );
      });
    const title = this.workspace.draft ? "Changed in other drafts" : "Changed in drafts";
    fill(this.element, rows.length > 0 && section(title, h("ul", { class: "links" }, rows)));
  }
}
