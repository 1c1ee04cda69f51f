/** What must be written to make the tables what the features' true geometry gives. */

import Flatbush from "flatbush";
import type { DatasetRow } from "../../db/schema/tables.js";
import { type Box, boxOf } from "../../geometry/box.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { type Drawing, ownDrawing } from "../../geometry/curves/record.js";
import { firstPosition, pathsOf, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { drape } from "../../kernel/heights/drape.js";
import { arrange } from "../../kernel/planar/arrange.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import { type Problem, problem } from "../../problems/problem.js";
import { curvesFor } from "../../profiles/curve-constraints.js";
import { findProfile } from "../../profiles/profiles.js";
import { storageOf } from "../../profiles/storage.js";
import { GeometryRecovery } from "./geometry-recovery.js";
import { Rebuilt } from "./rebuilt.js";
import {
  type Holder,
  type Item,
  type StoredItem,
  type StoredRows,
  shapeKey,
  TABLES,
  type Table,
} from "./stored-rows.js";

/** All that is to be done to one primitive or feature. */
export interface Mend {
  subject: string;
  boxes: Box[];
  deleted: { table: Table; row: StoredItem }[];
  inserted: { table: Table; row: Item }[];
  redrawn?: { holder: Holder; drawing: Drawing; isGuess: boolean; node?: number; edges?: number[] };
}

export interface Plan {
  mends: Mend[];
  /** Where nothing may change. */
  frozen: Box[];
  /** What it would have to guess. */
  doubts: Problem[];
}

export interface Lost {
  id: number;
  name: string;
}

const boxesOf = (shape: Shape | null | undefined): Box[] =>
  pathsOf(shape ?? null).flatMap((xy) => (xy.length > 0 ? [boxOf(xy)] : []));

const HINT =
  "Restore it from a backup. Or pass --guess, to take what its primitives are now, and to count a missing feature as deleted.";

export class Planner {
  private readonly mends = new Map<string, Mend>();
  private readonly recovery: GeometryRecovery;
  private readonly names: Map<number, string>;

  constructor(
    private readonly stored: StoredRows,
    private readonly dataset: DatasetRow,
    private readonly book: CurveBook,
  ) {
    this.recovery = new GeometryRecovery(stored, book);
    this.names = new Map(stored.holders.map(({ id, name }) => [id, name]));
  }

  /** `lost` are the features that history has and the table has not. */
  plan(lost: Lost[], mayGuess: boolean): Plan {
    const { recovery } = this;
    const truths = new Map(this.stored.holders.map((holder) => [holder, recovery.truthOf(holder)]));
    const unknown = this.stored.holders.filter((holder) => truths.get(holder) === undefined);
    for (const holder of unknown) mayGuess ? truths.set(holder, recovery.guess(holder)) : truths.delete(holder);
    const doubtful = (mayGuess ? [] : [...unknown, ...lost]).map((thing) => {
      const holder = unknown.find((candidate) => candidate === thing);
      const shapes = [...(holder?.shape ? [holder.shape] : []), ...recovery.placesOf(thing.id, holder)];
      const message = holder
        ? `neither the geometry of ${thing.name} nor its primitives are as the last changeset left them`
        : `${thing.name} is missing, with its properties`;
      return {
        id: thing.id,
        shapes,
        doubt: problem("cannot-repair", message, {
          subjects: [thing.name],
          location: shapes[0] && firstPosition(shapes[0]),
          hint: HINT,
        }),
      };
    });
    const guessed = new Set(unknown);
    if (storageOf(this.dataset).keepsGeometry)
      for (const [holder, shape] of truths) this.redraw(holder, shape ?? null, guessed.has(holder));
    else this.rebuild(truths, guessed, new Set(doubtful.map(({ id }) => id)));
    // What a feature in doubt needs cannot be known, so then no primitive is simply removed.
    const removals = [...this.mends.values()].filter(
      ({ inserted, subject }) => doubtful.length > 0 && inserted.length === 0 && /^(node|edge):/.test(subject),
    );
    const frozen = [
      ...doubtful.flatMap(({ shapes }) => shapes.flatMap(boxesOf)),
      ...removals.flatMap(({ boxes }) => boxes),
    ];
    // A row that has lost its geometry may lie anywhere, also under a feature in doubt.
    const mends = [...this.mends.values()].filter(({ boxes }) => doubtful.length === 0 || boxes.length > 0);
    return { mends: clearOf(mends, frozen), frozen, doubts: doubtful.map(({ doubt }) => doubt) };
  }

  private rebuild(truths: Map<Holder, Shape | null | undefined>, guessed: Set<Holder>, untouched: Set<number>): void {
    const holders = [...truths.keys()];
    const shapes = new ShapeList([...truths.values()].map((shape) => shape ?? null));
    const invalid = new Set(
      holders.flatMap((holder, f) => (guessed.has(holder) && findInvalidity(shapes, f) ? f : [])),
    );
    const { book } = this;
    const curves = curvesFor(findProfile(this.dataset.profile), book, [...shapes.sections.values()].flat());
    const complex = arrange(shapes, { grid: book.grid, invalid, curves, isStored: true });
    const rebuilt = new Rebuilt(complex, holders, this.stored, this.dataset);
    const drawn = new Map<string, Shape | null | undefined>();
    for (const table of TABLES) {
      const stored = this.stored.rows[table].filter(
        ({ values }) => !(table.startsWith("feature") && untouched.has(values[0])),
      );
      this.compare(table, stored, rebuilt.rows(table), drawn);
    }
    holders.forEach((holder, f) => {
      const truth = truths.get(holder);
      const shape = truth && {
        ...drape(complex.featureShape(f, truth.type), [truth], book.reach),
        sections: truth.sections,
      };
      const { nodes, lines } = holder.table === "placement" ? rebuilt.linksOf(f) : { nodes: [], lines: [] };
      this.redraw(holder, shape ?? null, guessed.has(holder), nodes[0], lines[0]);
    });
  }

  private redraw(holder: Holder, shape: Shape | null, isGuess: boolean, node?: number, edges: number[] = []): void {
    const isLinked = String([holder.node, holder.edges]) === String([node ?? Number.NaN, edges]);
    if (isLinked && !isGuess && !holder.hasWrongSrid && shapeKey(shape) === shapeKey(holder.shape)) return;
    this.mendOf(holder.name, shape).redrawn = { holder, drawing: ownDrawing(shape, this.book), isGuess, node, edges };
  }

  /** `drawn` gathers the true geometry of the primitives that change, by name. */
  private compare(
    table: Table,
    stored: StoredItem[],
    wanted: Item[],
    drawn: Map<string, Shape | null | undefined>,
  ): void {
    const keyOf = ({ values, shape }: Item): string => `${values} ${shape === null ? "" : shapeKey(shape)}`;
    const lacking = new Map(wanted.map((row) => [keyOf(row), row]));
    const odd = stored.filter((row) => row.hasWrongSrid || !lacking.delete(keyOf(row)));
    const mendFor = ({ values, shape }: Item): Mend => {
      const kind = table.replace(/.*_/, "") as Table;
      const isLink = table.startsWith("feature");
      const id = Math.abs(values[isLink ? values.length - 1 : 0]);
      const subject = isLink ? (this.names.get(values[0]) ?? `feature:${values[0]}`) : `${kind}:${id}`;
      return this.mendOf(subject, shape ?? drawn.get(`${kind}:${id}`) ?? this.recovery.shapeOf(kind, id));
    };
    for (const row of lacking.values()) {
      if (row.shape) drawn.set(`${table}:${row.values[0]}`, row.shape);
      mendFor(row).inserted.push({ table, row });
    }
    for (const row of odd) mendFor(row).deleted.push({ table, row });
  }

  private mendOf(subject: string, shape: Shape | null | undefined): Mend {
    const mend = this.mends.get(subject) ?? { subject, boxes: [], deleted: [], inserted: [] };
    for (const box of boxesOf(shape)) mend.boxes.push(box);
    this.mends.set(subject, mend);
    return mend;
  }
}

/** Mends that meet may depend on each other, so one that is held back holds back those that it meets. */
function clearOf(mends: Mend[], frozen: Box[]): Mend[] {
  const placed = mends.flatMap((mend) => mend.boxes.map((box) => ({ mend, box })));
  if (frozen.length === 0 || placed.length === 0) return mends;
  const index = new Flatbush(placed.length);
  for (const { box } of placed) index.add(...box);
  index.finish();
  const held = new Set<Mend>();
  for (const box of frozen) {
    for (const { mend } of index.search(...box).map((i) => placed[i])) {
      if (!held.has(mend)) for (const own of mend.boxes) frozen.push(own);
      held.add(mend);
    }
  }
  return mends.filter((mend) => !held.has(mend));
}
