import { type Problem, problem } from "../../../problems/problem.js";
import type { GmlDocument } from "./document.js";
import { SPATIAL_NAME } from "./items.js";
import { type Element, placeOf } from "./xml.js";

/** Refuses a feature whose geometry is not in the file. Any other link that leads nowhere stays text. */
export function checkFeatureLinks(
  { children }: Element,
  document: GmlDocument,
  warn: (problem: Problem) => void,
): void {
  const { xml, registry } = document;
  for (const child of xml.hasLinks ? children : []) {
    const { item, attributes, name } = child;
    const { href } = attributes;
    if (href === undefined || child.children.length > 0) checkFeatureLinks(child, document, warn);
    else if (item?.type !== undefined) continue;
    else if (SPATIAL_NAME.test(name)) throw item ? registry.dangling(item) : registry.remote(child);
    else if (href.startsWith("#")) {
      const message = `${xml.describe(placeOf(child))}: the xlink "${href.slice(0, 200)}" leads to nothing, and stays text`;
      warn(problem("link-dangling", message));
    }
  }
}
