/**
 * What an edit builds again.
 *
 * The **core** is some whole features, and the faces of other surfaces that lie within a region which holds those features.
 * Its **context** is all else that may meet the region: the polygons of those surfaces, and other features whole.
 */
import type { Space } from "../../../check/examine.js";
import type { Session } from "../../../db/session.js";
import type { Vec } from "../../../geometry/space/vector.js";
import { tolerancesOf } from "../../../profiles/settings.js";
import { idsSql, type Member, readMembers } from "./bodies.js";
import { isSurface, piecesOf, Region } from "./region.js";

export class Core {
  /** The whole features, and their ids with those of the deleted ones. */
  readonly features: Member[] = [];
  readonly ids: Set<number>;
  readonly region: Region;
  /** Each feature is read once. */
  private readonly read = new Map<number, Member>();

  private constructor(
    private readonly session: Session,
    private readonly space: Space,
    changed: number[],
  ) {
    this.ids = new Set(changed);
    this.region = new Region(tolerancesOf(space));
  }

  /** The changed features and all that is near them. `states` has each as it is, and under its negative id as it was. */
  static async around(session: Session, space: Space, changed: number[], states: Member[]): Promise<Core> {
    const core = new Core(session, space, changed);
    core.region.add(states.flatMap(({ body }) => piecesOf(body)));
    for (const state of states) if (state.id > 0) core.features.push(state);
    await core.widen();
    return core;
  }

  /** Takes in its context. */
  async widen(): Promise<void> {
    const context = await this.context();
    this.region.add(context.flatMap(({ body }) => (isSurface(body) ? piecesOf(body) : [])));
    await this.take(context.flatMap(({ id, body }) => (isSurface(body) ? [] : id)));
  }

  /** Takes in some features whole. Returns whether any was not yet. */
  async take(ids: number[]): Promise<boolean> {
    const members = await this.members([...new Set(ids)].filter((id) => !this.ids.has(id)));
    for (const member of members) {
      this.ids.add(member.id);
      this.features.push(member);
    }
    this.region.add(members.flatMap(({ body }) => piecesOf(body)));
    return members.length > 0;
  }

  /** Takes in some polygons or places. Returns whether any was not yet. */
  cover(pieces: readonly (readonly Vec[])[]): boolean {
    return this.region.add(pieces);
  }

  /** A surface comes with only its polygons near the region. */
  async context(): Promise<Member[]> {
    const [{ ids }] = await this.session.rows<{ ids: number[] }>("SELECT to_json(_edit_near($1, $2)) AS ids", [
      this.region.surroundings.flat(),
      [...this.ids],
    ]);
    return (await this.members(ids))
      .map((member) => (isSurface(member.body) ? { ...member, body: this.region.near(member.body) } : member))
      .filter(({ body }) => !isSurface(body) || body.facets.length > 0);
  }

  /** In the order of their ids. */
  private async members(ids: number[]): Promise<Member[]> {
    const unread = ids.filter((id) => !this.read.has(id));
    const source = `feature WHERE id = ANY (${idsSql(unread)})`;
    for (const member of unread.length > 0 ? await readMembers(this.session, this.space, source) : [])
      this.read.set(member.id, member);
    return ids.toSorted((a, b) => a - b).flatMap((id) => this.read.get(id) ?? []);
  }
}
