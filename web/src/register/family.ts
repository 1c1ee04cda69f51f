/** The ancestors and descendants of the selected feature, as a graph with a row for each generation. The retired ones are drawn on the map. */
import type { Descent, Family, Member } from "../../../src/read/lineage.js";
import { get } from "../api.js";
import { button, fill, h, note, svg } from "../dom.js";
import { reveal } from "../map/go-to.js";
import { section, visit } from "../panels/about.js";
import { followFeature } from "../refresh.js";
import { Highlights, toGeometry } from "../review/highlights.js";
import { dayInWords } from "../words.js";
import type { Workspace } from "../workspace.js";

const MOST_MEMBERS = 40;
/** In pixels. register.css has the size of a node. */
const [COLUMN, ROW, NODE_HEIGHT] = [66, 50, 24];

type Places = Map<number, [x: number, y: number]>;

export function featureFamily(workspace: Workspace): HTMLElement {
  const element = h("div");
  const highlights = new Highlights(workspace.map, element);
  const outlineOf = ({ retired }: Member) => toGeometry(retired?.geometry);
  const choose = (member: Member): unknown => {
    const outline = outlineOf(member);
    if (!member.retired) return visit(workspace, member.feature);
    highlights.draw("gap", [outline]);
    return outline && reveal(workspace, outline.getExtent());
  };
  followFeature(
    workspace,
    ({ name }) => get<Family>(`${workspace.home}/family`, { feature: name, limit: MOST_MEMBERS }),
    (family) => {
      highlights.clear();
      if (typeof family === "string" || family.links.length === 0) return fill(element);
      highlights.draw("before", family.members.map(outlineOf));
      const more = family.hasMore && note(`These are the nearest ${MOST_MEMBERS}.`);
      fill(element, section("Lineage", graphOf(family, choose), note("Dashed ones are retired."), more));
    },
  );
  return element;
}

/** Each row is centred, and its members go in the order of their parents, so that few lines cross. */
function layOut({ members, links }: Family): { places: Places; width: number; height: number } {
  const generations = [...new Set(members.map(({ generation }) => generation))];
  const rows = generations.map((wanted) => members.filter(({ generation }) => generation === wanted));
  const width = COLUMN * Math.max(...rows.map(({ length }) => length));
  const places: Places = new Map();
  const under = ({ id }: Member): number =>
    places.get(links.find(({ child }) => child === id)?.parent ?? 0)?.[0] ?? width;
  for (const [y, row] of rows.entries())
    for (const [x, { id }] of row.toSorted((a, b) => under(a) - under(b)).entries())
      places.set(id, [width / 2 + COLUMN * (x - (row.length - 1) / 2), ROW * y]);
  return { places, width, height: ROW * (rows.length - 1) + NODE_HEIGHT };
}

function graphOf(family: Family, choose: (member: Member) => unknown): HTMLElement {
  const { places, width, height } = layOut(family);
  const lines = family.links.map(({ parent, child }) => {
    const [[x1, y1], [x2, y2]] = [parent, child].map((id) => places.get(id) ?? [0, 0]);
    return svg("path", { d: `M${x1} ${y1 + NODE_HEIGHT}C${x1} ${y2} ${x2} ${y1 + NODE_HEIGHT} ${x2} ${y2}` });
  });
  const nodes = family.members.map((member) => {
    const { id, feature, generation, retired } = member;
    const title = describe(member, family.links);
    const attributes = {
      title,
      "aria-label": title,
      class: retired && "retired",
      "aria-current": generation === 0 && "true",
    };
    const node = button(feature.slice(feature.indexOf("/") + 1), () => choose(member), attributes);
    const [x, y] = places.get(id) ?? [0, 0];
    Object.assign(node.style, { left: `${x}px`, top: `${y}px` });
    return node;
  });
  const drawing = svg("svg", { width: String(width), height: String(height), "aria-hidden": "true" }, ...lines);
  return h("div", { class: "family" }, h("div", {}, drawing, nodes));
}

function describe({ id, feature, retired }: Member, links: Descent[]): string {
  const deed = ({ effective, record }: Descent): string => `${dayInWords(effective)}${record ? ` by ${record}` : ""}`;
  const [first, last] = [links.find(({ child }) => child === id), links.findLast(({ parent }) => parent === id)];
  const parts = [feature, first && `received ground on ${deed(first)}`, last && `gave ground on ${deed(last)}`];
  return [...parts, retired && "retired"].filter(Boolean).join(", ");
}
