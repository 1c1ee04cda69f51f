/** What one tile of a 3D dataset has: the features and primitives that meet it, each with its whole boundary, in the dataset's frame. */
import Flatbush from "flatbush";
import { copyOut } from "../../db/copy/out.js";
import type { Row } from "../../db/copy/row.js";
import type { Session } from "../../db/session.js";
import type { Box } from "../../geometry/box.js";
import type { Shape } from "../../geometry/shape.js";
import { bodyOf, verticesOf } from "../../geometry/space/body.js";
import { areaOf } from "../../geometry/space/facet.js";
import type { SpaceFrame } from "../../geometry/space/frame.js";
import { type Box3, boxes3Meet, meanOf, type Vec } from "../../geometry/space/vector.js";
import { readWkb } from "../../geometry/wkb.js";
import { boxesSql } from "../tiling.js";

/** A reference is NaN where it is null. */
export interface Node {
  face: number;
  solid: number;
  at: Vec;
}

export interface Edge {
  ends: [number, number];
  solid: number;
  line: Vec[];
  /** Signed faces, in their stated order. */
  round: { face: number; angle: number }[];
}

export interface Face {
  /** In the frame, and as it is stored. */
  area: number;
  statedArea: number;
  normal: Vec;
  point: Vec;
  /** The mean of its outer ring's vertices, which its plane goes through. */
  centre: Vec;
  polygon: readonly (readonly Vec[])[];
  /** Signed edges. */
  walks: number[][];
}

export interface Member {
  name: string;
  shape: Shape | null;
  nodes: number[];
  lines: number[][];
  faces: number[];
  solids: number[];
}

export interface Scene {
  nodes: Map<number, Node>;
  edges: Map<number, Edge>;
  faces: Map<number, Face>;
  /** By signed face. */
  sides: Map<number, { solid: number; shell: number }>;
  /** With the signed faces of their shells. */
  solids: Map<number, { volume: number; faces: number[] }>;
  features: Map<number, Member>;
  /** The primitives whose geometry cannot be used. They are in none of the above. */
  malformed: string[];
}

const shapeAt = (row: Row, column: number): Shape | null =>
  row.isNull(column) ? null : (readWkb(row.view, row.start[column])?.shape ?? null);

export async function readScene(session: Session, boxes: Box[], margin: number, frame: SpaceFrame): Promise<Scene> {
  const scene: Scene = {
    nodes: new Map(),
    edges: new Map(),
    faces: new Map(),
    sides: new Map(),
    solids: new Map(),
    features: new Map(),
    malformed: [],
  };
  const { nodes, edges, faces, sides, solids, features } = scene;
  const near = (table: string): string => `SELECT id FROM ${table} JOIN ${boxesSql(boxes, margin)} ON geom && b`;
  const among = (ids: Iterable<number>): string => `SELECT unnest('{${[...ids].filter(Number.isFinite)}}'::bigint[])`;
  const read = (
    columns: string,
    table: string,
    key: string,
    ids: string,
    take: (row: Row) => void,
    order = key,
  ): Promise<void> =>
    copyOut(session, `SELECT ${columns} FROM ${table} WHERE ${key} = ANY (ARRAY(${ids})) ORDER BY ${order}`, take);
  const usable = (
    row: Row,
    column: number,
    type: Shape["type"],
    kind: string,
  ): ReturnType<typeof bodyOf> | undefined => {
    const shape = shapeAt(row, column);
    const body = shape?.type === type ? bodyOf(shape, false) : undefined;
    const vertices = body ? verticesOf(body) : [];
    if (vertices.length > 0 && vertices.flat().every((value) => Math.abs(value) < 1e15))
      return body && frame.bodyInto(body);
    scene.malformed.push(`${kind}:${row.number(0)}`);
    return undefined;
  };

  await read("id, layer || '/' || key, geom", "feature", "id", near("feature"), (row) => {
    features.set(row.number(0), {
      name: row.text(1),
      shape: shapeAt(row, 2),
      nodes: [],
      lines: [],
      faces: [],
      solids: [],
    });
  });
  const own = among(features.keys());
  const linked = (row: Row): Member => features.get(row.number(0)) as Member;
  await read("feature, node", "feature_node", "feature", own, (row) => linked(row).nodes.push(row.number(1)));
  await read("feature, direction * face", "feature_face", "feature", own, (row) =>
    linked(row).faces.push(row.number(1)),
  );
  await read(
    "feature, solid",
    "feature_solid",
    "feature",
    own,
    (row) => linked(row).solids.push(row.number(1)),
    "feature, part",
  );
  const extend = (lists: number[][], isFirst: boolean, item: number): number =>
    isFirst || lists.length === 0 ? lists.push([item]) : lists[lists.length - 1].push(item);
  await read(
    "feature, position::bigint, direction * edge",
    "feature_edge",
    "feature",
    own,
    (row) => extend(linked(row).lines, row.number(1) === 1, row.number(2)),
    "feature, part, position",
  );
  const all = [...features.values()];

  await read("id, volume", "solid", "id", among(all.flatMap((one) => one.solids)), (row) => {
    solids.set(row.number(0), { volume: row.double(1), faces: [] });
  });
  await read(
    "solid, id",
    "(SELECT * FROM directed_face WHERE shell IS NOT NULL) d",
    "solid",
    among(solids.keys()),
    (row) => solids.get(row.number(0))?.faces.push(row.number(1)),
  );
  const needed = [...all, ...solids.values()].flatMap((one) => one.faces.map(Math.abs));
  await read(
    "id, area, normal[1], normal[2], normal[3], point, geom",
    "face",
    "id",
    `${near("face")} UNION ${among(needed)}`,
    (row) => {
      const [point, polygon] = [
        usable(row, 5, "Point", "face")?.points[0],
        usable(row, 6, "Polygon", "face")?.facets[0],
      ];
      const normal: Vec = [row.double(2), row.double(3), row.double(4)];
      if (point && polygon)
        faces.set(row.number(0), {
          area: areaOf(polygon),
          statedArea: row.double(1),
          normal,
          point,
          centre: meanOf(polygon[0]),
          polygon,
          walks: [],
        });
    },
  );
  await read(
    "id, solid, shell::bigint",
    "directed_face",
    "id",
    among([...faces.keys()].flatMap((id) => [id, -id])),
    (row) => {
      sides.set(row.number(0), { solid: row.number(1), shell: row.number(2) });
    },
  );
  const uses: [edge: number, face: number, angle: number][] = [];
  const walk = (row: Row): void => {
    const [face, edge] = [row.number(0), row.number(2)];
    extend(faces.get(face)?.walks ?? [], row.number(1) === 1, edge);
    uses.push([Math.abs(edge), Math.sign(edge) * face, row.double(3)]);
  };
  await read(
    "face, position::bigint, direction * edge, angle",
    "face_edge",
    "face",
    among(faces.keys()),
    walk,
    "face, ring, position",
  );

  const walked = new Set([...uses.map(([edge]) => edge), ...all.flatMap((one) => one.lines.flat().map(Math.abs))]);
  await read("id, start_node, end_node, solid, geom", "edge", "id", `${near("edge")} UNION ${among(walked)}`, (row) => {
    const line = usable(row, 4, "LineString", "edge")?.lines[0];
    if (line) edges.set(row.number(0), { ends: [row.number(1), row.number(2)], solid: row.number(3), line, round: [] });
  });
  for (const [edge, face, angle] of uses.sort((a, b) => a[2] - b[2])) edges.get(edge)?.round.push({ face, angle });
  const ends = new Set([...[...edges.values()].flatMap((edge) => edge.ends), ...all.flatMap((one) => one.nodes)]);
  await read("id, face, solid, geom", "node", "id", `${near("node")} UNION ${among(ends)}`, (row) => {
    const at = usable(row, 3, "Point", "node")?.points[0];
    if (at) nodes.set(row.number(0), { face: row.number(1), solid: row.number(2), at });
  });
  return scene;
}

/** Finds the items whose boxes meet a box. */
export function indexed<T>(items: readonly T[], boxOf: (item: T) => Box3): (box: Box3) => T[] {
  const boxes = items.map(boxOf);
  if (items.length < 16) return (box) => items.filter((_, i) => boxes3Meet(boxes[i], box));
  // The plane in which they are spread widest.
  const spreads = [0, 1, 2].map((axis) => new Set(boxes.map((box) => box[axis])).size);
  const w = spreads.lastIndexOf(Math.min(...spreads));
  const [u, v] = [(w + 1) % 3, (w + 2) % 3];
  const tree = new Flatbush(items.length);
  for (const box of boxes) tree.add(box[u], box[v], box[u + 3], box[v + 3]);
  tree.finish();
  return (box) =>
    tree
      .search(box[u], box[v], box[u + 3], box[v + 3], (i) => boxes[i][w] <= box[w + 3] && boxes[i][w + 3] >= box[w])
      .map((i) => items[i]);
}
