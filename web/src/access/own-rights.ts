/** Shows the user's own limits, as a list and as outlines on the map, and keeps them up to date. */
import { intersects } from "ol/extent.js";
import Feature from "ol/Feature.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import { Stroke, Style } from "ol/style.js";
import { isLimited } from "../../../src/catalog/users/rights.js";
import { button, type Child, fill, h, toast } from "../dom.js";
import type { Committer } from "../edit/committer.js";
import { afterChanges, oneAtATime } from "../refresh.js";
import type { Change, Workspace } from "../workspace.js";
import { type Held, Rights } from "./rights.js";
import { session } from "./session.js";

const AREA_STYLE = [
  new Style({ stroke: new Stroke({ color: "#ffffffd0", width: 7 }) }),
  new Style({ stroke: new Stroke({ color: "#1f6f68", width: 3, lineDash: [10, 7] }) }),
];

export function ownRights(workspace: Workspace, committer: Committer): HTMLElement {
  const element = h("ul", { class: "own-rights", "aria-label": "Your rights" });
  const source = new VectorSource({ wrapX: false });
  let shown: Rights | undefined;
  const render = (): void => {
    if (shown === workspace.rights) return;
    shown = workspace.rights;
    const limited = shown.editing?.every(isLimited) ? shown.editing : [];
    fill(
      element,
      limited.map((grant) => h("li", {}, describe(workspace, grant))),
    );
    source.clear();
    source.addFeatures(limited.flatMap(({ ground }) => (ground ? new Feature(ground) : [])));
    layer.setVisible(!source.isEmpty());
  };
  const layer = new VectorLayer({ source, style: AREA_STYLE, zIndex: 1, className: "own-area" });
  workspace.map.addLayer(layer);
  workspace.on("layers", render);
  render();
  follow(workspace, committer);
  return element;
}

function describe(workspace: Workspace, { layers, area, ground }: Held): Child {
  const show = (): void => workspace.show(ground?.getExtent() ?? []);
  const where = area && [" in ", button(area, show, { class: "link", title: "Show this area" })];
  return [`You may edit ${layers?.join(", ") ?? "all layers"}`, where];
}

/** No event tells of a grant, so they are read again whenever they may have changed. */
function follow(workspace: Workspace, committer: Committer): void {
  if (!workspace.rights.editing) return;
  const { role } = workspace.rights;
  const reload = oneAtATime(async () => {
    const before = workspace.rights;
    const now = await Rights.of(workspace.info.name, before.writer).catch(() => before);
    if (now.role !== before.role && now.role !== role)
      toast(`You are now ${now.role} here. Load the page again for the tools of that role.`, "trouble");
    workspace.setRights(now);
  });
  const mayMoveLimits = ({ schema, boxes }: Change): boolean =>
    (workspace.rights.editing ?? []).some(
      ({ layers, ground }) =>
        (layers && schema) ||
        (ground && (schema || (boxes?.some((box) => intersects(box, ground.getExtent())) ?? true))),
    );
  afterChanges(workspace, mayMoveLimits, reload);
  committer.onOutcome(({ refusal }) => refusal?.code === "not-allowed" && reload());
  workspace.on("grants", reload);
  session.on("renewal", reload);
  addEventListener("focus", reload);
}
