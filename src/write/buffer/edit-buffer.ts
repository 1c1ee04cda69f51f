import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Box } from "../../geometry/box.js";
import type { Crs } from "../../geometry/crs/system.js";
import {
  emptyShape,
  firstPosition,
  type Position,
  partCount,
  type Shape,
  type ShapeType,
} from "../../geometry/shape.js";
import type { Drawn } from "../../kernel/patch/own-shape.js";
import { type Counters, Patch } from "../../kernel/patch/patch.js";
import type { Table } from "../../kernel/patch/table.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { DEFAULT_PROFILE } from "../../profiles/profiles.js";
import type { EditResult } from "../../requests/changeset.js";
import type { Misclosure } from "../../requests/survey.js";
import type { Layer } from "../../values/fields.js";
import { keyAfter, keyNumber, parseReference, referenceTo } from "../../values/names.js";
import type { Property } from "../../values/values.js";
import type { StorageWriter } from "../storage/writer.js";
import { CoordinateFrame } from "./coordinate-frame.js";
import { CurveLedger } from "./curve-ledger.js";
import { HeightLedger } from "./height-ledger.js";
import { LayerBook } from "./layer-book.js";
import { type Foreseen, type Identity, Loader, NO_SOURCE, type Reply, type Source } from "./loader.js";
import { Neighbourhood } from "./neighbourhood.js";

/** What `_edit_begin` answers. */
export interface Start {
  dataset: DatasetRow;
  /** The transaction that last wrote the dataset's row, as every commit and every change of its settings does. */
  rowVersion: string;
  /** The oid of its schema, which tells it from a later dataset of the same name. */
  schema: string;
  layers: Layer[];
  /** Whether any feature has curves. It is asked only if the edit names nodes. */
  hasCurves: boolean;
  /** Whether a draft is open, other than the one that the edit is in. */
  hasDrafts: boolean;
  /** The changeset that has the edit's idempotency key, if one has. */
  earlier: { digest: string; result: EditResult } | null;
  /** What the edit names, and what is foreseen. */
  loaded: Reply | null;
  foreseen: Foreseen;
}

export const countersOf = (dataset: DatasetRow): Counters => ({
  node: dataset.last_node,
  edge: dataset.last_edge,
  face: dataset.last_face,
  feature: dataset.last_feature,
});

/** What tells that ground may have passed from one area to another, beyond the splits and merges in `lineage`. */
export interface Handover {
  isPossible: boolean;
  /** The features that have taken from others with `overlap: take`. */
  takers: Set<number>;
}

/** An edit in the making: all that it has read from one snapshot, and all that it would write. */
export class EditBuffer {
  readonly patch: Patch;
  readonly frame: CoordinateFrame;
  readonly layers: LayerBook;
  readonly loader: Loader;
  readonly identities: Table<Identity>;
  readonly heights: HeightLedger;
  readonly curves: CurveLedger;
  /** The shapes that the current operation has been given for features, with their heights and measures. */
  readonly given = new Map<number, Shape>();
  /** Those of them that are to have just the heights and curves that they come with. */
  readonly restored = new Set<number>();
  /** The features whose own shape has changed, and not just through a neighbour. */
  readonly reshaped = new Set<number>();
  readonly lineage: { parent: Identity; child: Identity }[];
  readonly handover: Handover;
  /** The features that have lost a part or all, and where that was. */
  readonly collapsed = new Map<number, Shape | null>();
  /** The points and line ends that a side has moved away from, and where they are. */
  readonly leftBehind = new Map<number, Position>();
  /** The features that were given empty geometry on purpose. */
  readonly emptied = new Set<number>();
  /** For the faces on which they may have changed, the names of the derived features. */
  readonly derivedOnFace = new Map<number, string[]>();
  /** Derived features that an undo would bring back, by name, with the id and properties that they had. */
  readonly revivable = new Map<string, Pick<Identity, "id" | "properties">>();
  /** Warnings of the work itself, for its result. */
  readonly notices: Problem[] = [];
  readonly misclosures: Misclosure[] = [];
  /** The features whose areas before and after are to be in its result. */
  readonly measured: Set<number>;
  /** Set by work that has found that nothing is to be written after all. */
  isAbandoned = false;

  constructor(
    readonly session: Session,
    readonly start: Start,
    private readonly crs: Crs,
    readonly writer: StorageWriter,
    source: Source,
    parent?: EditBuffer,
  ) {
    this.patch = new Patch(countersOf(start.dataset));
    this.frame = new CoordinateFrame(crs, start.dataset);
    this.layers = parent?.layers ?? new LayerBook(start.layers);
    this.loader = new Loader(session, source, this.patch, this.frame, this.layers, parent?.loader);
    this.identities = this.loader.identities;
    this.lineage = parent?.lineage ?? [];
    this.handover = parent?.handover ?? { isPossible: false, takers: new Set() };
    this.measured = parent?.measured ?? new Set();
    this.heights = new HeightLedger(this);
    this.curves = new CurveLedger(this);
  }

  /** For a free dataset: a buffer with the same features and layers, and an empty complex in memory. */
  scratch(planar: StorageWriter): EditBuffer {
    const counters = { last_node: 0, last_edge: 0, last_face: 0, last_feature: this.patch.counters.feature };
    const dataset = { ...this.start.dataset, profile: DEFAULT_PROFILE, ...counters };
    return new EditBuffer(this.session, { ...this.start, dataset }, this.crs, planar, NO_SOURCE, this);
  }

  /** The features in `whole` are loaded with all of their primitives, but are in view only where the boxes are. */
  async neighbourhood(boxes: readonly Box[], whole: readonly number[] = []): Promise<Neighbourhood> {
    const neighbourhood = new Neighbourhood(
      this.patch,
      this.loader,
      this.frame,
      countersOf(this.start.dataset),
      (within) => this.curves.guide(within),
    );
    await neighbourhood.include(boxes, [], whole);
    return neighbourhood;
  }

  /** Looks up features by `layer/key`, all at once, so that `find` and `create` can answer. */
  async lookUp(references: readonly string[]): Promise<void> {
    const keys = [...new Set(references)].filter((reference) => !this.loader.keys.has(reference)).map(parseReference);
    if (keys.length > 0) await this.loader.load({ keys });
  }

  /** Requires: it was looked up. */
  find(reference: string): Identity | undefined {
    return this.identities.find(this.loader.keys.get(reference)?.id ?? 0);
  }

  nameOf(id: number): string | undefined {
    const identity = this.identities.find(id);
    return identity?.layer ? referenceTo(identity) : undefined;
  }

  async drawn(id: number): Promise<Drawn> {
    await this.loader.loadShapes([id]);
    return { shape: this.patch.shapes.get(id).shape, loans: this.patch.featureLinks.get(id).loans };
  }

  /** A feature's shape with its heights, measures and curves: now, or as it is stored. Requires: it is loaded and redrawn. */
  withHeightsAndCurves(id: number, when: "find" | "original" = "find"): Shape | null {
    const { shapes, heights, sections } = this.patch;
    const shape = heights[when](id)?.shape ?? shapes[when](id)?.shape;
    return shape ? { ...shape, sections: sections[when](id)?.sections } : null;
  }

  /** Makes a feature that has no links yet. Requires: a given key was looked up. */
  create(
    layer: string,
    key: string | undefined,
    properties: readonly Property[],
    type: ShapeType | undefined,
    id = ++this.patch.counters.feature,
  ): Identity {
    const book = this.layers.get(layer);
    const name = { layer, key: key ?? keyAfter(book.lastKey, layer) };
    const reference = referenceTo(name);
    if (this.find(reference)) {
      throw new TopostoreError("key-exists", `${reference} exists already`, {
        subjects: [reference],
        hint: "Choose another key, or leave it out to get the next number.",
      });
    }
    book.lastKey = Math.max(book.lastKey, keyNumber(name.key));
    const lastVersion = this.loader.keys.get(reference)?.lastVersion ?? 0;
    this.loader.keys.set(reference, { id, lastVersion });
    return this.add({ id, ...name, version: lastVersion, properties, isCounted: key === undefined }, type);
  }

  /** Makes the holder of a placed node or edge. */
  place(type: ShapeType, id = ++this.patch.counters.feature): Identity {
    return this.add({ id, layer: null, key: "", version: 0, properties: [] }, type);
  }

  /** Frees the key of a feature that is about to be removed, unless another has it by now. */
  release(id: number): void {
    const identity = this.identities.get(id);
    if (identity.layer && (this.loader.keys.get(referenceTo(identity))?.id ?? id) === id)
      this.loader.keys.set(referenceTo(identity), { id: undefined, lastVersion: identity.version });
  }

  /** Requires: nothing links to it any more. */
  remove(id: number): void {
    this.release(id);
    for (const table of [this.identities, this.patch.featureLinks, this.patch.shapes]) table.remove(id);
  }

  /** Ends an operation: the geometry of faces and features follows what it did to the primitives. */
  async redraw(): Promise<void> {
    await this.writer.redraw(this);
    this.carryHeightsAndCurves();
  }

  /** The end of `redraw`: heights and curves follow the new shapes. */
  carryHeightsAndCurves(): void {
    const { patch } = this;
    const ids = [...new Set([...patch.shapes.journal.keys(), ...this.given.keys()])];
    this.heights.update(ids);
    this.curves.update(ids);
    for (const links of this.frame.hasTolerance ? ids.flatMap((id) => patch.featureLinks.find(id) ?? []) : []) {
      const loans = this.frame.vetLoans(this.withHeightsAndCurves(links.id), links.loans);
      if (loans !== links.loans) patch.featureLinks.put({ ...links, loans });
    }
    this.given.clear();
    this.restored.clear();
    for (const table of [patch.nodes, patch.edges, patch.faces, patch.featureLinks, patch.shapes])
      table.journal.clear();
  }

  /** What the operations have to say of single features, under the names that those finally have. */
  warnings(nameOf: (identity: Identity) => string): Problem[] {
    const named = (id: number): [number, string][] => {
      const identity = this.identities.find(id);
      return identity?.layer ? [[id, nameOf(identity)]] : [];
    };
    const left = [...this.leftBehind].filter(([id]) => !this.reshaped.has(id));
    return [
      ...[...this.collapsed.keys()].flatMap(named).map(([id, name]) => this.collapseWarning(id, name)),
      ...left.flatMap(([id, at]) =>
        named(id).map(([, name]) =>
          problem("left-behind", `${name} stays where it was, and the side that it stood on has moved`, {
            subjects: [name],
            location: this.frame.position(...at),
            hint: "If it belongs on that side, move it there with moveVertex.",
          }),
        ),
      ),
    ];
  }

  private collapseWarning(id: number, name: string): Problem {
    const [was, is] = [this.collapsed.get(id), this.patch.shapes.find(id)?.shape];
    const at = was ? firstPosition(was) : undefined;
    const details = { subjects: [name], location: at && this.frame.position(...at) };
    return is && partCount(is) > 0
      ? problem("part-collapsed", `${name} lost a part with no length or area on the dataset's grid`, details)
      : problem("feature-collapsed", `${name} has no length or area left, and is kept with empty geometry`, details);
  }

  private add(identity: Identity, type: ShapeType | undefined): Identity {
    const { id } = identity;
    this.identities.put(identity);
    this.patch.featureLinks.put({ id, nodes: [], lines: [], loans: [] });
    this.patch.shapes.put({ id, shape: type ? emptyShape(type) : null });
    return identity;
  }
}
