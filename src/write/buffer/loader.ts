import { copyOut } from "../../db/copy/out.js";
import type { Session } from "../../db/session.js";
import type { Box } from "../../geometry/box.js";
import type { Section } from "../../geometry/curves/segment.js";
import { hasOrdinates, type Path, type Shape } from "../../geometry/shape.js";
import { readHexWkb, readWkb } from "../../geometry/wkb.js";
import { flatten } from "../../kernel/heights/drape.js";
import type { Patch } from "../../kernel/patch/patch.js";
import { Table } from "../../kernel/patch/table.js";
import { referenceTo } from "../../values/names.js";
import { fromStored } from "../../values/stored-properties.js";
import type { Property } from "../../values/values.js";
import type { CoordinateFrame } from "./coordinate-frame.js";
import type { LayerBook } from "./layer-book.js";
import { Seals } from "./seals.js";

/** What a feature is, apart from its geometry. A placed node or edge has no layer. */
export interface Identity {
  readonly id: number;
  readonly layer: string | null;
  readonly key: string;
  /** The version that it had, or that its key last had, before this edit. */
  readonly version: number;
  readonly properties: readonly Property[];
  /** Set if the key is from the layer's counter. Then it is settled only when the edit is written. */
  readonly isCounted?: boolean;
}

export interface Request {
  boxes?: readonly Box[];
  /** Faces to load whole, and nodes to load with all of their edges. */
  faces?: readonly number[];
  stars?: readonly number[];
  edges?: readonly number[];
  nodes?: readonly number[];
  /** Directed edges from which to follow `next`, and how far. */
  walks?: { from: readonly number[]; length: number };
  /** Features to load with their geometry, however large. */
  shapes?: readonly number[];
  /** Features to load with all of their faces and the edges of their lines. */
  whole?: readonly number[];
  keys?: readonly { layer: string; key: string }[];
}

/** By the database's state: the edges and lone nodes that meet the boxes, and the faces that hold a box whole. */
export interface Found {
  near: number[];
  lone: number[];
  holders: number[];
}

/** What was loaded before it was asked for: boxes, as four numbers each in the dataset's coordinates, and whole features. */
export interface Foreseen {
  boxes: number[];
  whole: number[];
}

export type FeatureRecord = [
  id: number,
  layer: string | null,
  key: string,
  version: number,
  properties: string,
  isSorted: boolean,
  loans: number[] | null,
  nodes: number[],
  lines: number[][] | null,
  shape: string | null,
  sections: Section[] | null,
  /** Null for a state from history. */
  seal: number | null,
];

export interface Primitives {
  nodes: [id: number, x: number, y: number, face: number | null, computed: boolean][] | null;
  edges:
    | [
        id: number,
        start: number,
        end: number,
        left: number,
        right: number,
        next: number,
        back: number,
        line: string | Path | null,
      ][]
    | null;
  faces: [id: number, features: number[]][] | null;
}

export interface Reply extends Found {
  open?: number[];
  stars?: number[];
  manyFaced?: number[];
  named: [id: number | null, lastVersion: number | null][] | null;
  primitives: Primitives | null;
  features: FeatureRecord[] | null;
  placements: FeatureRecord[] | null;
  derived?: [id: number, layer: string, key: string][] | null;
}

const NOTHING: Found = { near: [], lone: [], holders: [] };

const isWithinAny = ([west, south, east, north]: number[], boxes: number[]): boolean =>
  boxes.some(
    (_, i) => i % 4 === 0 && boxes[i] <= west && boxes[i + 1] <= south && east <= boxes[i + 2] && north <= boxes[i + 3],
  );

/** Calls one of the dataset's own functions. They answer in JSON text, which no type parser of a caller's can alter. */
export async function call<Result>(session: Session, routine: string, values: unknown[]): Promise<Result> {
  const [{ reply }] = await session.rows<{ reply: string }>(
    `SELECT ${routine}(${values.map((_, i) => `$${i + 1}`).join(", ")}) AS reply`,
    values,
  );
  return JSON.parse(reply || "null");
}

/** Where a loader gets its rows. */
export interface Source {
  ask(request: Request, frame: CoordinateFrame): Promise<Reply>;
}

/** For a complex that is only in memory. */
export const NO_SOURCE: Source = {
  ask: async () => ({ ...NOTHING, named: null, primitives: null, features: null, placements: null }),
};

export const tablesOf = (session: Session): Source => ({
  ask(request, frame) {
    const { boxes = [], keys = [], shapes = [], whole = [], walks } = request;
    const ids = [request.faces, request.stars, request.edges, request.nodes, walks?.from].map((list) => list ?? []);
    const names = [keys.map(({ layer }) => layer), keys.map(({ key }) => key)];
    return call(session, "_edit_load", [
      frame.toWorld(boxes.flat()),
      ...ids,
      walks?.length ?? 0,
      shapes,
      whole,
      ...names,
    ]);
  },
});

/** Fills a patch from a source, and remembers what it has asked for. */
export class Loader {
  readonly identities: Table<Identity>;
  /** For each `layer/key` that was looked up, its feature and the last version that it has had. */
  readonly keys: Map<string, { id: number | undefined; lastVersion: number }>;
  readonly boxes: Box[] = [];
  readonly wholeFaces = new Set<number>();
  readonly wholeStars = new Set<number>();
  /** Of the features that were asked for by key or id, those with more than 16 faces. */
  readonly manyFaced = new Set<number>();
  /** The patch leaves derived features out of its faces. These are their names on each face, and their ids, as stored. */
  readonly derivedOnFace = new Map<number, string[]>();
  readonly derivedIds = new Map<string, number>();
  private readonly seals: Seals;
  private ahead: (Foreseen & { found: Found }) | undefined;

  /** One with a `parent` has the same features. */
  constructor(
    private readonly session: Session,
    readonly source: Source,
    private readonly patch: Patch,
    private readonly frame: CoordinateFrame,
    private readonly layers: LayerBook,
    parent?: Loader,
  ) {
    this.identities = parent?.identities ?? new Table();
    this.keys = parent?.keys ?? new Map();
    this.seals = parent?.seals ?? new Seals();
  }

  /** Takes in what has come with the start of the edit. */
  async begin(reply: Reply, keys: NonNullable<Request["keys"]>, foreseen: Foreseen): Promise<void> {
    if (foreseen.boxes.length > 0) this.ahead = { ...foreseen, found: reply };
    await this.take(reply, keys);
  }

  /** Loads boxes and whole features. If they were foreseen, that takes no call, and a little more may be found. */
  async loadAround(request: Required<Pick<Request, "boxes" | "whole" | "walks">>): Promise<Found> {
    const { ahead } = this;
    const { boxes, whole, walks } = request;
    const isForeseen =
      ahead &&
      walks.from.length === 0 &&
      whole.every((id) => ahead.whole.includes(id)) &&
      boxes.every((box) => isWithinAny(this.frame.toWorld(box), ahead.boxes));
    if (!isForeseen) return this.load(request);
    this.boxes.push(...boxes);
    return boxes.length > 0 ? ahead.found : NOTHING;
  }

  async load(request: Request): Promise<Found & Partial<Pick<Reply, "features">>> {
    const { boxes = [], keys = [], shapes = [] } = request;
    const reply = await this.ask(request);
    for (const box of boxes) this.boxes.push(box);
    await this.take(reply, keys);
    await this.loadShapes(shapes);
    return reply;
  }

  /** Has the database look for some boxes while the caller computes. They are foreseen once the returned function has run. */
  foresee(boxes: readonly Box[]): () => Promise<void> {
    const reply = this.ask({ boxes });
    // The caller may fail before it asks for the answer.
    reply.catch(() => undefined);
    return async () => this.begin(await reply, [], { boxes: this.frame.toWorld(boxes.flat()), whole: [] });
  }

  private ask(request: Request): Promise<Reply> {
    const shapes = request.shapes?.filter((id) => !this.identities.knows(id));
    return this.source.ask({ ...request, shapes }, this.frame);
  }

  /** The geometry of features that are loaded but for that. */
  async loadShapes(ids: readonly number[]): Promise<void> {
    const lacking = ids.filter((id) => this.identities.knows(id) && !this.patch.shapes.knows(id));
    for (const [id, world] of await this.geometries("feature", lacking)) this.takeShape(id, world);
  }

  private takeShape(id: number, world: Shape | null): void {
    this.seals.check(id, world);
    const shape = this.frame.storedShape(world);
    if (shape && hasOrdinates(shape)) this.patch.heights.load({ id, shape });
    this.patch.shapes.load({ id, shape: shape && hasOrdinates(shape) ? flatten(shape) : shape });
    if (this.patch.featureLinks.knows(id)) this.vet(id);
  }

  /** With a tolerance, the loans of the features along some edges can be trusted only once their shapes have been seen. */
  async vetAlong(edges: readonly number[]): Promise<void> {
    const { patch } = this;
    if (!this.frame.hasTolerance) return;
    const users = new Set(edges.flatMap((id) => patch.usersOf(patch.edges.get(id))));
    await this.loadShapes([...users].filter((id) => patch.featureLinks.find(id)?.loans.length));
  }

  private vet(id: number): void {
    const { featureLinks, shapes, sections } = this.patch;
    const [links, shape] = [featureLinks.find(id), shapes.find(id)?.shape];
    if (!links || !shape) return;
    const loans = this.frame.vetLoans({ ...shape, sections: sections.find(id)?.sections }, links.loans);
    if (loans !== links.loans) featureLinks.amend({ ...links, loans });
  }

  /** These may be large, so they come as bytes. */
  private async geometries(table: "edge" | "feature", ids: number[]): Promise<Map<number, Shape | null>> {
    const shapes = new Map<number, Shape | null>();
    if (ids.length === 0) return shapes;
    await copyOut(this.session, `SELECT id, geom FROM ${table} WHERE id = ANY ('{${ids.join()}}')`, (row) => {
      shapes.set(row.number(0), row.isNull(1) ? null : (readWkb(row.view, row.start[1])?.shape ?? null));
    });
    return shapes;
  }

  /** Takes in the answer to a request that named these keys. */
  private async take(reply: Reply, keys: NonNullable<Request["keys"]>): Promise<void> {
    for (const id of reply.open ?? []) this.wholeFaces.add(id);
    for (const id of reply.stars ?? []) this.wholeStars.add(id);
    for (const id of reply.manyFaced ?? []) this.manyFaced.add(id);
    const derived = new Map(reply.derived?.map(([id, layer, key]) => [id, referenceTo({ layer, key })]));
    for (const [id, name] of derived) this.derivedIds.set(name, id);
    if (reply.primitives) await this.takePrimitives(reply.primitives, derived);
    for (const record of [...(reply.features ?? []), ...(reply.placements ?? [])]) this.takeFeature(record);
    reply.named?.forEach(([id, lastVersion], i) => {
      this.keys.set(referenceTo(keys[i]), { id: id ?? undefined, lastVersion: lastVersion ?? 0 });
    });
  }

  /** Properties as the database prints them. jsonb has sorted them, so the layer's fields give their order. */
  parseProperties(layer: string | null, json: string, isSorted: boolean): Property[] {
    if (layer === null || json === "{}") return [];
    return fromStored(this.layers.get(layer).list, json, isSorted);
  }

  private async takePrimitives(reply: Primitives, derived: Map<number, string>): Promise<void> {
    const { patch, frame } = this;
    for (const [id, x, y, face, computed] of reply.nodes ?? []) {
      patch.nodes.load({ id, x: frame.grid.toCells(x), y: frame.grid.toCells(y), face, computed });
    }
    for (const [id, features] of reply.faces ?? []) {
      patch.faces.load({ id, features: features.filter((feature) => !derived.has(feature)).sort((a, b) => a - b) });
      if (derived.size > 0)
        this.derivedOnFace.set(
          id,
          features.flatMap((feature) => derived.get(feature) ?? []),
        );
    }
    const large = await this.geometries(
      "edge",
      reply.edges?.flatMap(([id, ...rest]) => (rest[6] || patch.edges.knows(id) ? [] : id)) ?? [],
    );
    for (const [id, start, end, left, right, next, back, line] of reply.edges ?? []) {
      if (patch.edges.knows(id)) continue;
      patch.edges.load({
        id,
        origin: [start, end],
        face: [left, right],
        next: [next, back],
        xy: Array.isArray(line)
          ? line
          : ((line ? frame.stored(line) : frame.storedShape(large.get(id) ?? null))?.lines[0] ?? []),
      });
    }
  }

  private takeFeature([
    id,
    layer,
    key,
    version,
    json,
    isSorted,
    loans,
    nodes,
    lines,
    shape,
    sections,
    seal,
  ]: FeatureRecord): void {
    const { patch, frame } = this;
    if (seal !== null)
      this.seals.expect(id, { name: layer ? referenceTo({ layer, key }) : `placement:${id}`, seal, sections });
    if (shape !== null && !patch.shapes.knows(id)) this.takeShape(id, readHexWkb(shape)?.shape ?? null);
    if (this.identities.knows(id)) return;
    this.identities.load({ id, layer, key, version, properties: this.parseProperties(layer, json, isSorted) });
    patch.featureLinks.load({ id, nodes, lines: lines ?? [], loans: frame.storedLoans(loans) });
    if (sections) patch.sections.load({ id, sections });
    this.vet(id);
  }
}
