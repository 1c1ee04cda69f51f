/** The geometry of a 3D dataset at levels 1 to 6. n, e, f and v are its primitives, and p, c, s and b their geometry. */
import { pathThrough, polygonShape, type Shape } from "../../../geometry/shape.js";
import { type Body, bodyOf, openFacetsOf, shapeOfBody } from "../../../geometry/space/body.js";
import type { Facet, Solid } from "../../../geometry/space/facet.js";
import type { Vec } from "../../../geometry/space/vector.js";
import { facetOf, NONE, type SpaceComplex, shellsOf } from "../../../kernel/space/complex.js";
import type { Output } from "../../target.js";
import { toGiven } from "../given.js";
import { oddType, type Written } from "./features.js";
import { boundaries, each, element, type GeometryWriter, link, SEQUENCE } from "./geometry.js";

const signOf = (signed: number): string => ` orientation="${signed < 0 ? "-" : "+"}"`;

const directed = (name: string, prefix: string, signed: number): string =>
  link(`gml:directed${name}`, prefix + Math.abs(signed), signOf(signed));

/** Levels 1 and 2: a property for each solid, each surface, and all parts of each other kind. */
export function inlineBody(writer: GeometryWriter, property: string, shape: Shape, output: Output): Written {
  const body = bodyOf(shape, output.dataset.hasSolids);
  const defined = (part: Shape): Shape => output.define({ ...part, sections: shape.sections });
  const rings = (facet: Facet): string => {
    const [paths] = defined(polygonShape(facet.map((ring) => pathThrough([...ring, ring[0]])))).polygons;
    return boundaries(paths.map((path) => writer.ring(path)));
  };
  const shell = (facets: readonly Facet[]): string =>
    element(
      "gml:Shell",
      each(facets, (facet) => element("gml:surfaceMember", writer.object("gml:Polygon", rings(facet)))),
    );
  const patches = (facets: readonly Facet[]): string => each(facets, (one) => element("gml:PolygonPatch", rings(one)));
  const geometries = [
    ...body.solids.map((solid) => writer.object("gml:Solid", boundaries(solid.map(shell)), writer.system)),
    ...body.surfaces.map((one) => writer.object("gml:Surface", element("gml:patches", patches(one)), writer.system)),
    ...writer.inline(defined(shapeOfBody({ ...body, solids: [], surfaces: [] }))),
  ];
  const type = shape.polyhedra?.length ? undefined : oddType(shape, geometries.length);
  return { properties: each(geometries, (geometry) => element(property, geometry)), type };
}

export class SpaceWriter {
  /** For each face, the rings of its outline, as signed edges. */
  private readonly rings: number[][][];

  constructor(
    private readonly complex: SpaceComplex,
    private readonly writer: GeometryWriter,
    private readonly level: number,
  ) {
    const { edges, faces } = complex;
    this.rings = faces.map(({ walks, polygon }) => {
      const leaving = new Map<Vec, Map<Vec, number>>();
      for (const edge of walks.flat()) {
        const [from, to] = edge > 0 ? edges[edge - 1].line : edges[-edge - 1].line.toReversed();
        leaving.set(from, (leaving.get(from) ?? new Map()).set(to, edge));
      }
      return polygon.map((ring) => ring.map((at, i) => leaving.get(at)?.get(ring[(i + 1) % ring.length]) as number));
    });
  }

  /** Levels 3 and 4. Level 3 has only the points of features. */
  *geometry(wrap: (kind: string, geometry: string) => string): Generator<string> {
    const { nodes, edges, faces, solids, links } = this.complex;
    const points = new Set(links.flatMap((own) => own.nodes));
    for (const n of nodes.keys()) if (this.level > 3 || points.has(n)) yield wrap("point", this.point(n));
    for (const e of edges.keys()) yield wrap("curve", this.curve(e));
    for (const f of faces.keys()) yield wrap("surface", this.surface(f));
    for (const s of solids.keys()) yield wrap("solid", this.solid(s));
  }

  /** Levels 5 and 6. The universe is v0. */
  *topology(): Generator<string> {
    const { nodes, edges, faces, solids } = this.complex;
    const member = (name: string, id: string, content: string, attributes = ""): string =>
      element("gml:topoPrimitiveMember", this.writer.object(name, content, attributes, id));
    const exists = (solid: number): boolean => solid !== NONE || (this.level === 6 && faces.length > 0);
    const held = new Map<string, string>();
    const contain = (container: string, id: string): string => {
      held.set(container, (held.get(container) ?? "") + link("gml:isolated", id));
      return link("gml:container", container);
    };
    const spokes = nodes.map(() => "");
    for (const [e, { start, end }] of edges.entries()) {
      spokes[start] += directed("Edge", "e", -e - 1);
      spokes[end] += directed("Edge", "e", e + 1);
    }
    for (const [n, { face, solid }] of nodes.entries()) {
      const container = face !== NONE ? `f${face + 1}` : !spokes[n] && exists(solid) && `v${solid + 1}`;
      const own = (container ? contain(container, `n${n + 1}`) : "") + spokes[n];
      yield member("gml:Node", `n${n + 1}`, own + element("gml:pointProperty", this.point(n)));
    }
    for (const [e, { start, end, round, solid }] of edges.entries()) {
      const container = round.length === 0 && exists(solid) ? contain(`v${solid + 1}`, `e${e + 1}`) : "";
      const ends = directed("Node", "n", -start - 1) + directed("Node", "n", end + 1);
      const sides = each(round, ({ face }) => directed("Face", "f", face));
      yield member("gml:Edge", `e${e + 1}`, container + ends + sides + element("gml:curveProperty", this.curve(e)));
    }
    const bounds = new Map<number, string>();
    for (const [f, { walks, solids: sides }] of faces.entries()) {
      let own = (held.get(`f${f + 1}`) ?? "") + each(walks.flat(), (edge) => directed("Edge", "e", edge));
      for (const [side, solid] of sides.entries()) {
        if (!exists(solid)) continue;
        own += link("gml:directedTopoSolid", `v${solid + 1}`, signOf(-side));
        bounds.set(solid, (bounds.get(solid) ?? "") + directed("Face", "f", (side ? -1 : 1) * (f + 1)));
      }
      yield member("gml:Face", `f${f + 1}`, own + element("gml:surfaceProperty", this.surface(f)));
    }
    for (const s of [NONE, ...solids.keys()].filter(exists)) {
      const own = (held.get(`v${s + 1}`) ?? "") + bounds.get(s);
      if (s === NONE) yield member("gml:TopoSolid", "v0", own, ' universal="true"');
      else yield member("gml:TopoSolid", `v${s + 1}`, own + element("gml:solidProperty", this.solid(s)));
    }
  }

  feature(property: string, number: number, shape: Shape): Written {
    const { level, writer } = this;
    const { nodes, lines, faces, solids } = this.complex.links[number];
    const isTopology = level > 4;
    const wrap = (name: string, content: string, attributes = ""): string =>
      element(property, writer.object(name, content, isTopology ? "" : writer.system + attributes));
    const isSurface = !!shape.polyhedra?.length && level > 3 && faces.length > 1;
    const surface = (some: number[]): string =>
      isTopology
        ? wrap(
            "gml:TopoSurface",
            each(some, (face) => directed("Face", "f", face)),
          )
        : wrap(
            isSurface ? "gml:CompositeSurface" : "gml:MultiSurface",
            each(some, (face) => this.member("Surface", face)),
          );
    const line = (edges: number[]): string =>
      isTopology
        ? wrap(
            "gml:TopoCurve",
            each(edges, (edge) => directed("Edge", "e", edge)),
          )
        : wrap(
            level > 3 ? "gml:CompositeCurve" : "gml:MultiCurve",
            each(edges, (edge) => this.member("Curve", edge)),
            level > 3 ? "" : SEQUENCE,
          );
    const properties =
      each(solids, (s) => link(property, `${isTopology ? "v" : "b"}${s + 1}`)) +
      each(isTopology && !isSurface ? faces.map((face) => [face]) : faces.length > 0 ? [faces] : [], surface) +
      each(lines, line) +
      each(nodes, (n) =>
        isTopology ? wrap("gml:TopoPoint", directed("Node", "n", n + 1)) : link(property, `p${n + 1}`),
      );
    const type = shape.polyhedra?.length ? undefined : shape.type;
    const given = toGiven(shape, shapeOfBody(this.linkedBody(number, isSurface)));
    return { properties, type, annotations: { given } };
  }

  /** What a reader makes of a feature's links. */
  private linkedBody(number: number, isSurface: boolean): Body {
    const { nodes, edges, faces, links } = this.complex;
    const own = links[number];
    const facet = (face: number): Facet => facetOf(faces, face);
    const line = (edge: number): Vec[] => (edge > 0 ? edges[edge - 1].line : edges[-edge - 1].line.toReversed());
    const body: Body = {
      type: "GeometryCollection",
      points: own.nodes.map((n) => nodes[n].at),
      lines: own.lines.map((chain) => chain.flatMap((edge, i) => line(edge).slice(i && 1))),
      facets: own.faces.map(facet),
      surfaces: [],
      solids: own.solids.map((s): Solid => shellsOf(this.complex, s).map((shell) => shell.map(facet))),
    };
    return isSurface ? { ...body, facets: [], surfaces: [openFacetsOf(body)] } : body;
  }

  private member(kind: "Curve" | "Surface", signed: number): string {
    const [name, id] = [`gml:${kind.toLowerCase()}Member`, `${kind === "Curve" ? "c" : "s"}${Math.abs(signed)}`];
    return signed > 0
      ? link(name, id)
      : element(name, this.writer.object(`gml:Orientable${kind}`, link(`gml:base${kind}`, id), signOf(-1)));
  }

  private point(n: number): string {
    return this.writer.point(pathThrough([this.complex.nodes[n].at]), this.writer.system, `p${n + 1}`);
  }

  private curve(e: number): string {
    return this.writer.curve(pathThrough(this.complex.edges[e].line), this.writer.system, `c${e + 1}`);
  }

  private surface(f: number): string {
    const walked = new Set(this.complex.faces[f].walks.flat());
    const slits = [...walked].flatMap((edge) => (edge > 0 && walked.has(-edge) ? [[edge, -edge]] : []));
    const rings = [...this.rings[f], ...slits].map((ring) =>
      element(
        "gml:Ring",
        each(ring, (edge) => this.member("Curve", edge)),
      ),
    );
    return this.writer.object("gml:Polygon", boundaries(rings), this.writer.system, `s${f + 1}`);
  }

  private solid(s: number): string {
    const shells = shellsOf(this.complex, s).map((shell) =>
      element(
        "gml:Shell",
        each(shell, (face) => this.member("Surface", face)),
      ),
    );
    return this.writer.object("gml:Solid", boundaries(shells), this.writer.system, `b${s + 1}`);
  }
}
