/** Reads and writes well-known text, for the seven Simple Features types. */
import {
  addParts,
  checkVertexCount,
  emptyShape,
  type Path,
  partsOf,
  SHAPE_TYPES,
  type Shape,
  ShapeError,
} from "./shape.js";

const MAX_DEPTH = 100;

const CURVES = /^(CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE)$/;

export interface ParsedWkt {
  shape: Shape;
  /** From PostGIS's prefix "SRID=n;". */
  srid?: number;
  hasHeights: boolean;
}

export function readWkt(text: string): ParsedWkt {
  const prefix = /^\s*SRID=(\d+);/i.exec(text);
  const reader = new WktReader(text, prefix?.[0].length ?? 0);
  const shape = reader.shape(0);
  reader.expect("", "the end");
  return { shape, srid: prefix ? Number(prefix[1]) : undefined, hasHeights: reader.hasHeights };
}

export function toWkt(shape: Shape): string {
  const list = (items: string[]): string => (items.length > 0 ? `(${items.join(",")})` : "EMPTY");
  const path = (xy: Path): string => {
    const positions: string[] = [];
    for (let i = 0; i < xy.length; i += 2) positions.push(`${xy[i]} ${xy[i + 1]}`);
    return list(positions);
  };
  const keyword = shape.type.toUpperCase();
  if (shape.type === "GeometryCollection") return `${keyword} ${list(partsOf(shape).map(toWkt))}`;
  const parts = [...shape.points.map(path), ...shape.lines.map(path), ...shape.polygons.map((p) => list(p.map(path)))];
  return `${keyword} ${shape.type.startsWith("Multi") ? list(parts) : (parts[0] ?? "EMPTY")}`;
}

class WktReader {
  hasHeights = false;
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

  shape(depth: number): Shape {
    const keyword = this.token.replace(/Z?M?$/, "").replace("LINEARRING", "LINESTRING");
    const type = SHAPE_TYPES.find((name) => name.toUpperCase() === keyword);
    if (CURVES.test(keyword)) throw new ShapeError("the geometry has curves", "type");
    if (!type || depth > MAX_DEPTH) throw this.error(type ? "less nesting" : `one of ${SHAPE_TYPES.join(", ")}`);
    this.advance();
    if (/^(Z|M|ZM)$/.test(this.token)) this.advance();
    const shape = emptyShape(type);
    const path = (): Path => {
      const xy: Path = [];
      this.list(() => this.position(xy).length);
      return xy;
    };
    // The points of a MULTIPOINT may stand with or without brackets.
    const point = (): Path[] =>
      /^(\(|EMPTY)$/.test(this.token) ? this.list(() => this.position(), 1) : [this.position()];
    if (type === "Point") shape.points = this.list(() => this.position(), 1);
    else if (type === "MultiPoint") shape.points = this.list(point).flat();
    else if (type === "LineString") shape.lines = [path()];
    else if (type === "MultiLineString") shape.lines = this.list(path);
    else if (type === "Polygon") shape.polygons = [this.list(path)];
    else if (type === "MultiPolygon") shape.polygons = this.list(() => this.list(path));
    else for (const member of this.list(() => this.shape(depth + 1))) addParts(shape, member);
    return shape;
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

  private position(position: Path = []): Path {
    checkVertexCount(++this.vertices);
    position.push(this.number(), this.number());
    for (let extra = 0; extra < 2 && /^[^(),]/.test(this.token); extra++) {
      this.number();
      this.hasHeights = true;
    }
    return position;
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
