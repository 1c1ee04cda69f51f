/** The space that an edit builds again, as a union of boxes. */
import type { Tolerances } from "../../../geometry/reach.js";
import { type Body, emptyBody, openFacetsOf, verticesOf } from "../../../geometry/space/body.js";
import type { Facet } from "../../../geometry/space/facet.js";
import type { SpaceFrame } from "../../../geometry/space/frame.js";
import { type Box3, box3Of, type Vec } from "../../../geometry/space/vector.js";
import { MOST_DRIFT } from "../../../kernel/space/soup.js";
import { SpaceTree } from "../../../kernel/space/tree.js";

/** Such a body can be built in part, since no polygon of it needs any but those near it. */
export const isSurface = (body: Body | null): body is Body =>
  body !== null && body.points.length + body.lines.length + body.solids.length === 0;

/** The vertices of a surface by polygon, and those of any other body all together. */
export const piecesOf = (body: Body | null): (readonly Vec[])[] =>
  isSurface(body) ? openFacetsOf(body).map(([ring]) => ring) : body ? [verticesOf(body)] : [];

export class Region {
  boxes: Box3[] = [];
  /** Things that are further apart do not meet. */
  private readonly gap: number;
  /** No face is further from the polygon that it is of. */
  private readonly drift: number;
  private readonly frame: SpaceFrame;
  private tree = new SpaceTree(0, (i) => this.boxes[i]);

  constructor({ reach, planarity, frame }: Tolerances & { frame: SpaceFrame }) {
    this.frame = frame;
    this.gap = 2 * planarity + reach;
    this.drift = (MOST_DRIFT + 1) * planarity + reach;
  }

  /** The boxes that hold all that may meet something in the region. */
  get surroundings(): Box3[] {
    return this.boxes.map((box) => this.frame.widened(box, this.gap));
  }

  /** Grows to hold the faces that some groups of vertices may become. Returns whether it had to. */
  add(pieces: readonly (readonly Vec[])[]): boolean {
    const fresh = pieces
      .map((piece) => this.frame.boxOf(piece, this.drift))
      .filter((box) => box.every(Number.isFinite) && !this.holdsBox(box));
    const all = this.boxes.concat(fresh);
    const tree = new SpaceTree(all.length, (i) => all[i]);
    this.boxes = all.filter(
      (box, i) => !someIn(tree, box, (j) => holds(all[j], box) && (j < i || !holds(box, all[j]))),
    );
    this.tree = new SpaceTree(this.boxes.length, (i) => this.boxes[i]);
    return fresh.length > 0;
  }

  /** Whether one of its boxes has all of some vertices. */
  holds(vertices: readonly Vec[]): boolean {
    return this.holdsBox(box3Of(vertices));
  }

  /** The polygons of a surface that may meet something in the region. */
  near(body: Body): Body {
    const isNear = ([ring]: Facet): boolean => this.tree.meets(this.frame.boxOf(ring, this.gap));
    return { ...emptyBody(body.type), facets: openFacetsOf(body).filter(isNear) };
  }

  private holdsBox(box: Box3): boolean {
    return someIn(this.tree, box, (i) => holds(this.boxes[i], box));
  }
}

const holds = (outer: Box3, inner: Box3): boolean =>
  outer.every((value, i) => (i < 3 ? value <= inner[i] : value >= inner[i]));

function someIn(tree: SpaceTree, box: Box3, test: (item: number) => boolean): boolean {
  let isFound = false;
  tree.search(box, (item) => {
    isFound ||= test(item);
  });
  return isFound;
}
