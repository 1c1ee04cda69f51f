import { grantsFor } from "../../../src/catalog/users/rights.js";
import type { Grant, Role } from "../../../src/requests/options/users.js";
import { fill, h } from "../dom.js";

/** Undefined if the grants set no limit. */
export function grantedLayers(grants: Grant[], dataset: string, writer: Role): string[] | undefined {
  const lists = grantsFor(grants, dataset, writer).map(({ layers }) => layers);
  return lists.length > 0 && lists.every((layers) => layers !== null) ? [...new Set(lists.flat())] : undefined;
}

/** The layer of an import: any that is typed into `box`, or one of those that the user is limited to. */
export class LayerChoice {
  readonly free = h("div");
  readonly limited = h("div", { hidden: true });
  private offered: string | undefined;

  constructor(private readonly box: HTMLElement) {
    fill(this.free, box);
  }

  limitTo(layers: string[] | undefined): void {
    if (layers?.join() === this.offered) return;
    this.offered = layers?.join();
    const options = layers?.map((name) => h("option", {}, name));
    fill(this.limited, options && h("label", {}, "Layer", h("select", { name: "layer" }, options)));
    fill(this.free, !layers && this.box);
    this.limited.hidden = !layers;
  }
}
