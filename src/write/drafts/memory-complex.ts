/** The complex of some features of a draft. Their shapes are noded already, so building it moves nothing. */
import type { Session } from "../../db/session.js";
import { type Box, boxOf, emptyBox, growBox } from "../../geometry/box.js";
import type { Crs } from "../../geometry/crs/system.js";
import { emptyShape } from "../../geometry/shape.js";
import { BoxTree } from "../../kernel/index/box-tree.js";
import type { Table } from "../../kernel/patch/table.js";
import { EditBuffer, type Start } from "../buffer/edit-buffer.js";
import { type FeatureRecord, type Found, NO_SOURCE, type Primitives } from "../buffer/loader.js";
import { drawnFrom } from "../images.js";
import { PLANAR_WRITER } from "../storage/planar.js";

export const rowsOf = <Row extends { id: number }>(table: Table<Row>): Row[] => table.findAll(table.ids());

/** Finds ids by their boxes. */
function finderOf(
  items: [id: number, box: Box][],
): (boxes: readonly Box[], fits?: (own: Box, box: Box) => boolean) => number[] {
  const tree = new BoxTree(Float64Array.from(items.flatMap(([, box]) => box)));
  return (boxes, fits = () => true) => {
    const found = new Set<number>();
    for (const box of boxes) tree.search(...box, (i) => void (fits(items[i][1], box) && found.add(items[i][0])));
    return [...found];
  };
}

const holds = (outer: Box, inner: Box): boolean =>
  outer.every((value, i) => (i < 2 ? value <= inner[i] : value >= inner[i]));

export class MemoryComplex {
  /** As `_edit_load` would give all of it. */
  readonly rows: { primitives: Primitives; features: FeatureRecord[]; open: number[]; stars: number[] };
  /** As `_edit_load` would find it, or a little more. */
  readonly search: (boxes: readonly Box[]) => Found;

  static async of(records: FeatureRecord[], session: Session, start: Start, crs: Crs): Promise<MemoryComplex> {
    const dataset = { ...start.dataset, last_node: 0, last_edge: 0, last_face: 0 };
    const buffer = new EditBuffer(session, { ...start, dataset }, crs, PLANAR_WRITER, NO_SOURCE);
    const arrivals = records.flatMap(([id, , , , , , loans, , , hex, sections]) => {
      const { shape, ...rest } = drawnFrom(buffer.frame, [null, false, loans, hex ?? "", sections]);
      buffer.patch.featureLinks.load({ id, nodes: [], lines: [], loans: [] });
      buffer.patch.shapes.load({ id, shape: shape && emptyShape(shape.type) });
      return shape ? [{ feature: id, shape, ...rest }] : [];
    });
    await PLANAR_WRITER.replace(buffer, [], arrivals, { isVerbatim: true, isRestored: true });
    return new MemoryComplex(buffer, records);
  }

  /** The faces of `buffer` have no polygons until it is redrawn. */
  private constructor(
    readonly buffer: EditBuffer,
    records: FeatureRecord[],
  ) {
    const { patch, frame } = buffer;
    const [nodes, edges, faces] = [
      rowsOf(patch.nodes),
      rowsOf(patch.edges),
      rowsOf(patch.faces).filter(({ id }) => id > 0),
    ];
    const linked = (record: FeatureRecord): FeatureRecord => {
      const links = patch.featureLinks.get(record[0]);
      return Object.assign([...record], { 7: links.nodes, 8: links.lines }) as unknown as FeatureRecord;
    };
    this.rows = {
      primitives: {
        nodes: nodes.map(({ id, x, y, face, computed }) => [id, ...frame.position(x, y), face, computed]),
        edges: edges.map(({ id, origin, face, next, xy }) => [id, ...origin, ...face, ...next, xy]),
        faces: faces.map(({ id, features }) => [id, [...features]]),
      },
      features: records.map(linked),
      open: faces.map(({ id }) => id),
      stars: nodes.map(({ id }) => id),
    };
    const boxes = new Map(edges.map(({ id, xy }) => [id, boxOf(xy)]));
    const boxOfFace = (id: number): Box =>
      patch.edgesOfFace.of(id).reduce((all, edge) => growBox(all, boxes.get(edge) ?? all), emptyBox());
    const near = finderOf([...boxes]);
    const lone = finderOf(nodes.filter(({ face }) => face !== null).map(({ id, x, y }) => [id, [x, y, x, y]]));
    const holders = finderOf(faces.map(({ id }) => [id, boxOfFace(id)]));
    this.search = (asked) => ({ near: near(asked), lone: lone(asked), holders: holders(asked, holds) });
  }
}
