import type { Row } from "../../db/row.js";
import { areSections } from "../../geometry/curves/segment.js";
import { sealOf } from "../../geometry/seal.js";
import { emptyShape, firstPosition, hasOrdinates, mapPaths, type Path, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import type { Judge } from "../../profiles/feature-constraints.js";
import type { Reader } from "./reader.js";

export interface StoredFeature {
  id: number;
  name: string;
  /** In cells. Undefined if it is malformed. */
  shape: Shape | undefined;
  /** Reports it if it is not as the last changeset left it, and says whether it is. */
  checkSeal(): boolean;
}

/** Reads features and placements, and holds each to the profile. */
export class FeatureReader {
  count = 0;

  constructor(
    private readonly reader: Reader,
    private readonly judge: Judge,
  ) {}

  read(row: Row): StoredFeature {
    const { reader, judge } = this;
    const [name, seal] = [row.text(1), row.number(3)];
    const isFeature = name.includes("/");
    let found = 0;
    const peek = (shape: Shape): void => {
      const sections: unknown = row.isNull(4) ? [] : JSON.parse(row.text(4));
      found = areSections(sections) ? sealOf({ ...shape, sections }) : Number.NaN;
      const shapes = judge.isIdle || !isFeature ? undefined : new ShapeList([shape]);
      if (shapes?.coordinates(0).every(Number.isFinite)) reader.findings.list.push(...judge.judge(shapes, 0, name));
    };
    const shape = row.isNull(2) ? emptyShape("Point") : reader.shape(row, 2, () => name, undefined, peek);
    this.count += Number(isFeature);
    const checkSeal = (): boolean => {
      if (found !== seal)
        reader.findings.report(
          "geometry-altered",
          [name],
          `the geometry of ${name} is not as the last changeset left it`,
          shape && firstPosition(shape),
        );
      return found === seal;
    };
    return {
      id: row.number(0),
      name,
      shape: shape && hasOrdinates(shape) ? mapPaths(shape, withoutSteps) : shape,
      checkSeal,
    };
  }
}

/** Where a feature steps in its heights or measures, its primitives have one vertex. */
const withoutSteps = (xy: Path): Path =>
  xy.filter((_, i) => i < 2 || xy[i & ~1] !== xy[(i & ~1) - 2] || xy[i | 1] !== xy[(i | 1) - 2]);
