import {
  emptyShape,
  MAX_VERTICES,
  type Path,
  pointsOf,
  type Shape,
  type ShapeType,
  withValuesOf,
} from "../../geometry/shape.js";
import { type JsonCursor, OPEN_ARRAY } from "../../values/json/cursor.js";

/** Nested arrays of positions, read before their type is known. A list of positions is one flat path. */
export type Coordinates = { depth: 0; position: Path } | { depth: 1; path: Path } | { depth: 2; items: Coordinates[] };

export class CoordinateReader {
  /** Whether any position had more numbers than x, y, a height and a measure. */
  sawMeasures = false;

  /** How many more positions the geometry may have. */
  private room = 0;

  constructor(private readonly cursor: JsonCursor) {}

  read(most = MAX_VERTICES): Coordinates {
    this.room = most;
    return this.readNested();
  }

  /** Makes a shape of any type but a collection. */
  toShape(type: ShapeType, coordinates: Coordinates): Shape {
    const shape = emptyShape(type);
    const wrong = (): never => {
      throw this.cursor.error(`the coordinates are not nested as those of a ${type} are`);
    };
    const list = (c: Coordinates): Coordinates[] => (c.depth === 2 ? c.items : wrong());
    const path = (c: Coordinates): Path => (c.depth === 1 ? completed(c.path) : list(c).length === 0 ? [] : wrong());
    if (type === "Point")
      shape.points = coordinates.depth === 0 ? [completed(coordinates.position)] : list(coordinates).map(wrong);
    else if (type === "MultiPoint") shape.points = pointsOf(path(coordinates));
    else if (type === "LineString") shape.lines = [path(coordinates)];
    else if (type === "MultiLineString") shape.lines = list(coordinates).map(path);
    else if (type === "Polygon") shape.polygons = [list(coordinates).map(path)];
    else shape.polygons = list(coordinates).map((polygon) => list(polygon).map(path));
    return shape;
  }

  private readNested(): Coordinates {
    const { cursor } = this;
    if (!cursor.openArray()) return { depth: 2, items: [] };
    if (cursor.peek() !== OPEN_ARRAY) return { depth: 0, position: this.appendPosition([]) };
    const first = this.readNested();
    if (first.depth === 0) {
      while (cursor.nextItem()) {
        if (!cursor.openArray()) throw cursor.error("a position is empty");
        this.appendPosition(first.position);
      }
      return { depth: 1, path: first.position };
    }
    const items: Coordinates[] = [first];
    while (cursor.nextItem()) items.push(this.readNested());
    return { depth: 2, items };
  }

  private appendPosition(path: Path): Path {
    const { cursor } = this;
    if (--this.room < 0) throw cursor.tooMuch("a geometry has more than 10,000,000 vertices");
    path.push(cursor.number());
    if (!cursor.nextItem()) throw cursor.error("a position has only one number");
    path.push(cursor.number());
    if (!cursor.nextItem()) return path;
    path.z ??= [];
    path.z[path.length / 2 - 1] = cursor.number();
    if (!cursor.nextItem()) return path;
    path.m ??= [];
    path.m[path.length / 2 - 1] = cursor.number();
    while (cursor.nextItem()) if (!Number.isNaN(cursor.number())) this.sawMeasures = true;
    return path;
  }
}

/** Only some of its positions may have had a height or a measure. */
function completed(path: Path): Path {
  const { z, m } = path;
  if (!z) return path;
  path.z = undefined;
  if (m) path.m = undefined;
  return withValuesOf(path, { z, m });
}

/** The one of some types that a name stands for, in any letter case. */
export function toType<Type extends string>(
  name: string | undefined,
  types: readonly Type[],
  cursor: JsonCursor,
): Type {
  const type =
    types.find((known) => known === name) ?? types.find((known) => known.toLowerCase() === name?.toLowerCase());
  if (type) return type;
  if (name === "Traverse") throw cursor.error("a Traverse is for a changeset", 'Insert it with "topostore edit".');
  const fault = name === undefined ? 'a geometry has no "type"' : `"${name}" is not a geometry type`;
  throw cursor.error(fault, `The types are ${types.join(", ")}.`);
}
