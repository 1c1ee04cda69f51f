/** Recognises the stored primitives in a complex that has been built again, so that ids last. */
import { append } from "../../../geometry/multimap.js";
import { positions } from "../../../geometry/shape.js";
import { distance } from "../../../geometry/space/vector.js";
import { readHexWkb } from "../../../geometry/wkb.js";
import { indexOf, NONE, type SpaceComplex } from "../../../kernel/space/complex.js";
import { findHeirs } from "./heirs.js";
import { type ByKind, byKind, type Chosen, type Kind, type Outer, SpaceRows } from "./rows.js";

/** What `_edit_closure` and `_edit_solids` answer. */
export interface StoredClosure {
  nodes: [id: number, x: number, y: number, z: number, face: number | null, solid: number | null, computed: boolean][];
  edges: [id: number, start: number, end: number, solid: number | null, hex: string | null][];
  faces: [id: number, edges: number[], angles: number[]][];
  sides: [id: number, solid: number, shell: number | null][];
  solids: [feature: number, solid: number, volume: number | null][];
}

/** The primitives of some features and some more faces, with their boundaries. */
function closureOf(complex: SpaceComplex, features: Iterable<number>, more: number[] = []): ByKind<Set<number>> {
  const closure = byKind((kind) => new Set<number>(kind === "faces" ? more : []));
  for (const f of features) {
    const { nodes, lines, faces, solids } = complex.links[f];
    for (const n of nodes) closure.nodes.add(n);
    for (const edge of lines.flat()) closure.edges.add(indexOf(edge));
    for (const face of faces.concat(solids.flatMap((s) => complex.solids[s].faces))) closure.faces.add(indexOf(face));
    for (const s of solids) closure.solids.add(s);
  }
  for (const f of closure.faces) for (const edge of complex.faces[f].walks.flat()) closure.edges.add(indexOf(edge));
  for (const e of closure.edges) closure.nodes.add(complex.edges[e].start).add(complex.edges[e].end);
  return closure;
}

export class Matching {
  /** By number in the complex. Only what the core needs has one. */
  readonly ids = byKind((): number[] => []);
  /** Numbers in the complex: what the core holds, what of that is new, and what has other neighbours than it had. */
  readonly core: ByKind<Set<number>>;
  readonly fresh = byKind(() => new Set<number>());
  readonly altered = byKind((): number[] => []);
  /** The ids that the core had, and has no longer. */
  readonly gone = byKind(() => new Set<number>());
  /** Those of them that a new primitive has taken over, as the largest part of one that was cut does. */
  readonly inherited = byKind(() => new Set<number>());
  readonly rows: SpaceRows;
  private readonly outer: Outer = new Map();
  /** The solids beyond the core that something of the core has come to be in or beside. */
  private readonly unplaced = new Set<number>();
  /** By the id of a feature, in order. */
  private readonly storedSolids = new Map<number, number[]>();

  /** The core is the first `coreCount` features, and `faces`. `last` has the highest ids so far, and is moved on. */
  constructor(
    private readonly complex: SpaceComplex,
    private readonly features: readonly { id: number; isChanged: boolean }[],
    private readonly coreCount: number,
    stored: StoredClosure,
    readonly last: ByKind<number>,
    faces: number[] = [],
  ) {
    const { ids } = this;
    this.core = closureOf(complex, Array(coreCount).keys(), faces);
    for (const [n, { face }] of complex.nodes.entries()) if (this.core.faces.has(face)) this.core.nodes.add(n);
    const signedId = (edge: number): number => Math.sign(edge) * ids.edges[indexOf(edge)];
    const sorted = (edges: number[]): string => String(edges.toSorted((a, b) => a - b));
    const lineOf = (hex: string | null): unknown => (hex ? (readHexWkb(hex)?.shape.lines.map(positions) ?? hex) : "");
    this.match(
      "nodes",
      stored.nodes.map(([id, x, y, z]) => [`${x},${y},${z}`, id]),
      (n) => String(complex.nodes[n].at),
    );
    this.match(
      "edges",
      stored.edges.map(([id, start, end, , hex]) => [`${start} ${end} ${lineOf(hex)}`, id]),
      (e) => {
        const { start, end, line } = complex.edges[e];
        return `${ids.nodes[start]} ${ids.nodes[end]} ${line.length > 2 ? line : ""}`;
      },
    );
    this.match(
      "faces",
      stored.faces.map(([id, edges]) => [sorted(edges), id]),
      (f) => sorted(complex.faces[f].walks.flat().map(signedId)),
    );
    this.inheritEdges(stored);
    this.inheritFaces(stored);
    for (const [feature, solid] of stored.solids) append(this.storedSolids, feature, solid);
    this.matchSolids(stored);
    this.rows = new SpaceRows(complex, ids, this.outer);
    this.compare(stored);
  }

  /** Whether a feature beyond the core has a primitive that is new, or has gained or lost a solid. */
  isTouched(f: number): boolean {
    const own = closureOf(this.complex, [f]);
    const former = this.formerSolids(f);
    const isGained = (s: number): boolean => this.core.solids.has(s) && !former.includes(this.ids.solids[s]);
    return (
      (["nodes", "edges", "faces"] as const).some((kind) => [...own[kind]].some((i) => this.fresh[kind].has(i))) ||
      [...own.solids].some((s) => this.unplaced.has(s) || isGained(s)) ||
      former.some((id) => this.gone.solids.has(id))
    );
  }

  /** Whether a face beyond the core has an edge or a node that is new. */
  isReached(face: number): boolean {
    const { complex, core, fresh } = this;
    const isNew = (e: number): boolean =>
      fresh.edges.has(e) || fresh.nodes.has(complex.edges[e].start) || fresh.nodes.has(complex.edges[e].end);
    return !core.faces.has(face) && complex.faces[face].walks.flat().map(indexOf).some(isNew);
  }

  /** What differs from the stored rows. */
  get chosen(): Chosen {
    const { fresh, altered, complex } = this;
    // Where things are drawn together, a feature may lose a primitive and gain none, or gain one that was there.
    const isRelinked = (f: number): boolean => {
      const { nodes, lines, faces } = complex.links[f];
      return (
        this.features[f].isChanged ||
        (nodes.length > 0 && this.gone.nodes.size + fresh.nodes.size > 0) ||
        (lines.length > 0 && this.gone.edges.size + fresh.edges.size > 0) ||
        (faces.length > 0 && this.gone.faces.size + fresh.faces.size > 0) ||
        String(complex.links[f].solids.map((s) => this.ids.solids[s])) !== String(this.formerSolids(f))
      );
    };
    const written = byKind((kind) => [...fresh[kind], ...altered[kind]]);
    const features = [...Array(this.coreCount).keys()].filter(isRelinked);
    return { ...written, faces: [...fresh.faces], sides: written.faces, features };
  }

  private match(kind: Kind, stored: [key: string, id: number][], keyOf: (index: number) => string): void {
    const known = new Map(stored);
    for (const [, id] of stored) this.gone[kind].add(id);
    for (const index of this.core[kind]) this.number(kind, index, known.get(keyOf(index)));
  }

  private number(kind: Kind, index: number, id: number | undefined): void {
    const isOld = id !== undefined && this.gone[kind].delete(id);
    this.ids[kind][index] = isOld ? id : ++this.last[kind];
    if (!isOld) this.fresh[kind].add(index);
  }

  /** An edge is heir to one that left one of its nodes in the same direction. */
  private inheritEdges(stored: StoredClosure): void {
    const { complex, ids, gone } = this;
    const places = new Map(stored.nodes.map(([id, x, y, z]): [number, number[]] => [id, [x, y, z]]));
    const marks = (ends: number[], line: readonly (readonly number[] | undefined)[]): string[] =>
      [line, line.toReversed()].map(([from = [], to = []], i) => {
        const way = from.map((value, axis) => to[axis] - value);
        return `${ends[i]} ${way.map((value) => Math.round((100 * value) / Math.hypot(...way)) + 0)}`;
      });
    const old = stored.edges.flatMap(([id, start, end, , hex]) => {
      const line = hex ? positions(readHexWkb(hex)?.shape.lines[0] ?? []) : [places.get(start), places.get(end)];
      return gone.edges.has(id) ? marks([start, end], line).map((mark): [string, number] => [mark, id]) : [];
    });
    const sizeOf = (e: number): number =>
      complex.edges[e].line.reduce((sum, at, i, line) => sum + distance(at, line[i - 1] ?? at), 0);
    this.inherit("edges", old, sizeOf, (e) => {
      const { start, end, line } = complex.edges[e];
      return marks([ids.nodes[start], ids.nodes[end]], line);
    });
  }

  /** A face is heir to one that stood at the same angle on one of its edges. */
  private inheritFaces(stored: StoredClosure): void {
    const { complex, ids, gone } = this;
    const mark = (edge: number, angle: number): string =>
      `${Math.abs(edge)} ${Math.round(20 * Math.cos(angle)) + 0} ${Math.round(20 * Math.sin(angle)) + 0}`;
    const old = stored.faces.flatMap(([id, edges, angles]) =>
      gone.faces.has(id) ? edges.map((edge, i): [string, number] => [mark(edge, angles[i]), id]) : [],
    );
    const marks = (f: number): string[] =>
      complex.faces[f].walks
        .flat()
        .map(indexOf)
        .flatMap((e) =>
          complex.edges[e].round.flatMap(({ face, angle }) => (indexOf(face) === f ? mark(ids.edges[e], angle) : [])),
        );
    this.inherit("faces", old, (f) => complex.faces[f].area, marks);
  }

  private inherit(
    kind: Kind,
    old: [mark: string, id: number][],
    sizeOf: (index: number) => number,
    marksOf: (index: number) => string[],
  ): void {
    const known = new Map(old);
    const taken = this.inherited[kind];
    for (const index of known.size > 0 ? [...this.fresh[kind]].sort((a, b) => sizeOf(b) - sizeOf(a)) : []) {
      const id = marksOf(index)
        .map((mark) => known.get(mark))
        .find((one) => one !== undefined && !taken.has(one));
      if (id !== undefined && taken.add(id)) this.ids[kind][index] = id;
    }
  }

  private matchSolids(stored: StoredClosure): void {
    const { complex, ids, core, gone } = this;
    const context = new Set(this.features.slice(this.coreCount).map(({ id }) => id));
    for (const [feature, solid] of stored.solids) if (solid > 0 && !context.has(feature)) gone.solids.add(solid);
    const former = new Map([...core.solids].map((s): [number, number[]] => [s, []]));
    for (const [f, { solids }] of complex.links.entries())
      for (const s of solids) former.get(s)?.push(...this.formerSolids(f).filter((id) => gone.solids.has(id)));
    const heirs = findHeirs(complex, former, stored.sides, ids.faces, this.fresh.faces);
    const volumes = new Map(stored.solids.map(([, solid, volume]) => [solid, volume]));
    const redrawn = new Set(complex.links.flatMap(({ solids }, f) => (this.features[f].isChanged ? solids : [])));
    for (const s of core.solids) {
      const heir = heirs.get(s);
      this.number("solids", s, heir?.id);
      if (heir && !heir.isSame && (redrawn.has(s) || complex.solids[s].volume !== volumes.get(heir.id)))
        this.altered.solids.push(s);
    }
  }

  private formerSolids(f: number): number[] {
    return this.storedSolids.get(this.features[f].id) ?? [];
  }

  private compare(stored: StoredClosure): void {
    const { ids, rows, complex, core, outer } = this;
    const nodes = new Map(stored.nodes.map(([id, , , , ...values]) => [id, values]));
    const edges = new Map(stored.edges.map(([id, , , solid]) => [id, solid]));
    const sides = new Map(stored.sides.map(([id, ...values]) => [id, values]));
    const own = new Set([...this.gone.solids, ...ids.solids.filter(Boolean)]);
    // A solid beyond the core was built without its own neighbours, so only the stored rows can name it.
    const keep = (key: string, solid: number, isFresh: boolean, old?: [number | null, number | null]): void => {
      if (solid === NONE || core.solids.has(solid)) return;
      if (!isFresh && old?.[0] && !own.has(old[0])) outer.set(key, [old[0], old[1]]);
      else this.unplaced.add(solid);
    };
    for (const n of core.nodes)
      keep(`node ${n}`, complex.nodes[n].solid, this.fresh.nodes.has(n), [nodes.get(ids.nodes[n])?.[1] ?? null, null]);
    for (const e of core.edges)
      keep(`edge ${e}`, complex.edges[e].solid, this.fresh.edges.has(e), [edges.get(ids.edges[e]) ?? null, null]);
    for (const f of core.faces)
      for (const [side, solid] of complex.faces[f].solids.entries())
        keep(`side ${f} ${side}`, solid, this.fresh.faces.has(f), sides.get(side ? -ids.faces[f] : ids.faces[f]));
    const isSame = {
      nodes(n: number): boolean {
        const [{ face }, old] = [complex.nodes[n], nodes.get(ids.nodes[n])];
        // A face beyond the core is as it was.
        if (face !== NONE && old?.[0]) ids.faces[face] ??= old[0];
        return String(rows.node(n)) === String(old);
      },
      edges: (e: number): boolean => rows.edgeSolid(e) === edges.get(ids.edges[e]),
      faces: (f: number): boolean =>
        [1, -1].every((sign, side) => String(rows.side(f, side)) === String(sides.get(sign * ids.faces[f]))),
    };
    for (const kind of ["nodes", "edges", "faces"] as const)
      this.altered[kind] = [...this.core[kind]].filter((i) => !this.fresh[kind].has(i) && !isSame[kind](i));
  }
}
