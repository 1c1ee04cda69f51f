/** Puts the editor together for one dataset. */
import type { ImportResult } from "../../src/index.js";
import { plural, unitOfLength } from "../../src/problems/wording.js";
import { type Caller, get } from "./api.js";
import { h, iconButton, note, toast, toggle } from "./dom.js";
import { Committer } from "./edit/committer.js";
import { Toolbar } from "./edit/toolbar.js";
import { liveStatus } from "./live.js";
import { Marks } from "./map/marks.js";
import { featureLayer, primitiveLayer } from "./map/tiles.js";
import { createMap, linkView, type Native } from "./map/view.js";
import { Measurer } from "./measure.js";
import { auditPanel } from "./panels/audit.js";
import { historyPanel } from "./panels/history.js";
import { inspector } from "./panels/inspector.js";
import { layerList } from "./panels/layers.js";
import { tabs } from "./panels/tabs.js";
import { type Info, Workspace } from "./workspace.js";

export interface Editor {
  /** What goes into the side panel. */
  panels: HTMLElement[];
  status: HTMLElement;
  onImported(result: ImportResult): Promise<void>;
}

export async function openEditor(caller: Caller, name: string): Promise<Editor> {
  const [info, { native }] = await Promise.all([
    get<Info>(`datasets/${name}`),
    get<{ native: Native }>(`datasets/${name}/tiles`),
  ]);
  const target = h("main", { class: "map", "aria-label": "Map" });
  document.body.prepend(target);
  const map = createMap(target, native);
  const workspace = new Workspace(caller, info, map, new Measurer(native));
  const primitives = primitiveLayer(workspace, native);
  map.addLayer(featureLayer(workspace, native));
  map.addLayer(primitives);
  const marks = new Marks(workspace);
  const committer = new Committer(workspace, marks);
  const toolbar = new Toolbar(workspace, marks, committer);

  const showAll = async (): Promise<void> => workspace.show((await workspace.reloadInfo()).bbox ?? []);
  const fitting = iconButton("fit", "Show all (F)", showAll);
  const unit = native.isGeographic ? "m" : (unitOfLength(native.metersPerUnit) ?? "units");
  document.body.append(
    toolbar.element,
    inspector(workspace, committer, unit),
    h("div", { class: "fitting card" }, fitting),
  );
  if (!linkView(map) && info.bbox) workspace.show(info.bbox, 0);

  const topology =
    info.storage !== "free" ? toggle("Nodes, edges and faces", (isOn) => primitives.setVisible(isOn)) : undefined;
  const snapping = workspace.mayEdit ? toggle("Snapping", (isOn) => toolbar.tools.setSnapping(isOn), true) : undefined;
  toolbar.shortcuts
    .set("F", showAll)
    .set("T", () => topology?.click())
    .set("N", () => snapping?.click());
  const switches = h("div", { class: "switches" }, topology, snapping, await basemapSwitch(workspace, native));
  const layers = h(
    "div",
    {},
    layerList(workspace),
    switches,
    workspace.isSpatial && note("These are the footprints of a 3D dataset, which cannot be edited here."),
    note(`${info.crs} · ${info.profile}`),
  );
  return {
    panels: tabs({ Layers: layers, History: historyPanel(workspace, committer), Audit: auditPanel(workspace, marks) }),
    status: liveStatus(workspace),
    async onImported({ features, changeset }) {
      if (changeset !== null && changeset > 1) committer.remember(changeset);
      toast(`Imported ${plural(features, "feature")}.`);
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
