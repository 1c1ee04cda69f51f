/** Reads and writes well-known text, for the Simple Features types and those with circular arcs. */
import {
  circularString,
  compose,
  GEOMETRY_TYPES,
  type GeometryType,
  memberType,
  type Tree,
  toTree,
} from "./curves/compound.js";
import { asSolid, polyhedralSurface } from "./polyhedra.js";
import {
  checkVertexCount,
  emptyShape,
  lineShape,
  ordinatesOf,
  type Path,
  partsOf,
  pathThrough,
  type Shape,
  ShapeError,
  withValuesOf,
} from "./shape.js";

const MAX_DEPTH = 100;

export interface ParsedWkt {
  shape: Shape;
  /** From PostGIS's prefix "SRID=n;". */
  srid?: number;
}

export function readWkt(text: string): ParsedWkt {
  const prefix = /^\s*SRID=(\d+);/i.exec(text);
  const reader = new WktReader(text, prefix?.[0].length ?? 0);
  const shape = reader.shape(0);
  reader.expect("", "the end");
  return { shape, srid: prefix ? Number(prefix[1]) : undefined };
}

/** Requires: it has no curves but arcs by three points. */
export function toWkt(whole: Shape): string {
  const ordinates = ordinatesOf(whole);
  const tag = ordinates.length > 0 ? ` ${ordinates.join("").toUpperCase()}` : "";
  const list = (items: string[]): string => (items.length > 0 ? `(${items.join(",")})` : "EMPTY");
  const path = (xy: Path): string => {
    const positions: string[] = [];
    for (let i = 0; i < xy.length; i += 2) {
      let text = `${xy[i]} ${xy[i + 1]}`;
      for (const ordinate of ordinates) text += ` ${xy[ordinate]?.[i / 2] ?? Number.NaN}`;
      positions.push(text);
    }
    return list(positions);
  };
  const write = (tree: Tree, implied?: GeometryType): string => {
    const named = (type: GeometryType | "PolyhedralSurface", body: string): string =>
      type === implied ? body : `${type.toUpperCase()}${tag} ${body}`;
    if ("segment" in tree) return named("CircularString", path(pathThrough(tree.segment.coordinates)));
    if ("members" in tree)
      return named(tree.type, list(tree.members.map((member) => write(member, memberType(tree.type)))));
    const { shape } = tree;
    if (shape.type === "GeometryCollection")
      return named(shape.type, list(partsOf(shape).map((part) => write({ shape: part }))));
    const parts = [
      ...shape.points.map(path),
      ...shape.lines.map(path),
      ...shape.polygons.map((p) => list(p.map(path))),
    ];
    return named(shape.type, shape.type.startsWith("Multi") ? list(parts) : (parts[0] ?? "EMPTY"));
  };
  return write(toTree(whole));
}

class WktReader {
  /** Whether a third number is M, and not Z. */
  private isMeasured = false;
  private readonly pattern = /\s*([(),]|[^\s(),]*)/y;
  private token = "";
  private vertices = 0;

  constructor(
    private readonly text: string,
    start: number,
  ) {
    this.pattern.lastIndex = start;
    this.advance();
  }

  /** A member of a known type may do without its keyword. */
  shape(depth: number, implied?: GeometryType): Shape {
    if (depth > MAX_DEPTH) throw this.error("less nesting");
    const type = implied && !/^(?!EMPTY|NAN)[A-Z]/.test(this.token) ? implied : this.keyword();
    if (type === "PolyhedralSurface") return polyhedralSurface(this.list(() => this.shape(depth + 1, "Polygon")));
    if (type === "GeometryCollection" && depth > 0)
      return asSolid(
        compose(
          type,
          this.list(() => this.shape(depth + 1)),
        ),
      );
    if (type === "CircularString") return circularString(this.path());
    if (type === "LineString") return lineShape(this.path());
    if (type === "Polygon") return { ...emptyShape(type), polygons: [this.list(() => this.path())] };
    if (type !== "Point")
      return compose(
        type,
        this.list(() => this.shape(depth + 1, memberType(type))),
      );
    // The points of a MULTIPOINT may stand with or without brackets.
    const isBare = implied && !/^(\(|EMPTY)$/.test(this.token);
    const point = (): Path => this.positions((position) => position());
    return { ...emptyShape(type), points: isBare ? [point()] : this.list(point, 1) };
  }

  expect(token: string, what = `"${token}"`): void {
    if (!this.accept(token)) throw this.error(what);
  }

  private list<T>(item: () => T, most = Infinity): T[] {
    if (this.accept("EMPTY")) return [];
    this.expect("(");
    const items = [item()];
    while (items.length < most && this.accept(",")) items.push(item());
    this.expect(")");
    return items;
  }

  private keyword(): GeometryType | "PolyhedralSurface" {
    const [, keyword, suffix] = /^(.*?)(Z?M?)$/s.exec(this.token.replace("LINEARRING", "LINESTRING")) ?? [];
    const type = /^(POLYHEDRALSURFACE|TIN)$/.test(keyword)
      ? "PolyhedralSurface"
      : GEOMETRY_TYPES.find((name) => name.toUpperCase() === keyword.replace("TRIANGLE", "POLYGON"));
    if (!type) throw this.error(`one of ${GEOMETRY_TYPES.join(", ")}`);
    this.advance();
    const extras = /^(Z|M|ZM)$/.test(this.token) ? this.token : suffix;
    this.accept(extras || "Z");
    if (extras) this.isMeasured = extras === "M";
    return type;
  }

  private path(): Path {
    return this.positions((position) => this.list(position));
  }

  /** `read` is given the function that reads one position. */
  private positions(read: (position: () => number) => void): Path {
    const path: Path = [];
    const [z, m]: number[][] = [[], []];
    read(() => {
      checkVertexCount(++this.vertices);
      const n = path.push(this.number(), this.number()) / 2 - 1;
      for (let extra = 0; extra < 2 && /^[^(),]/.test(this.token); extra++)
        (extra > 0 || this.isMeasured ? m : z)[n] = this.number();
      return n;
    });
    return withValuesOf(path, { z, m });
  }

  private number(): number {
    if (!/^([+-]?(\d+(\.\d*)?|\.\d+)(E[+-]?\d+)?|NAN)$/.test(this.token)) throw this.error("a number");
    const value = Number(this.token);
    this.advance();
    return value;
  }

  private accept(token: string): boolean {
    const matches = this.token === token;
    if (matches) this.advance();
    return matches;
  }

  private advance(): void {
    this.token = this.pattern.exec(this.text)?.[1].toUpperCase() ?? "";
  }

  private error(wanted: string): ShapeError {
    const found = this.token ? `"${this.token.slice(0, 30)}"` : "the end";
    return new ShapeError(
      `expected ${wanted} at character ${this.pattern.lastIndex - this.token.length + 1}, but found ${found}`,
    );
  }
}
