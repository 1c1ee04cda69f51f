/** Relations between features, search and the attribute table. */

import type { Neighbor } from "../../api/relations.js";
import type { About } from "../../read/browse/about.js";
import { type Place, READINGS } from "../../read/browse/places.js";
import type { Match } from "../../read/browse/search.js";
import type { TablePage } from "../../read/browse/table.js";
import type { Spread } from "../../read/browse/values.js";
import { PREDICATES } from "../../read/relations/relate.js";
import { Enum, Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { boolean, each, integer, type Members, number, numbers, orNull, string, strings } from "./parts.js";

const values = { type: "object", additionalProperties: string, description: "Each field that has a value, as text." };

export const QUERY_SCHEMAS = {
  Neighbor: object({
    feature: string,
    length: number,
    area: maybe(number),
    steps: maybe(integer),
  } satisfies Members<Neighbor>),
  Relation: object({ matrix: string, ...each(boolean, ...PREDICATES), matches: maybe(boolean) }),
  Related: object({ feature: string, matrix: string }),
  Subjects: strings,
  Found: object({
    places: list(object({ position: numbers, reading: Enum([...READINGS]) } satisfies Members<Place>)),
    matches: list(object({ feature: string, fields: strings, values } satisfies Members<Match>)),
    hasMore: boolean,
  }),
  About: object({
    ...each(maybe(number), "area", "perimeter", "length", "volume"),
    neighbors: list(object({ feature: string, length: number, area: maybe(number), values })),
    neighborCount: integer,
  } satisfies Members<About>),
  TablePage: object({
    rows: list(object({ key: string, values, ...each(orNull(number), "area", "length") })),
    ...each(integer, "offset", "matched", "changeset"),
  } satisfies Members<TablePage>),
  Spread: object({
    values: list(object({ value: string, count: integer })),
    ...each(integer, "others", "empty"),
    breaks: maybe(numbers),
  } satisfies Members<Spread>),
};
