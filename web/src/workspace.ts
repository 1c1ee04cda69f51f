/** What the parts of the editor share: the open dataset, its map and the selection. */

import type { Coordinate } from "ol/coordinate.js";
import { buffer, type Extent, getArea, isEmpty } from "ol/extent.js";
import type OlMap from "ol/Map.js";
import type { LayerInfo } from "../../src/catalog/datasets.js";
import type { DatasetInfo, DraftInfo, LogEntry } from "../../src/index.js";
import type { SchemaChange } from "../../src/values/schema-changes.js";
import type { Rights } from "./access/rights.js";
import { type Caller, Failure, get } from "./api.js";
import { homeOf, isSameDraft } from "./drafts/place.js";
import { fetchItem, fetchItems, type Item, namesOf } from "./items.js";
import type { Measurer } from "./measure.js";
import { drops, fieldAfter, itemAfter, layerAfter } from "./schema/renames.js";

export type Info = DatasetInfo & { bbox: Extent | null; draft?: DraftInfo };
export type Change = LogEntry & { boxes: Extent[] | null };

interface Events {
  /** A changeset has been committed, by anyone. */
  change: Change;
  /** One step of a changeset's change of the schema. The workspace's own names have followed it already. */
  schema: SchemaChange;
  /** The user wants to give the values of a new feature of this layer. */
  adding: string;
  /** The user has added or dropped a rule. */
  rules: undefined;
  /** The user has changed somebody's grants. */
  grants: undefined;
  /** Also when the user's rights have been read again. */
  layers: undefined;
  /** The labels or colours of a layer, or its legend. */
  looks: undefined;
  selection: undefined;
  /** The day that the registers are shown on. */
  day: undefined;
  /** The list of drafts, or how the page's own stands. */
  drafts: undefined;
  /** The user wants to go on in a draft. */
  drafting: undefined;
  /** The page's draft has been merged or discarded. */
  ended: undefined;
}

export const drawableLayers = ({ layers }: Info): LayerInfo[] =>
  layers.filter(({ derived, geometryType }) => !derived && geometryType !== "none");

const CLICK_PIXELS = 5;

const layersAfter = (step: SchemaChange, layers: LayerInfo[]): LayerInfo[] =>
  layers
    .filter(({ name }) => !drops(step, name))
    .map((layer) => ({
      ...layer,
      name: layerAfter(step, layer.name),
      fields: layer.fields.map((field) => ({ ...field, name: fieldAfter(step, layer.name, field.name) })),
    }));

export class Workspace {
  /** The path of the service that the page reads and writes, which is the draft's if it is in one. */
  readonly home: string;
  /** That of the dataset itself. */
  readonly root: string;
  /** The one that the page is in. */
  draft: DraftInfo | undefined;
  /** All that are neither merged nor discarded. */
  drafts: DraftInfo[] = [];
  hasEnded = false;
  /** Set once the user has merged or discarded the draft from this page. It fails if that is refused. */
  ownClosing: Promise<string> | undefined;
  readonly hidden = new Set<string>();
  /** The layer that is drawn in. It need not exist yet. */
  activeLayer: string;
  /** Set while the registers are shown as they stood on a past day. */
  day: string | undefined;
  selection: Item[] = [];
  /** What else lies where the user has clicked. */
  beneath: Item[] = [];
  private readonly listeners = new EventTarget();
  /** Tells the latest request for a selection from those that it has overtaken. */
  private turn = 0;
  /** The last changeset with a change of the schema. An answer from before it would bring old names back. */
  private lastAltered = 0;

  constructor(
    readonly caller: Caller,
    public rights: Rights,
    public info: Info,
    readonly map: OlMap,
    readonly measurer: Measurer,
  ) {
    this.draft = info.draft;
    this.root = homeOf({ dataset: info.name });
    this.home = homeOf({ dataset: info.name, draft: info.draft?.name });
    this.activeLayer = this.firstDrawable;
    this.on("change", (change) => this.follow(change));
  }

  /** A 3D dataset is only shown, by its footprints. */
  get isSpatial(): boolean {
    return this.info.solids !== undefined;
  }

  /** An undo that brings exceptions back needs the role that may record them. */
  mayUndo(entry: Pick<LogEntry, "undoNeeds" | "created" | "updated" | "deleted">): boolean {
    const layers = new Set([entry.created, entry.updated, entry.deleted].flat().map((name) => name.split("/")[0]));
    const isGranted = [...layers].every((layer) => this.rights.hasLayer(layer) || this.layerNamed(layer)?.derived);
    return this.mayEdit && isGranted && this.rights.includes(entry.undoNeeds ?? this.rights.writer);
  }

  get mayEdit(): boolean {
    return this.rights.includes(this.rights.writer) && !this.isSpatial;
  }

  get mayDraft(): boolean {
    return this.rights.includes("contributor");
  }

  /** A draft stores only features. */
  get hasPrimitives(): boolean {
    return this.info.storage !== "free" && !this.draft;
  }

  setDrafts(drafts: DraftInfo[]): void {
    const own = drafts.find((draft) => isSameDraft(draft, this.draft));
    const isAsKnown = JSON.stringify([drafts, own]) === JSON.stringify([this.drafts, this.draft]);
    if (this.hasEnded || isAsKnown) return;
    [this.drafts, this.hasEnded, this.draft] = [drafts, !own && !!this.draft, own ?? this.draft];
    this.emit(this.hasEnded ? "ended" : "drafts");
  }

  /** Refuses if the page's draft is closed. Another may have its name by now, and the service would take that. */
  async requireDraft(): Promise<void> {
    if (!this.draft) return;
    this.setDrafts(await get<DraftInfo[]>(`${this.root}/drafts`));
    const message = `the draft "${this.draft.name}" has been merged or discarded`;
    if (this.hasEnded) throw new Failure({ code: "draft-closed", severity: "error", message, subjects: [] });
  }

  /** With null, in a new layer. */
  mayEditIn(layer: string | null): boolean {
    return this.mayEdit && !this.day && this.rights.hasLayer(layer);
  }

  /** Whether the user may change its fields, or delete it. */
  mayChange(item: Item): boolean {
    return (
      this.mayEditIn(item.layer) && this.rights.hasWhole(item, 2 * (this.info.resolution || this.info.curveTolerance))
    );
  }

  setRights(rights: Rights): void {
    this.rights = rights;
    if (this.mayEdit && !rights.hasLayer(this.activeLayer)) this.activeLayer = this.firstDrawable;
    this.emit("layers");
  }

  private get firstDrawable(): string {
    const drawable = drawableLayers(this.info);
    return (drawable.find(({ name }) => this.rights.hasLayer(name)) ?? drawable.at(0))?.name ?? "features";
  }

  layerNamed(name: string | undefined): LayerInfo | undefined {
    return this.info.layers.find((layer) => layer.name === name);
  }

  get registers(): string[] {
    return this.info.layers.flatMap(({ name, register }) => (register ? name : []));
  }

  setDay(day: string | undefined): void {
    if (day === this.day) return;
    const names = namesOf(this.selection);
    this.day = day;
    this.select([]);
    this.emit("day");
    void this.selectNamed(names);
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
    const load = (name: string): Promise<Item | Item[]> =>
      fetchItem(this.home, name, this.day).catch((error: unknown) => {
        const code = error instanceof Failure && error.problem.code;
        if (code === "unknown-feature") return [];
        // The stream will tell whether the layer was renamed or dropped.
        if (code === "unknown-layer") return this.selection.filter((item) => item.name === name);
        throw error;
      });
    const items = (await Promise.all(names.map(load))).flat();
    if (turn === this.turn) this.select(items);
    return items;
  }

  /** Points come before lines, lines before areas, and small before large. */
  async itemsAt([x, y]: Coordinate, pixels = CLICK_PIXELS): Promise<Item[]> {
    const box = buffer([x, y, x, y], pixels * (this.map.getView().getResolution() ?? 0));
    const pages = await Promise.all(this.shownLayers.map((layer) => fetchItems(this.home, layer, box, 50, this.day)));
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
    const info = await get<Info>(this.home);
    if (info.changeset >= Math.max(this.info.changeset, this.lastAltered)) this.info = info;
    if (this.layerNamed(this.activeLayer)?.geometryType === "none") this.activeLayer = this.firstDrawable;
    this.emit("layers");
    return this.info;
  }

  /** Names change at once and everywhere, so that no part asks the service for one that is gone. */
  private alter(changeset: number, steps: SchemaChange[]): void {
    this.lastAltered = changeset;
    for (const step of steps) {
      if (changeset > this.info.changeset) this.info.layers = layersAfter(step, this.info.layers);
      const after = (items: Item[]) =>
        items.filter(({ layer }) => !drops(step, layer)).map((item) => itemAfter(step, item));
      [this.selection, this.beneath] = [after(this.selection), after(this.beneath)];
      this.activeLayer = drops(step, this.activeLayer) ? this.firstDrawable : layerAfter(step, this.activeLayer);
      if (step.change === "rename-layer" && this.hidden.delete(step.layer)) this.hidden.add(step.to);
      if (step.change === "rename-layer" || step.change === "drop-layer") this.turn++;
      this.emit("schema", step);
    }
    // The other listeners hear of the changeset first, so that text which is being typed is rescued before its form goes.
    queueMicrotask(() => {
      this.emit("layers");
      this.emit("selection");
    });
  }

  /** Counts follow from the change. Anything else about the layers is asked for when the change may have touched it. */
  private async follow({ changeset, kind, created, deleted, updated, adjusted, boxes, schema }: Change): Promise<void> {
    if (schema) this.alter(changeset, schema);
    const layerOf = (name: string) => this.info.layers.find((layer) => name.startsWith(`${layer.name}/`));
    // The update of a draft brings changes that it does not list.
    const isUpdate = kind === "merge" && this.draft !== undefined;
    const isAltered = (schema !== undefined || isUpdate) && this.selection.length > 0;
    if (
      isAltered ||
      this.selection.some(({ name }) => [deleted, updated, adjusted].some((names) => names.includes(name)))
    )
      void this.selectNamed(namesOf(this.selection));
    if (!boxes || schema || kind === "protect" || !created.every(layerOf)) await this.reloadInfo();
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
