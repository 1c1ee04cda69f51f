/** Decides which feature gets back the ground that a cleaning took, from how the features lie now. */
import type { Section } from "../../geometry/curves/segment.js";
import { pathLength } from "../../geometry/measures.js";
import { append } from "../../geometry/multimap.js";
import type { Shape } from "../../geometry/shape.js";
import type { Patch } from "../../kernel/patch/patch.js";

/** A polygon that a feature has lost or gained, or the stretch from a line's end to where that was. Shapes are in cells. */
export interface Piece {
  feature: number;
  isGain: boolean;
  shape: Shape;
  /** The feature before it lost the piece, if it had heights or measures, and its curves then. */
  raised: Shape | null;
  sections: Section[] | undefined;
  /** The feature itself if it is still there, and the living features that have come from it. */
  heirs: number[];
  /** Set if the feature is still there, and no edit has reshaped it. */
  isIntact: boolean;
}

/**
 * An intact feature gets its own pieces. Any other piece goes to the heir with the longest border with it, where
 * the pieces that an heir is to get count as that heir's ground. A piece that no heir borders goes to nobody.
 * Requires: the faces of the pieces are loaded.
 */
export function chooseHeirs(patch: Patch, facesOf: Map<Piece, number[]>): Map<Piece, number> {
  const chosen = new Map<Piece, number>();
  const promised = new Map<number, number[]>();
  const ownersOf = (face: number): number[] => [...patch.faces.get(face).features, ...(promised.get(face) ?? [])];
  for (let before = -1; chosen.size > before; ) {
    before = chosen.size;
    const round = [...facesOf]
      .filter(([piece]) => !chosen.has(piece))
      .map(([piece, faces]) => {
        const heir = piece.isIntact ? piece.feature : longestBorder(patch, faces, piece.heirs, ownersOf);
        return { piece, faces, heir };
      });
    for (const { piece, faces, heir } of round) {
      if (heir === undefined) continue;
      chosen.set(piece, heir);
      for (const face of faces) append(promised, face, heir);
    }
  }
  return chosen;
}

function longestBorder(
  patch: Patch,
  faces: number[],
  heirs: number[],
  ownersOf: (face: number) => number[],
): number | undefined {
  const edges = [...patch.edgesOfFace.gather(faces, new Set())].map((id) => patch.edges.get(id));
  const borderOf = (heir: number): number =>
    edges.reduce((sum, { face, xy }) => sum + (face.some((id) => ownersOf(id).includes(heir)) ? pathLength(xy) : 0), 0);
  return heirs.filter((heir) => borderOf(heir) > 0).sort((a, b) => borderOf(b) - borderOf(a))[0];
}
