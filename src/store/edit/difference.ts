/** What a draft would change in the tables, under the ids and keys that it is finally given. */
import { propertiesJson } from "../../formats/json/values.js";
import { ByteWriter } from "../../geometry/byte-writer.js";
import { lineShape, pointShape, polygonShape, type Shape } from "../../geometry/shape.js";
import { writeWkb } from "../../geometry/wkb.js";
import { mapPaths } from "../../kernel/patch/own-shape.js";
import type { Counters } from "../../kernel/patch/patch.js";
import { directedId, type MakeUp, sameLists, sameLoans, sameNode, sameNumbers } from "../../kernel/patch/rows.js";
import type { Table } from "../../kernel/patch/table.js";
import { type Box, boxOf } from "../../kernel/patch/zones.js";
import { problem } from "../../problems/problem.js";
import { isRespelled } from "../fields.js";
import { keyNumber, referenceTo } from "../names.js";
import { storableJson, storableText } from "../text.js";
import type { Changed, EditResult } from "./changeset.js";
import { countersOf, type Draft } from "./draft.js";
import { type Footprint, fewBoxes } from "./footprint.js";
import type { Identity } from "./loader.js";

/** The dataset's counters at the time of writing. */
export interface Numbering {
  counters: Counters;
  lastKeys: Map<string, number>;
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
  private readonly countedKeys = new Map<number, string>();

  constructor(
    private readonly draft: Draft,
    private readonly numbering: Numbering,
  ) {
    this.first = countersOf(draft.start.dataset);
    const last = (kind: keyof Counters): number =>
      numbering.counters[kind] + draft.patch.counters[kind] - this.first[kind];
    this.counters = { node: last("node"), edge: last("edge"), face: last("face"), feature: last("feature") };
    this.settleKeys();
    this.diffNodes();
    this.diffEdges();
    this.diffFaces();
    const { identities, patch } = draft;
    for (const id of new Set([
      ...identities.stored.keys(),
      ...patch.makeUps.stored.keys(),
      ...patch.shapes.stored.keys(),
      ...draft.reshaped,
    ]))
      this.diffFeature(id);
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
  private id(kind: keyof Counters, id: number): number {
    return Math.abs(id) > this.first[kind]
      ? id + Math.sign(id) * (this.numbering.counters[kind] - this.first[kind])
      : id;
  }

  private add(member: string, row: unknown): void {
    this.rows[member] ??= [];
    this.rows[member].push(row);
  }

  private span(shape: Shape | null): [number, number] | null {
    if (!shape) return null;
    const from = this.wkb.length;
    writeWkb(
      this.wkb,
      mapPaths(shape, (path) => this.draft.frame.toWorld(path)),
      this.draft.start.dataset.srid,
    );
    return [from, this.wkb.length - from];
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

  private *changesIn<Row extends { id: number }>(
    table: Table<Row>,
  ): Generator<[id: number, before: Row | undefined, after: Row | undefined]> {
    for (const [id, before] of table.stored) if (before !== table.find(id)) yield [id, before, table.find(id)];
  }

  private note(
    kind: "node" | "edge" | "face",
    id: number,
    before: unknown,
    after: unknown,
    box: Box | undefined,
  ): void {
    this.footprint[`${kind}s`].push(id);
    if (!after) this.add(`gone${kind[0].toUpperCase()}${kind.slice(1)}s`, id);
    if (box) this.footprint.boxes.push(box);
    if (box) this.result.primitives[`${kind}s`][!before ? "created" : after ? "updated" : "deleted"].push(id);
  }

  private diffNodes(): void {
    for (const [draftId, before, after] of this.changesIn(this.draft.patch.nodes)) {
      if (before && after && sameNode(before, after)) continue;
      const id = this.id("node", draftId);
      const { x, y } = after ?? before ?? { x: 0, y: 0 };
      this.note("node", id, before, after, after && before?.x === x && before.y === y ? undefined : [x, y, x, y]);
      if (after)
        this.add("nodes", {
          id,
          face: after.face && this.id("face", after.face),
          computed: after.computed,
          span: this.span(pointShape([x, y])),
        });
    }
  }

  private diffEdges(): void {
    for (const [draftId, before, after] of this.changesIn(this.draft.patch.edges)) {
      const id = this.id("edge", draftId);
      const isSame = before && after && sameNumbers(before.xy, after.xy) && sameNumbers(before.origin, after.origin);
      const sides = [0, 1].filter((side) =>
        (["origin", "face", "next"] as const).some((column) => before?.[column][side] !== after?.[column][side]),
      );
      if (isSame && sides.length === 0) continue;
      this.note(
        "edge",
        id,
        before,
        after,
        isSame ? undefined : boxOf([...boxOf((before ?? after)?.xy ?? []), ...boxOf((after ?? before)?.xy ?? [])]),
      );
      if (!after) continue;
      const [start_node, end_node] = after.origin.map((node) => this.id("node", node));
      if (!isSame) this.add("edges", { id, start_node, end_node, span: this.span(lineShape(after.xy)) });
      for (const side of sides) {
        const [directed, next] = [directedId(after, side), after.next[side]].map((edge) => this.id("edge", edge));
        this.add("directedEdges", {
          id: directed,
          origin: side ? end_node : start_node,
          face: this.id("face", after.face[side]),
          next,
        });
      }
    }
  }

  private diffFaces(): void {
    for (const [draftId, before, after] of this.changesIn(this.draft.patch.faces)) {
      const face = this.id("face", draftId);
      const [was, is] = [before?.features ?? [], after?.features ?? []];
      if (after && !after.polygon && sameNumbers(was, is)) continue;
      this.note("face", face, before, after, after?.polygon && boxOf(after.polygon[0]));
      if (!after) this.result.primitives.faces.deleted.push(face);
      if (after?.polygon) this.add("faces", { id: face, span: this.span(polygonShape(after.polygon)) });
      for (const feature of was) if (!is.includes(feature)) this.add("goneFeatureFaces", { feature, face });
      for (const feature of is)
        if (!was.includes(feature)) this.add("featureFaces", { feature: this.id("feature", feature), face });
    }
  }

  private diffFeature(draftId: number): void {
    const { identities, patch, reshaped } = this.draft;
    const [before, after] = [identities.original(draftId), identities.find(draftId)];
    const [was, is] = [patch.makeUps.original(draftId), patch.makeUps.find(draftId)];
    const identity = after ?? before;
    if (!identity) return;
    const id = this.id("feature", draftId);
    const isRedrawn =
      patch.shapes.stored.has(draftId) &&
      !sameShape(patch.shapes.original(draftId)?.shape, patch.shapes.find(draftId)?.shape);
    const isRelinked = !sameNumbers(was?.nodes ?? [], is?.nodes ?? []) || !sameLists(was?.lines ?? [], is?.lines ?? []);
    const isUpdated =
      before &&
      after &&
      ((reshaped.has(draftId) && isRedrawn) || propertiesJson(before.properties) !== propertiesJson(after.properties));
    const change = !before
      ? "created"
      : !after
        ? "deleted"
        : isUpdated
          ? "updated"
          : isRedrawn || !sameLoans(was?.loans ?? [], is?.loans ?? [])
            ? "adjusted"
            : undefined;
    if (!change && !isRelinked) return;
    const version = identity.version + Number(change === "created" || change === "updated");
    const key = this.keyOf(draftId) ?? identity.key;
    this.footprint.features.push(id);
    if (change)
      this.add("history", identity.layer ? { id, change, layer: identity.layer, key, version } : { id, change });
    if (change && change !== "adjusted" && identity.layer) this.report(this.nameOf(identity), change, version);
    if (!after || !is) this.add("goneFeatures", id);
    else if (!after.layer) this.addPlacement(id, is);
    else if (change) this.addFeature(id, { ...after, key, version }, is, isRedrawn);
    if (isRelinked && identity.layer) this.addLinks(id, is);
  }

  private report(name: string, change: keyof Changed<string>, version: number): void {
    this.footprint.keys.push(name);
    this.result[change].push(name);
    if (change !== "deleted") this.result.versions[name] = version;
  }

  private loansOf({ loans }: MakeUp): number[] | null {
    return loans.length > 0
      ? loans.flatMap(({ x, y, lender }) => [...this.draft.frame.position(x, y), this.id("feature", lender)])
      : null;
  }

  private addPlacement(id: number, makeUp: MakeUp): void {
    const node = makeUp.nodes.length > 0 ? this.id("node", makeUp.nodes[0]) : null;
    const edges = makeUp.lines.flat().map((edge) => this.id("edge", edge));
    this.add("placements", {
      id,
      node,
      edges,
      loans: this.loansOf(makeUp),
      span: this.span(this.draft.patch.shapes.get(makeUp.id).shape),
    });
  }

  private addFeature(
    id: number,
    { layer, key, version, properties }: Identity,
    makeUp: MakeUp,
    isRedrawn: boolean,
  ): void {
    const { list } = this.draft.layers.get(layer ?? "");
    const text = propertiesJson(properties);
    const positions = properties.map(({ name }) => list.positionOf(storableText(name)) ?? Number.NaN);
    const isPlain =
      storableJson(text) === text &&
      !properties.some(isRespelled) &&
      positions.every((position, i) => position > (positions[i - 1] ?? -1));
    const span = isRedrawn ? this.span(this.draft.patch.shapes.get(makeUp.id).shape) : null;
    if (!isRedrawn) this.sameShapes[id] = true;
    this.add("features", {
      id,
      layer,
      key,
      version,
      properties: storableJson(text),
      properties_text: isPlain ? null : text,
      loans: this.loansOf(makeUp),
      span,
    });
  }

  private addLinks(feature: number, makeUp: MakeUp | undefined): void {
    this.add("relinked", feature);
    for (const node of makeUp?.nodes ?? []) this.add("featureNodes", { feature, node: this.id("node", node) });
    makeUp?.lines.forEach((ids, part) => {
      for (const [i, edge] of ids.entries())
        this.add("featureEdges", { feature, part: part + 1, position: i + 1, edge: this.id("edge", edge) });
    });
  }

  private finish(): void {
    const { draft, result, footprint } = this;
    for (const { parent, child } of draft.descents) {
      const born = draft.identities.find(child);
      if (born) this.add("descents", { parent: this.nameOf(parent), child: this.nameOf(born) });
    }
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
}

function sameShape(a: Shape | null | undefined, b: Shape | null | undefined): boolean {
  if (!a || !b) return a === b;
  return (
    a.type === b.type &&
    sameLists(a.points, b.points) &&
    sameLists(a.lines, b.lines) &&
    sameLists(a.polygons.flat(), b.polygons.flat())
  );
}
