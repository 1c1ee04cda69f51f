/** Checks the stored borders of the tile's own features with the features that have higher ids. */
import type { Row } from "../../db/copy/row.js";
import { groupBy, IntList, type Lists } from "../../geometry/lists.js";
import { IdIndex } from "./id-index.js";
import type { Members } from "./links.js";
import type { Network } from "./network.js";
import type { Reader } from "./reader.js";
import type { Regions } from "./regions.js";

/** A sum of lengths depends on its order, in the last digits. */
const PRECISION = 1e-9;

export function checkBorders(
  reader: Reader,
  network: Network,
  regions: Regions,
  links: Map<number, Members>,
  sound: Map<number, string>,
): void {
  const due = new DueBorders(network, links);
  const features = new IdIndex();
  const [owners, offsets] = [new IntList(), new IntList()];
  const row = reader.rows("borders", (border, offset) => {
    owners.push(features.add(border.number(0)));
    offsets.push(offset);
  });
  const { start, items } = groupBy(owners.view(), features.count, offsets.view());
  /** The neighbour of the first stored border that is not as it is due. */
  const findWrong = (feature: number): number | undefined => {
    for (let i = start[feature]; feature >= 0 && i < start[feature + 1]; i++) {
      row.parse(items[i]);
      if (!due.strikeOff(row)) return row.number(1);
    }
    return undefined;
  };
  sound.forEach((name, id) => {
    const arcs = regions.boundary(links.get(id)?.faces ?? []);
    due.gather(id, arcs);
    const wrong = findWrong(features.find(id));
    const neighbor = wrong ?? due.firstLeft();
    if (neighbor === undefined) return;
    const arc = due.arcsWith(neighbor)?.[0] ?? arcs[0];
    const message = `the stored border of ${name} with the feature of id ${neighbor} is ${wrong === undefined ? "missing" : "wrong"}`;
    reader.findings.report("border-differs", [name], message, arc === undefined ? undefined : network.arcStart(arc));
  });
}

/** The borders that one feature at a time should have. Features are numbered in the order of their links. */
class DueBorders {
  private readonly ids: number[];
  private readonly features = new IdIndex();
  private readonly faces = new IdIndex();
  /** For each face the features that have it. */
  private readonly covers: Lists;
  /** The neighbours in the order in which they were met, and for each its arcs until it is struck off. */
  private readonly neighbors = new IntList();
  private readonly arcs: (number[] | undefined)[];

  constructor(
    private readonly network: Network,
    links: Map<number, Members>,
  ) {
    const [faces, features] = [new IntList(), new IntList()];
    links.forEach((members, id) => {
      const feature = this.features.add(id);
      for (const face of members.faces) {
        faces.push(this.faces.add(face));
        features.push(feature);
      }
    });
    this.ids = [...links.keys()];
    this.arcs = this.ids.map(() => undefined);
    this.covers = groupBy(faces.view(), this.faces.count, features.view());
  }

  /** Turns to the feature that has this id and this boundary. */
  gather(id: number, boundary: number[]): void {
    const { neighbors, network } = this;
    const { start, items } = this.covers;
    while (neighbors.length > 0) this.arcs[neighbors.data[--neighbors.length]] = undefined;
    for (const arc of boundary) {
      const beyond = this.faces.find(network.face[arc ^ 1]);
      for (let i = beyond < 0 ? 0 : start[beyond]; i < start[beyond + 1]; i++) {
        const other = items[i];
        if (!(this.ids[other] > id) || this.isCovered(network.face[arc], other)) continue;
        if (this.arcs[other]?.push(arc)) continue;
        this.arcs[other] = [arc];
        neighbors.push(other);
      }
    }
  }

  arcsWith(neighbor: number): number[] | undefined {
    const other = this.features.find(neighbor);
    return other < 0 ? undefined : this.arcs[other];
  }

  /** Strikes off the border that a row of `_border` has, if that is right. */
  strikeOff(row: Row): boolean {
    const arcs = this.arcsWith(row.number(1));
    if (!arcs || !matches(this.network, row.numbers(3), row.double(2), arcs)) return false;
    this.arcs[this.features.find(row.number(1))] = undefined;
    return true;
  }

  firstLeft(): number | undefined {
    const { data, length } = this.neighbors;
    for (let i = 0; i < length; i++) if (this.arcs[data[i]]) return this.ids[data[i]];
    return undefined;
  }

  private isCovered(faceId: number, feature: number): boolean {
    const { start, items } = this.covers;
    const face = this.faces.find(faceId);
    for (let i = face < 0 ? 0 : start[face]; i < start[face + 1]; i++) if (items[i] === feature) return true;
    return false;
  }
}

function matches(network: Network, edges: number[], length: number, arcs: number[]): boolean {
  const listed = edges.length > 1 ? new Set(edges) : undefined;
  let due = 0;
  for (const arc of arcs) {
    if (!(listed?.has(network.edgeIds[arc >> 1]) ?? edges[0] === network.edgeIds[arc >> 1])) return false;
    due += network.edgeLength.data[arc >> 1];
  }
  // Without the function that measures, the edges have no lengths.
  return edges.length === arcs.length && (Number.isNaN(due) || Math.abs(due - length) <= PRECISION * due);
}
