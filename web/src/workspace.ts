/** What the parts of the editor share: the open dataset, its map and the selection. */
import type { Coordinate } from "ol/coordinate.js";
import { buffer, type Extent, getArea, isEmpty } from "ol/extent.js";
import type OlMap from "ol/Map.js";
import type { DatasetInfo, LogEntry } from "../../src/index.js";
import { type Caller, Failure, get } from "./api.js";
import { fetchItem, fetchItems, type Item, namesOf } from "./items.js";
import type { Measurer } from "./measure.js";

export type Info = DatasetInfo & { bbox: Extent | null };
export type Change = LogEntry & { boxes: Extent[] | null };

interface Events {
  /** A changeset has been committed, by anyone. */
  change: Change;
  layers: undefined;
  /** The labels or colours of a layer, or its legend. */
  looks: undefined;
  selection: undefined;
}

const CLICK_PIXELS = 5;

export class Workspace {
  readonly home: string;
  readonly hidden = new Set<string>();
  /** The layer that is drawn in. It need not exist yet. */
  activeLayer: string;
  selection: Item[] = [];
  /** What else lies where the user has clicked. */
  beneath: Item[] = [];
  private readonly listeners = new EventTarget();
  /** Tells the latest request for a selection from those that it has overtaken. */
  private turn = 0;

  constructor(
    readonly caller: Caller,
    public info: Info,
    readonly map: OlMap,
    readonly measurer: Measurer,
  ) {
    this.home = `datasets/${info.name}`;
    this.activeLayer =
      info.layers.find(({ derived, geometryType }) => !derived && geometryType !== "none")?.name ?? "features";
    this.on("change", (change) => this.follow(change));
  }

  /** A 3D dataset is only shown, by its footprints. */
  get isSpatial(): boolean {
    return this.info.solids !== undefined;
  }

  /** An undo that brings exceptions back needs the role that may record them. */
  mayUndo({ undoNeeds }: Pick<LogEntry, "undoNeeds">): boolean {
    return this.mayEdit && (undoNeeds === undefined || this.caller.role === undoNeeds);
  }

  get mayEdit(): boolean {
    return this.caller.role !== "viewer" && !this.isSpatial;
  }

  get shownLayers(): string[] {
    return this.info.layers.map(({ name }) => name).filter((name) => !this.hidden.has(name));
  }

  on<Name extends keyof Events>(name: Name, listener: (detail: Events[Name]) => unknown): void {
    this.listeners.addEventListener(name, (event) => listener((event as CustomEvent).detail));
  }

  emit<Name extends keyof Events>(name: Name, detail?: Events[Name]): void {
    this.listeners.dispatchEvent(new CustomEvent(name, { detail }));
  }

  select(items: Item[], beneath: Item[] = []): void {
    this.turn++;
    [this.selection, this.beneath] = [items, beneath];
    this.emit("selection");
  }

  /** Loads features anew, and selects those that still exist. */
  async selectNamed(names: string[]): Promise<Item[]> {
    const turn = ++this.turn;
    const unlessGone = (error: unknown): Item[] => {
      if (error instanceof Failure && error.problem.code === "unknown-feature") return [];
      throw error;
    };
    const items = (await Promise.all(names.map((name) => fetchItem(this.home, name).catch(unlessGone)))).flat();
    if (turn === this.turn) this.select(items);
    return items;
  }

  /** Points come before lines, lines before areas, and small before large. */
  async itemsAt([x, y]: Coordinate, pixels = CLICK_PIXELS): Promise<Item[]> {
    const box = buffer([x, y, x, y], pixels * (this.map.getView().getResolution() ?? 0));
    const pages = await Promise.all(this.shownLayers.map((layer) => fetchItems(this.home, layer, box, 50)));
    const rank = ({ geometry }: Item): number => {
      const type = geometry?.getType() ?? "";
      return /Point/.test(type) ? 0 : /Line/.test(type) ? 1 : geometry?.intersectsCoordinate([x, y]) ? 2 : 3;
    };
    const size = ({ geometry }: Item): number => getArea(geometry?.getExtent() ?? box);
    const found = pages.flatMap(({ items }) => items).sort((a, b) => rank(a) - rank(b) || size(a) - size(b));
    return found.filter((item, i) => i === 0 || rank(item) < 3);
  }

  /** In pixels from the top, clockwise: what the panels may cover of the map. */
  get padding(): number[] {
    const side = innerWidth > 1100 ? 340 : 30;
    return [110, side, 60 + (document.querySelector(".dock")?.clientHeight ?? 0), side];
  }

  /** How much is shown round a point. */
  get pointMargin(): number {
    return 2e4 * this.info.curveTolerance;
  }

  show(box: Extent, duration = 300): void {
    if (box.length === 0 || isEmpty(box)) return;
    const view = this.map.getView();
    const isPoint = box[0] === box[2] && box[1] === box[3];
    view.fit(isPoint ? buffer(box, this.pointMargin) : box, { padding: this.padding, duration });
  }

  async reloadInfo(): Promise<Info> {
    this.info = await get<Info>(this.home);
    this.emit("layers");
    return this.info;
  }

  /** Counts follow from the change. Anything else about the layers is asked for when the change may have touched it. */
  private async follow({ changeset, created, deleted, updated, adjusted, boxes, schema }: Change): Promise<void> {
    const layerOf = (name: string) => this.info.layers.find((layer) => name.startsWith(`${layer.name}/`));
    if (this.selection.some(({ name }) => [deleted, updated, adjusted].some((names) => names.includes(name))))
      void this.selectNamed(namesOf(this.selection));
    if (!boxes || schema || !created.every(layerOf)) await this.reloadInfo();
    else if (changeset > this.info.changeset && created.length + deleted.length > 0) {
      for (const [names, step] of [
        [created, 1],
        [deleted, -1],
      ] as const)
        for (const layer of names.flatMap((name) => layerOf(name) ?? [])) layer.features += step;
      this.emit("layers");
    }
  }
}
