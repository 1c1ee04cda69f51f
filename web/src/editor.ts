/** Puts the editor together for one dataset, or for one of its drafts. */

import { titleOf } from "../../src/formats/chart/names.js";
import type { ImportResult } from "../../src/index.js";
import { listSome, plural } from "../../src/problems/wording.js";
import { ownRights } from "./access/own-rights.js";
import { Rights } from "./access/rights.js";
import { UsersPanel } from "./access/users-panel.js";
import { type Caller, get } from "./api.js";
import { describeSync } from "./dialogs/delivery.js";
import { h, iconButton, note, toast, toggle } from "./dom.js";
import { draftParts } from "./drafts/drafts.js";
import { homeOf, type Place, unpack, workKeyOf } from "./drafts/place.js";
import { Committer } from "./edit/committer.js";
import { Toolbar } from "./edit/toolbar.js";
import { Work } from "./edit/work.js";
import { SearchBox } from "./find/search-box.js";
import { Table } from "./find/table.js";
import { liveStatus } from "./live.js";
import { labelLayer } from "./map/labels.js";
import { Looks } from "./map/looks.js";
import { Marks } from "./map/marks.js";
import { soundingLayer } from "./map/soundings.js";
import { featureLayer, primitiveLayer, tilesOf } from "./map/tiles.js";
import { createMap, linkView, type Native } from "./map/view.js";
import { Measurer } from "./measure.js";
import { featureHistory } from "./panels/about.js";
import { auditPanel } from "./panels/audit.js";
import { HistoryPanel } from "./panels/history.js";
import { inspector } from "./panels/inspector.js";
import { layerList } from "./panels/layers.js";
import { tabs } from "./panels/tabs.js";
import { dayControl } from "./register/day-control.js";
import { featureFamily } from "./register/family.js";
import { roomy } from "./review/findings.js";
import { SchemaPanel } from "./schema/panel.js";
import { carryWork } from "./schema/unsaved.js";
import { type Info, Workspace } from "./workspace.js";

export interface Editor {
  /** Which draft it is in. */
  badge: HTMLElement;
  search: HTMLElement;
  /** What goes into the side panel. */
  panels: HTMLElement[];
  status: HTMLElement;
  work: Work;
  onImported(result: ImportResult): Promise<void>;
}

export async function openEditor(caller: Caller, place: Place): Promise<Editor> {
  const [info, { native }, rights] = await Promise.all([
    get<Info>(homeOf(place)),
    get<{ native: Native }>(`${homeOf(place)}/tiles`),
    Rights.of(place.dataset, place.draft ? "contributor" : "editor"),
  ]);
  const target = h("main", { class: "map", "aria-label": "Map", tabindex: "0" });
  document.body.prepend(target);
  const map = createMap(target, native);
  const workspace = new Workspace(caller, rights, info, map, new Measurer(native));
  const { draft } = info;
  const { news, activeLayer, hidden = [], selection = [] } = unpack();
  if (activeLayer && workspace.mayEditIn(activeLayer)) workspace.activeLayer = activeLayer;
  for (const layer of hidden) workspace.hidden.add(layer);
  const primitives = primitiveLayer(workspace, native);
  const [looks, tiles] = [new Looks(workspace), tilesOf(workspace, native)];
  const [search, table] = [new SearchBox(workspace, looks), new Table(workspace)];
  map.addLayer(featureLayer(workspace, looks, tiles));
  map.addLayer(labelLayer(workspace, looks, tiles));
  map.addLayer(soundingLayer(workspace));
  map.addLayer(primitives);
  const marks = new Marks(workspace);
  const work = new Work(workKeyOf(info.name, caller.name, draft));
  const committer = new Committer(workspace, work);
  const toolbar = new Toolbar(workspace, marks, committer);
  const drafts = draftParts(workspace, committer);
  const sections = [drafts.rivals, ...(draft ? [] : [featureFamily(workspace)]), featureHistory(workspace)];

  const showAll = async (): Promise<void> => workspace.show((await workspace.reloadInfo()).bbox ?? []);
  const fitting = iconButton("fit", "Show all (F)", showAll);
  document.body.append(
    toolbar.element,
    inspector(workspace, committer, looks, sections),
    table.element,
    h("div", { class: "fitting card" }, fitting),
  );
  carryWork(workspace, work);
  if (!linkView(map)) workspace.show(draft?.bbox ? roomy(draft.bbox) : (info.bbox ?? []), 0);
  if (selection.length > 0) void workspace.selectNamed(selection);
  if (news) toast(news);

  const topology = workspace.hasPrimitives
    ? toggle("Nodes, edges and faces", (isOn) => primitives.setVisible(isOn))
    : undefined;
  const snapping = workspace.mayEdit ? toggle("Snapping", (isOn) => toolbar.tools.setSnapping(isOn), true) : undefined;
  toolbar.shortcuts
    .set("F", showAll)
    .set("/", () => search.focus())
    .set("B", () => table.toggle(workspace.selection[0]?.layer ?? workspace.activeLayer))
    .set("T", () => topology?.click())
    .set("N", () => snapping?.click());
  const switches = h("div", { class: "switches" }, topology, snapping, await basemapSwitch(workspace, native));
  const layers = h(
    "div",
    {},
    dayControl(workspace),
    layerList({ workspace, looks, openTable: (layer) => table.toggle(layer) }),
    ownRights(workspace, committer),
    switches,
    workspace.isSpatial && note("These are the footprints of a 3D dataset, which cannot be edited here."),
    note(`${info.crs} · ${info.profile}`),
  );
  committer.resume();
  target.focus();
  const isAdmin = rights.includes("admin") && !draft;
  const pages = {
    Layers: layers,
    ...(drafts.review && { Review: drafts.review }),
    History: new HistoryPanel(workspace, (changeset) => committer.undo(changeset)).element,
    Audit: auditPanel(workspace, native),
    Drafts: drafts.list,
    ...(isAdmin && { Fields: new SchemaPanel(workspace, committer).element }),
    ...(isAdmin && caller.name !== null && { Users: new UsersPanel(workspace).element }),
  };
  return {
    badge: drafts.badge,
    search: search.element,
    work,
    // A draft that has changes opens on them.
    panels: tabs(pages, draft?.features ? 1 : 0),
    status: liveStatus(workspace),
    async onImported({ features, changeset, sync, charts }) {
      if (changeset !== null && (draft || changeset > 1)) committer.remember(changeset);
      const what = charts?.length ? listSome(charts.map(titleOf), 3) : "the delivery";
      toast(sync ? `Took in ${what}: ${describeSync(sync)}.` : `Imported ${plural(features, "feature")}.`);
      await showAll();
    },
  };
}

async function basemapSwitch(
  { caller: { basemap }, map }: Workspace,
  { definition }: Native,
): Promise<HTMLElement | undefined> {
  if (!basemap || !definition) return undefined;
  const { addBasemap } = await import("./map/basemap.js");
  try {
    const layer = addBasemap(map, basemap, definition);
    return toggle("Base map", (isOn) => layer.setVisible(isOn), true);
  } catch {
    return note("The base map cannot be shown in this coordinate system.");
  }
}
