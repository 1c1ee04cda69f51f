/** What a draft would change in the tables, under the ids and keys that it is finally given. */
import { ByteWriter } from "../../geometry/byte-writer.js";
import { sealOf } from "../../geometry/seal.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { writeWkb } from "../../geometry/wkb.js";
import { mapPaths } from "../../kernel/patch/own-shape.js";
import type { Counters } from "../../kernel/patch/patch.js";
import { problem } from "../../problems/problem.js";
import { keyNumber, referenceTo } from "../names.js";
import type { Changed, EditResult } from "./changeset.js";
import { diffCovers } from "./diff-covers.js";
import { diffFeatures } from "./diff-features.js";
import { diffPrimitives } from "./diff-primitives.js";
import { countersOf, type Draft } from "./draft.js";
import { type Footprint, fewBoxes } from "./footprint.js";
import type { Identity } from "./loader.js";

/** The dataset's counters at the time of writing. */
export interface Numbering {
  counters: Counters;
  lastKeys: Map<string, number>;
}

interface Written {
  span: [from: number, length: number] | null;
  seal: number;
}

const noChanges = <Id>(): Changed<Id> => ({ created: [], updated: [], deleted: [] });

export class Difference {
  /** The argument of `edit_write`, and the geometry that its spans point into. */
  readonly rows: Record<string, unknown[]> = {};
  readonly sameShapes: Record<number, true> = {};
  readonly wkb = new ByteWriter(4096);
  readonly counters: Counters;
  readonly result: EditResult = {
    changeset: null,
    ...noChanges<string>(),
    versions: {},
    primitives: { nodes: noChanges(), edges: noChanges(), faces: noChanges() },
    warnings: [],
  };
  readonly footprint: Footprint = { nodes: [], edges: [], faces: [], features: [], keys: [], boxes: [] };
  private readonly first: Counters;
  private readonly polygons = new Map<Path[], Written>();
  private readonly countedKeys = new Map<number, string>();

  constructor(
    readonly draft: Draft,
    private readonly numbering: Numbering,
  ) {
    this.first = countersOf(draft.start.dataset);
    const last = (kind: keyof Counters): number =>
      numbering.counters[kind] + draft.patch.counters[kind] - this.first[kind];
    this.counters = { node: last("node"), edge: last("edge"), face: last("face"), feature: last("feature") };
    this.settleKeys();
    diffPrimitives(this);
    diffCovers(this);
    diffFeatures(this);
    this.finish();
  }

  nameOf({ id, layer, key }: Identity): string {
    return referenceTo({ layer, key: this.keyOf(id) ?? key });
  }

  /** The key that the counter has finally given to a feature, if it has. */
  keyOf(id: number): string | undefined {
    return this.countedKeys.get(id);
  }

  /** What this edit has made comes after what others have made in the meantime. */
  id(kind: keyof Counters, id: number): number {
    return Math.abs(id) > this.first[kind]
      ? id + Math.sign(id) * (this.numbering.counters[kind] - this.first[kind])
      : id;
  }

  add(member: string, row: unknown): void {
    this.rows[member] ??= [];
    this.rows[member].push(row);
  }

  /** Adds a geometry to `wkb`. */
  drawn(shape: Shape | null): Written {
    if (!shape) return { span: null, seal: 0 };
    // A feature that is one face has that face's own rings.
    const rings = shape.type === "Polygon" ? shape.polygons[0] : undefined;
    const known = rings && this.polygons.get(rings);
    if (known) return known;
    const from = this.wkb.length;
    const world = mapPaths(shape, (path) => this.draft.frame.toWorld(path));
    writeWkb(this.wkb, world, this.draft.start.dataset.srid);
    const written: Written = { span: [from, this.wkb.length - from], seal: sealOf(world) };
    if (rings) this.polygons.set(rings, written);
    return written;
  }

  private settleKeys(): void {
    const { identities, start } = this.draft;
    const made = [...identities.stored].flatMap(([id, before]) => (before ? [] : (identities.find(id) ?? [])));
    for (const layer of new Set(made.flatMap((identity) => identity.layer ?? []))) {
      const now = this.numbering.lastKeys.get(layer) ?? 0;
      const isOvertaken = now !== (start.layers.find(({ name }) => name === layer)?.lastKey ?? 0);
      const inLayer = made.filter((identity) => identity.layer === layer);
      let value = inLayer.reduce(
        (most, { key, isCounted }) => (isOvertaken && isCounted ? most : Math.max(most, keyNumber(key))),
        now,
      );
      for (const { id, isCounted } of isOvertaken ? inLayer : [])
        if (isCounted) this.countedKeys.set(id, String(++value));
      if (value > now) this.add("lastKeys", { layer, value });
    }
  }

  private finish(): void {
    const { draft, result, footprint } = this;
    this.addDescents();
    for (const identity of [...draft.collapsed.keys()].flatMap((id) => draft.identities.find(id) ?? [])) {
      if (identity.layer) result.warnings.push(draft.collapseWarning(identity.id, this.nameOf(identity)));
    }
    if (draft.frame.sawHeights)
      result.warnings.push(
        problem("heights-dropped", "the changeset has Z or M values, which a 2D dataset does not keep"),
      );
    footprint.boxes = fewBoxes(footprint.boxes);
    footprint.altersLayers = draft.layers.altered.size > 0;
  }

  /** A feature that came and went within the changeset passes its parents on. */
  private addDescents(): void {
    const { identities, descents } = this.draft;
    const lasts = ({ id }: Identity): boolean =>
      identities.original(id) !== undefined || identities.find(id) !== undefined;
    const inherited = new Map<number, Identity[]>();
    for (const { parent, child } of descents) {
      const parents = lasts(parent) ? [parent] : (inherited.get(parent.id) ?? []);
      if (!lasts(child)) inherited.set(child.id, [...new Set([...(inherited.get(child.id) ?? []), ...parents])]);
      for (const from of lasts(child) ? parents : []) {
        if (from.id !== child.id) this.add("descents", { parent: this.nameOf(from), child: this.nameOf(child) });
      }
    }
  }
}
