/** What must be written to make the tables what the features' true geometry gives. */

import Flatbush from "flatbush";
import { WholeComplex } from "../../bulk/whole.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import { type Box, boxOf } from "../../geometry/box.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { type Drawing, ownDrawing } from "../../geometry/curves/record.js";
import { FloatList } from "../../geometry/lists.js";
import { firstPosition, pathsOf, type Shape } from "../../geometry/shape.js";
import { drape } from "../../kernel/heights/drape.js";
import type { Complex } from "../../kernel/planar/complex.js";
import { type Problem, problem } from "../../problems/problem.js";
import { storageOf } from "../../profiles/storage.js";
import { GeometryRecovery, sealedShape } from "./geometry-recovery.js";
import { Numbering } from "./id-matcher.js";
import { type Holders, Matching } from "./matching.js";
import { Rebuilt } from "./rebuilt.js";
import {
  type Holder,
  hasGeometry,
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

/** A stored row is to go, and any other to come. */
interface Change {
  table: Table;
  row: Item | StoredItem;
}

const isLink = (table: Table): boolean => table.startsWith("feature");

const isRight = (holder: Holder, shape: Shape | null, node = Number.NaN, edges: number[] = []): boolean =>
  String([holder.node, holder.edges]) === String([node, edges]) &&
  !holder.hasWrongSrid &&
  shapeKey(shape) === shapeKey(holder.shape);

const HINT =
  "Restore it from a backup. Or pass --guess, to take what its primitives are now, and to count a missing feature as deleted.";

/** A holder with its true geometry, which is undefined if that is in doubt. */
interface Known {
  holder: Holder;
  truth: Shape | null | undefined;
  isGuess: boolean;
}

/** It goes through the tables several times, and keeps only the complex and what differs from it. */
export class Planner {
  private readonly mends = new Map<string, Mend>();
  /** By place, the holders whose own geometry is not the true one. */
  private readonly suspects = new Map<number, Known>();

  constructor(
    private readonly stored: StoredRows,
    private readonly dataset: DatasetRow,
    private readonly book: CurveBook,
  ) {}

  /** `lost` are the features that history has and the table has not. */
  async plan(lost: Lost[], mayGuess: boolean): Promise<Plan> {
    const { stored, suspects } = this;
    await stored.scanHolders((holder, place) => {
      if (sealedShape(holder) === undefined) suspects.set(place, { holder, truth: undefined, isGuess: false });
    });
    const holders = [...suspects.values()].map(({ holder }) => holder);
    const recovery = await GeometryRecovery.of(
      stored,
      holders,
      lost.map(({ id }) => id),
      this.book,
    );
    for (const suspect of suspects.values()) {
      suspect.truth = recovery.truthOf(suspect.holder);
      suspect.isGuess = mayGuess && suspect.truth === undefined;
      if (suspect.isGuess) suspect.truth = recovery.guess(suspect.holder);
    }
    const unknown = [...suspects.values()].flatMap(({ holder, truth }) => (truth === undefined ? holder : []));
    const doubtful = [...unknown, ...(mayGuess ? [] : lost)].map((thing) => {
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
    if (storageOf(this.dataset).keepsGeometry)
      await this.scanTruths(({ holder, truth, isGuess }) => truth !== undefined && this.redraw(holder, truth, isGuess));
    else await this.rebuild(new Set(doubtful.map(({ id }) => id)));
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

  private scanTruths(visit: (known: Known, place: number) => void): Promise<void> {
    return this.stored.scanHolders((holder, place) =>
      visit(
        this.suspects.get(place) ?? { holder, truth: holder.seal === 0 ? null : holder.shape, isGuess: false },
        place,
      ),
    );
  }

  /** Feature f of the complex is the holder in place f. One in doubt has no geometry there. */
  private async buildComplex(): Promise<{ complex: Complex; holders: Holders }> {
    const whole = new WholeComplex();
    const [ids, placedNodes] = [new FloatList(), [] as number[]];
    try {
      await this.scanTruths(({ holder, truth, isGuess }) => {
        whole.add(truth ?? null, isGuess);
        if (holder.table === "feature") ids.push(holder.id);
        else placedNodes.push(holder.node);
      });
      const complex = await whole.build(this.dataset.profile, { book: this.book, curves: "keep" });
      return { complex, holders: { features: new Numbering(ids.view()), placedNodes } };
    } finally {
      whole.close();
    }
  }

  /** `untouched` are the ids of the features whose links are to stay. */
  private async rebuild(untouched: Set<number>): Promise<void> {
    const { book, stored } = this;
    const { complex, holders } = await this.buildComplex();
    const ids = await new Matching(complex, book.grid, holders, stored).match(this.dataset);
    const rebuilt = new Rebuilt(complex, holders.features, ids);
    const changes: Change[] = [];
    for (const table of TABLES) {
      const { lacking, odd } = await rebuilt.compare(table, stored);
      for (const row of lacking) changes.push({ table, row });
      for (const row of odd) if (!(isLink(table) && untouched.has(row.values[0]))) changes.push({ table, row });
    }
    const names = new Map(
      changes.flatMap(({ table, row: { values } }) => (isLink(table) ? [[values[0], `feature:${values[0]}`]] : [])),
    );
    const redrawings: Parameters<Planner["redraw"]>[] = [];
    await this.scanTruths(({ holder, truth, isGuess }, f) => {
      if (names.has(holder.id)) names.set(holder.id, holder.name);
      if (truth === undefined) return;
      const shape = truth && {
        ...drape(complex.featureShape(f, truth.type), [truth], book.reach),
        sections: truth.sections,
      };
      const { nodes, lines } = holder.table === "placement" ? rebuilt.linksOf(f) : { nodes: [], lines: [] };
      if (isGuess || !isRight(holder, shape, nodes[0], lines[0]))
        redrawings.push([holder, shape, isGuess, nodes[0], lines[0]]);
    });
    await this.addChanges(changes, names);
    for (const redrawing of redrawings) this.redraw(...redrawing);
  }

  private redraw(holder: Holder, shape: Shape | null, isGuess: boolean, node?: number, edges: number[] = []): void {
    if (!isGuess && isRight(holder, shape, node, edges)) return;
    this.mendOf(holder.name, shape).redrawn = { holder, drawing: ownDrawing(shape, this.book), isGuess, node, edges };
  }

  /** Each lies where its primitive does, or is about to. `names` are those of the features, by id. */
  private async addChanges(changes: Change[], names: Map<number, string>): Promise<void> {
    const primitiveOf = ({ table, row: { values } }: Change): [Table, number] => [
      table.replace(/.*_/, "") as Table,
      Math.abs(values[isLink(table) ? values.length - 1 : 0]),
    ];
    const drawn = new Map<string, Shape | null | undefined>();
    for (const kind of TABLES.filter(hasGeometry)) {
      const ids = changes.map(primitiveOf).flatMap(([table, id]) => (table === kind ? id : []));
      for (const { values, shape } of (await this.stored.some(kind, ids)).reverse())
        drawn.set(`${kind}:${values[0]}`, shape);
    }
    for (const change of changes) {
      const { table, row } = change;
      const primitive = primitiveOf(change).join(":");
      if (row.shape && !("ctid" in row)) drawn.set(primitive, row.shape);
      const mend = this.mendOf(
        (isLink(table) && names.get(row.values[0])) || primitive,
        row.shape ?? drawn.get(primitive),
      );
      if ("ctid" in row) mend.deleted.push({ table, row });
      else mend.inserted.push({ table, row });
    }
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
