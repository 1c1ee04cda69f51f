/**
 * Ends a changeset by bringing derived features into line with their members.
 *
 * The kernel never sees them, since they need no edge that a member does not. Each is redrawn from the change in its
 * boundary, so one that an edit changes only within is neither read nor written, but for its links to those faces.
 */

import { append } from "../../geometry/multimap.js";
import { emptyShape } from "../../geometry/shape.js";
import { boundaryChange, changePolygons, isZero, sumOf, type Terms } from "../../kernel/patch/boundary-change.js";
import { sameNumbers } from "../../kernel/patch/rows.js";
import { parseReference, referenceTo } from "../../values/names.js";
import type { Property } from "../../values/values.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { Identity } from "../buffer/loader.js";
import { groupKey, groupValues } from "./group-key.js";

export async function followMembers(buffer: EditBuffer): Promise<void> {
  for (const { name, source, fields } of buffer.layers.derived) await new Follower(buffer, name, source, fields).run();
}

class Follower {
  /** For each derived feature that has been met, its members' values. */
  private readonly values = new Map<string, Property[]>();

  constructor(
    private readonly buffer: EditBuffer,
    private readonly layer: string,
    private readonly source: string,
    private readonly fields: string[],
  ) {}

  async run(): Promise<void> {
    const { buffer } = this;
    const faces = await this.changedFaces();
    if (this.fields.length > 0) await buffer.lookUp(faces.flatMap((face) => this.namesOn(face, this.source)));
    for (const face of faces) this.regroup(face);
    const changes = [...this.boundaryChanges(faces)].filter(([, terms]) => !isZero(terms));
    await buffer.lookUp(changes.map(([name]) => name));
    await buffer.loader.loadShapes(changes.flatMap(([name]) => buffer.find(name)?.id ?? []));
    for (const [name, terms] of changes) this.redraw(buffer.find(name) ?? this.create(name), terms);
  }

  /** The faces that have other features now, or a member that has changed its group. All of them are loaded whole. */
  private async changedFaces(): Promise<number[]> {
    const { patch, identities, loader, derivedOnFace } = this.buffer;
    const moved = [...identities.stored].flatMap(([id, before]) => {
      const after = identities.find(id);
      return before?.layer === this.source && after && this.nameFor(before) !== this.nameFor(after) ? after : [];
    });
    if (moved.length > 0)
      await this.buffer.neighbourhood(
        [],
        moved.map(({ id }) => id),
      );
    const names = new Set(moved.map(referenceTo));
    const recovered = [...patch.faces.stored].flatMap(([id, before]) =>
      before && patch.faces.find(id) && sameNumbers(before.features, patch.faces.get(id).features) ? [] : id,
    );
    return [
      ...new Set([
        ...recovered,
        ...derivedOnFace.keys(),
        ...moved.flatMap(({ id }) => patch.facesOfFeature.of(id)),
        ...[...loader.derivedOnFace].flatMap(([face, stored]) => (stored.some((name) => names.has(name)) ? face : [])),
      ]),
    ];
  }

  private derivedOn(face: number): string[] {
    return this.buffer.derivedOnFace.get(face) ?? this.buffer.loader.derivedOnFace.get(face) ?? [];
  }

  private namesOn(face: number, layer: string): string[] {
    return this.derivedOn(face).filter((name) => name.startsWith(`${layer}/`));
  }

  private nameFor({ properties }: Pick<Identity, "properties">): string | undefined {
    const key = groupKey(properties, this.fields);
    if (key === undefined) return undefined;
    const name = referenceTo({ layer: this.layer, key });
    this.values.set(name, groupValues(properties, this.fields));
    return name;
  }

  private regroup(face: number): void {
    const { buffer } = this;
    const members = [
      ...(buffer.patch.faces.find(face)?.features ?? [])
        .map((id) => buffer.identities.get(id))
        .filter(({ layer }) => layer === this.source),
      ...this.namesOn(face, this.source).map((name) => buffer.find(name) ?? { properties: [] }),
    ];
    const others = this.derivedOn(face).filter((name) => !name.startsWith(`${this.layer}/`));
    buffer.derivedOnFace.set(face, [...others, ...new Set(members.flatMap((member) => this.nameFor(member) ?? []))]);
  }

  private boundaryChanges(faces: number[]): Map<string, Terms> {
    const { patch, loader } = this.buffer;
    const wasIn = (face: number): string[] =>
      loader.derivedOnFace.get(face)?.filter((name) => name.startsWith(`${this.layer}/`)) ?? [];
    const isIn = (face: number): string[] => this.namesOn(face, this.layer);
    const changes = new Map<string, Terms>();
    for (const id of new Set([...patch.edges.stored.keys(), ...faces.flatMap((face) => patch.edgesOfFace.of(face))])) {
      for (const [name, term] of boundaryChange(patch.edges.original(id), patch.edges.find(id), wasIn, isIn))
        append(changes, name, term);
    }
    return changes;
  }

  private create(name: string): Identity {
    const earlier = this.buffer.revivable.get(name);
    const values = this.values.get(name) ?? [];
    const properties = earlier && this.nameFor(earlier) === name ? earlier.properties : values;
    for (const value of values) this.buffer.layers.admit(this.layer, value);
    return this.buffer.create(this.layer, parseReference(name).key, properties, "MultiPolygon", earlier?.id);
  }

  private redraw({ id }: Identity, terms: Terms): void {
    const { buffer } = this;
    const polygons = changePolygons(buffer.patch.shapes.get(id).shape?.polygons ?? [], terms);
    if (polygons.length === 0) buffer.remove(id);
    else buffer.patch.shapes.put({ id, shape: { ...emptyShape("MultiPolygon"), polygons } });
    // A vertex that is only put into its boundary makes no new version.
    if (!sumOf(terms).isThin(buffer.frame.reach)) buffer.reshaped.add(id);
  }
}
