/**
 * Decides which faces each area feature covers, by carrying every ring's winding number from face to face.
 * No point is ever tested against a ring, so a sliver is labelled as surely as a continent.
 *
 * A valid polygon covers what its shell winds round and none of its holes does, each in the ring's own sense.
 * In an invalid one any winding counts, so a bow-tie keeps both lobes, and a hole outside the shell is an area.
 * A feature covers what any of its polygons does.
 */
import { groupBy, IntList, type Lists, listCount } from "../../geometry/lists.js";
import { HOLE, SHELL } from "../../geometry/shape-list.js";
import type { Faces } from "./faces.js";

/** What the kernel knows of each input path. */
export interface PathRoles {
  readonly featureCount: number;
  readonly role: Int32Array;
  readonly owner: Int32Array;
  /** For a ring of a valid feature 1 if it runs counter-clockwise, else -1. For other paths 0. */
  readonly sense: Int8Array;
}

export interface Labels {
  /** For each feature its faces, in rising order. */
  readonly featureFaces: Lists;
  /** 1 for each shell whose polygon covers some face. */
  readonly survives: Uint8Array;
}

export function labelFaces(faces: Faces, pathHalfEdges: Lists, roles: PathRoles): Labels {
  const cover = new Cover(roles, ringsAlong(pathHalfEdges, roles.role, faces.left.length));
  const { left, halfEdges } = faces;
  // Depth first through the faces. Going back over the same edge restores the windings.
  const cursor = halfEdges.start.slice();
  const enteredBy = new Int32Array(faces.count).fill(-1);
  for (let face = 0; face > 0 || cursor[0] < halfEdges.start[1]; ) {
    if (cursor[face] === halfEdges.start[face + 1]) {
      cover.enterLeftOf(enteredBy[face] ^ 1);
      face = left[enteredBy[face] ^ 1];
      continue;
    }
    const h = halfEdges.items[cursor[face]++] ^ 1;
    if (left[h] === 0 || enteredBy[left[h]] >= 0) continue;
    face = left[h];
    enteredBy[face] = h;
    cover.enterLeftOf(h);
    cover.record(face);
  }
  return cover.finish(faces.count);
}

/** For each half-edge the rings that run along it, once for every time they do. */
function ringsAlong(pathHalfEdges: Lists, role: Int32Array, halfEdgeCount: number): Lists {
  const path = new Int32Array(pathHalfEdges.items.length);
  const keys = pathHalfEdges.items.slice();
  for (let p = 0; p < listCount(pathHalfEdges); p++) {
    if (role[p] >= SHELL) path.fill(p, pathHalfEdges.start[p], pathHalfEdges.start[p + 1]);
    else keys.fill(-1, pathHalfEdges.start[p], pathHalfEdges.start[p + 1]);
  }
  return groupBy(keys, halfEdgeCount, path);
}

/** The polygons that cover the current face. A polygon goes by the number of its shell. */
class Cover {
  private readonly winding: Int32Array;
  private readonly shellOf: Int32Array;
  private readonly holesEntered: Int32Array;
  private readonly covering: number[] = [];
  /** Each polygon's place in `covering`, or -1. */
  private readonly place: Int32Array;
  private readonly survives: Uint8Array;
  private readonly lastFace: Int32Array;
  private readonly features = new IntList();
  private readonly faces = new IntList();

  constructor(
    private readonly roles: PathRoles,
    private readonly rings: Lists,
  ) {
    const count = roles.role.length;
    this.winding = new Int32Array(count);
    this.holesEntered = new Int32Array(count);
    this.place = new Int32Array(count).fill(-1);
    this.survives = new Uint8Array(count);
    this.lastFace = new Int32Array(roles.featureCount);
    this.shellOf = new Int32Array(count);
    for (let p = 0; p < count; p++) this.shellOf[p] = roles.role[p] === HOLE ? this.shellOf[p - 1] : p;
  }

  /** Steps over a half-edge from its right to its left. */
  enterLeftOf(h: number): void {
    const { start, items } = this.rings;
    for (let i = start[h]; i < start[h + 1]; i++) this.wind(items[i], 1);
    for (let i = start[h ^ 1]; i < start[(h ^ 1) + 1]; i++) this.wind(items[i], -1);
  }

  record(face: number): void {
    for (const shell of this.covering) {
      const feature = this.roles.owner[shell];
      this.survives[shell] = 1;
      if (this.lastFace[feature] === face) continue;
      this.lastFace[feature] = face;
      this.features.push(feature);
      this.faces.push(face);
    }
  }

  finish(faceCount: number): Labels {
    const order = groupBy(this.faces.view(), faceCount).items;
    const features = order.map((i) => this.features.data[i]);
    const faces = order.map((i) => this.faces.data[i]);
    return { featureFaces: groupBy(features, this.roles.featureCount, faces), survives: this.survives };
  }

  private isInside(ring: number): boolean {
    const sense = this.roles.sense[ring];
    return sense === 0 ? this.winding[ring] !== 0 : this.winding[ring] * sense > 0;
  }

  private wind(ring: number, by: number): void {
    const was = this.isInside(ring);
    this.winding[ring] += by;
    if (was === this.isInside(ring)) return;
    const shell = this.shellOf[ring];
    if (ring !== shell) this.holesEntered[shell] += was ? -1 : 1;
    const inHole = this.holesEntered[shell] > 0;
    this.setCovering(shell, this.isInside(shell) ? !inHole : inHole && this.roles.sense[shell] === 0);
  }

  private setCovering(shell: number, covers: boolean): void {
    const { covering, place } = this;
    if (covers === place[shell] >= 0) return;
    if (covers) {
      place[shell] = covering.push(shell) - 1;
      return;
    }
    const last = covering[covering.length - 1];
    covering[place[shell]] = last;
    place[last] = place[shell];
    place[shell] = -1;
    covering.pop();
  }
}
