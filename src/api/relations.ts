import type { Session } from "../db/session.js";
import type { Geometry } from "../geometry/geojson.js";
import { is3d, require3d, requirePlanar, requireStructure } from "../profiles/profiles.js";
import { ask, askList, checkPoint, checkPoint3, fromHex, hex, type Read } from "../read/relations/ask.js";
import {
  type AreaOverlap,
  findGaps,
  findOverlaps,
  type Gap,
  type OverlayPiece,
  overlay,
} from "../read/relations/coverage.js";
import { Expression, literal, type Terms } from "../read/relations/expression.js";
import { type Relation, relate } from "../read/relations/relate.js";
import {
  REACH_OPTIONS,
  type Reach,
  type ReachOptions,
  ROUTE_OPTIONS,
  type Route,
  type RouteOptions,
} from "../read/routes/options.js";
import { checked } from "../requests/check.js";
import type { Given } from "../requests/kinds.js";
import {
  COMPONENT_OPTIONS,
  GAP_OPTIONS,
  NEIGHBOR_OPTIONS,
  type NeighborOptions,
  OVERLAY_OPTIONS,
  RELATE_OPTIONS,
  type RelateOptions,
} from "../requests/options/reads.js";

export interface Neighbor {
  /** As `layer/key`. */
  feature: string;
  /** Of what the two share: in metres in a geographic dataset, else in the units of its coordinates. */
  length: number;
  /** In a 3D dataset: that of the faces which two solids share. Their `length` is then 0. */
  area?: number;
  /** How far away it is, if `steps` was given. */
  steps?: number;
}

export interface DirectedPrimitive {
  primitive: string;
  direction: 1 | -1;
}

export interface Ring {
  face: string;
  exterior: boolean;
  /** In order, with the face on their left. */
  edges: DirectedPrimitive[];
}

type Point = [x: number, y: number] | [x: number, y: number, z: number];

export interface LineSide {
  side: "left" | "right";
  feature: string;
  length: number;
}

const usualSharing = (dataset: { profile: string }): string => (is3d(dataset) ? "face" : "edge");

/**
 * The questions that a dataset answers, each by the function of that name in its schema.
 * A **subject** is a feature, as `layer/key`, or a primitive, as `node:1`, `edge:2`, `face:3` or `solid:4`.
 */
export class Relations {
  readonly #read: Read;

  /** @internal */
  constructor(read: Read) {
    this.#read = read;
  }

  async relate(a: string, b: string, options: RelateOptions = {}): Promise<Relation> {
    const given = checked(options, RELATE_OPTIONS);
    return this.#read((session) => relate(session, a, b, given));
  }

  /** The features of a layer that have a relation to a subject. The relation is a predicate or a DE-9IM pattern. */
  related(layer: string, relation: string, subject: string): Promise<{ feature: string; matrix: string }[]> {
    return this.#read((session) => ask(session, "SELECT * FROM related($1, $2, $3)", [layer, relation, subject]));
  }

  /** Areas beside an area, and lines or points that meet their like. */
  async neighbors(feature: string, options: NeighborOptions = {}): Promise<Neighbor[]> {
    const { layers = null, by, steps } = checked(options, NEIGHBOR_OPTIONS);
    return this.#read((session, dataset) => {
      if (is3d(dataset) && dataset.draft) requireStructure(dataset, "neighbours in space");
      const columns = `feature, length${is3d(dataset) ? ", area" : ""}${steps === undefined ? "" : ", steps"}`;
      const values = [feature, by ?? usualSharing(dataset), steps ?? 1, layers];
      return ask(session, `SELECT ${columns} FROM neighbors($1, $2, $3, $4)`, values);
    });
  }

  /** The groups of a layer's features that hang together, the largest first. */
  async components(
    layer: string,
    options: Pick<NeighborOptions, "by"> = {},
  ): Promise<{ component: number; features: string[] }[]> {
    const { by } = checked(options, COMPONENT_OPTIONS);
    const query =
      "SELECT component, array_agg(feature ORDER BY ordinality) AS features FROM components($1, $2) WITH ORDINALITY GROUP BY 1 ORDER BY 1";
    return this.#read((session, dataset) => ask(session, query, [layer, by ?? usualSharing(dataset)]));
  }

  /** Each pair of a layer's areas or solids that overlap, the largest overlap first. */
  overlaps(layer: string): Promise<AreaOverlap[]> {
    return this.#read((session, dataset) => findOverlaps(session, dataset, layer), "overlaps");
  }

  /** What a layer's areas enclose and leave uncovered, the largest first. */
  async gaps(layer: string, options: Given<typeof GAP_OPTIONS> = {}): Promise<Gap[]> {
    const { beside } = checked(options, GAP_OPTIONS);
    return this.#readPlanar((session) => findGaps(session, layer, beside), "gaps");
  }

  /** The areas left and right of a line. */
  sides(feature: string): Promise<LineSide[]> {
    const query = `SELECT side, area_layer || '/' || area_key AS feature, length FROM _find_feature($1) line, feature f, LATERAL (
      SELECT * FROM line_side s WHERE (s.layer, s.key) = (f.layer, f.key) OFFSET 0) s WHERE f.id = line ORDER BY 1, 2`;
    return this.#readPlanar((session) => ask(session, query, [feature]), "the sides of a line");
  }

  /** What each area of one layer shares with each of another. In space, lines and solids take part too. */
  async overlay(layer: string, other: string, options: Given<typeof OVERLAY_OPTIONS> = {}): Promise<OverlayPiece[]> {
    const { geometry = false } = checked(options, OVERLAY_OPTIONS);
    return this.#read((session, dataset) => overlay(session, dataset, layer, other, geometry), "overlays");
  }

  union(subjects: string[]): Promise<Geometry> {
    return this.#combine("union_of", subjects);
  }

  intersection(subjects: string[]): Promise<Geometry> {
    return this.#combine("intersection_of", subjects);
  }

  /** The first, less the others. */
  difference(subjects: string[]): Promise<Geometry> {
    return this.#combine("difference_of", subjects);
  }

  /** Of an edge its start and end, of a face its rings in order, of a solid its faces, and of a feature its outline or the ends of its lines. */
  boundary(subject: string): Promise<DirectedPrimitive[]> {
    return this.#read((session) => ask(session, "SELECT * FROM boundary($1::text)", [subject]), "boundaries");
  }

  /** Of a node its edges, counter-clockwise, and of an edge its left and right face. In 3D: the faces round an edge, and the solids at a face. */
  coboundary(subject: string): Promise<DirectedPrimitive[]> {
    return this.#read((session) => ask(session, "SELECT * FROM coboundary($1)", [subject]), "coboundaries");
  }

  /** Those of a face, or of each face of a feature. The exterior one comes first. */
  rings(subject: string): Promise<Ring[]> {
    const query = `SELECT _name(2, face) AS face, exterior, ARRAY(
      SELECT json_build_object('primitive', _name(1, abs(id)), 'direction', sign(id)) FROM unnest(directed_edges) id) AS edges FROM rings($1)`;
    return this.#read((session) => ask(session, query, [subject]), "rings");
  }

  /** The primitives that it holds, with their boundaries. */
  closure(subject: string): Promise<string[]> {
    return this.#primitives("closure", subject);
  }

  /** What it is made of, and all primitives whose closure holds one of those. */
  star(subject: string): Promise<string[]> {
    return this.#primitives("star", subject);
  }

  isolatedNodes(subject: string): Promise<string[]> {
    return this.#primitives("isolated_nodes", subject);
  }

  /** West, south, east and north, or in a 3D dataset the least x, y and z and then the greatest. Null if it has no geometry. */
  async envelope(subject: string): Promise<number[] | null> {
    const [box] = await this.#read((session, dataset) => {
      const bounds = ["Min", "Max"].flatMap((end) =>
        [...(is3d(dataset) ? "XYZ" : "XY")].map((axis) => `ST_${axis}${end}(g)`),
      );
      const query = `SELECT ARRAY[${bounds}] FROM geometry_of($1::text) g WHERE NOT ST_IsEmpty(g)`;
      return askList<number[]>(session, query, [subject]);
    });
    return box ?? null;
  }

  /** A position in its interior. Null if it has no geometry. */
  async representativePoint(subject: string): Promise<Point | null> {
    const [point] = await this.#read((session, dataset) => {
      const query = `SELECT ARRAY[ST_X(g), ST_Y(g)${is3d(dataset) ? ", ST_Z(g)" : ""}] FROM representative_point($1) g WHERE g IS NOT NULL`;
      return askList<Point>(session, query, [subject]);
    });
    return point ?? null;
  }

  /** The primitive at a position, and then the features that hold it. */
  async at(position: readonly number[]): Promise<string[]> {
    const values = checkPoint(position, "the argument");
    return this.#read((session, dataset) => {
      if (!is3d(dataset)) return askList(session, "SELECT * FROM at_point($1, $2)", values);
      requireStructure(dataset, "searches at a position in space");
      return askList(session, "SELECT * FROM at_point($1, $2, $3)", checkPoint3(position, "the position"));
    });
  }

  /** Of a solid, or of those of a feature. Null for the universe, and in degrees. */
  async volume(subject: string): Promise<number | null> {
    const [volume] = await this.#read((session, dataset) => {
      require3d(dataset, "volumes");
      return askList<number | null>(session, "SELECT volume($1)", [subject]);
    });
    return volume;
  }

  /** A feature in an expression stands for what it is made of. */
  expression(terms: string | Terms): Expression {
    return new Expression(this.#read, literal(terms));
  }

  /** The cheapest way along a layer's lines, or across its areas, as a GeoJSON feature. */
  async route(layer: string, options: RouteOptions): Promise<Route> {
    const given = checked(options, ROUTE_OPTIONS);
    const { findRoute } = await import("../read/routes/routes.js");
    return this.#read((session, dataset) => findRoute(session, dataset, layer, given), "routes");
  }

  /** What can be reached within a cost, as GeoJSON. */
  async reach(layer: string, options: ReachOptions): Promise<Reach> {
    const given = checked(options, REACH_OPTIONS);
    const { findReach } = await import("../read/routes/routes.js");
    return this.#read((session, dataset) => findReach(session, dataset, layer, given), "routes");
  }

  #readPlanar<T>(work: (session: Session) => Promise<T>, what: string): Promise<T> {
    return this.#read((session, dataset) => {
      requirePlanar(dataset, what);
      return work(session);
    });
  }

  #primitives(routine: string, subject: string): Promise<string[]> {
    return this.#read((session) => askList(session, `SELECT * FROM ${routine}($1)`, [subject]), "primitives");
  }

  async #combine(routine: string, subjects: string[]): Promise<Geometry> {
    const query = `SELECT ${hex(`${routine}(VARIADIC $1::text[])`)}`;
    return fromHex(
      (await this.#readPlanar((session) => askList<string>(session, query, [[subjects].flat()]), "set operations"))[0],
    );
  }
}
