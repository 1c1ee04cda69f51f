import type { Row } from "../../db/copy/row.js";
import { areSections } from "../../geometry/curves/segment.js";
import { sealOf } from "../../geometry/seal.js";
import { emptyShape, firstPosition, hasOrdinates, mapPaths, type Shape } from "../../geometry/shape.js";
import { type ProfileCheck, withoutRepeats } from "./check-profile.js";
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
    private readonly checkProfile: ProfileCheck | undefined,
  ) {}

  read(row: Row): StoredFeature {
    const { reader, checkProfile } = this;
    const [name, seal] = [row.text(1), row.number(3)];
    const isFeature = name.includes("/");
    let found = 0;
    const peek = (shape: Shape): void => {
      found = row.isNull(4) ? sealOf(shape) : sealWith(shape, JSON.parse(row.text(4)));
      if (checkProfile && isFeature && isWithin(shape, reader.grid.limit))
        reader.findings.list.push(...checkProfile(shape, name));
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
      shape: shape && hasOrdinates(shape) ? mapPaths(shape, withoutRepeats) : shape,
      checkSeal,
    };
  }
}

const sealWith = (shape: Shape, sections: unknown): number =>
  areSections(sections) ? sealOf({ ...shape, sections }) : Number.NaN;

const isWithin = ({ points, lines, polygons }: Shape, limit: number): boolean =>
  [points, lines, ...polygons].every((paths) => paths.every((xy) => xy.every((value) => Math.abs(value) <= limit)));
