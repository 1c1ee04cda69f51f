import { expect, test } from "vitest";
import { convert } from "../../src/values/conversion.js";
import { cursorOn, readValue } from "../../src/values/json/values.js";
import { suggestNearest } from "../../src/values/nearest-name.js";

test.each([
  ['"12"', "integer", "12"],
  ["5.0", "integer", "5"],
  ["1.5e3", "integer", "1500"],
  ['"9223372036854775807"', "integer", "9223372036854775807"],
  ["true", "integer", "1"],
  ['"1.50"', "number", "1.50"],
  ['"0.12345678901234567891"', "decimal", "0.12345678901234567891"],
  ["1.50", "text", '"1.50"'],
  ['{"a":1}', "text", '"{\\"a\\":1}"'],
  ['"[1, 2]"', "json", "[1,2]"],
  ['"TRUE"', "boolean", "true"],
  ["0", "boolean", "false"],
  ['"2024-02-29T00:00:00Z"', "date", '"2024-02-29"'],
  ['"2024-02-29"', "datetime", '"2024-02-29"'],
  ["null", "date", "null"],
  ['"007"', "integer", undefined],
  ['""', "integer", undefined],
  ['" 7"', "integer", undefined],
  ["5.5", "integer", undefined],
  ["9223372036854775808", "integer", undefined],
  ["9007199254740993", "number", undefined],
  ["0.12345678901234567891", "number", undefined],
  ["2", "boolean", undefined],
  ['"2023-02-29"', "date", undefined],
  ['"2024-02-29T10:00"', "date", undefined],
  ['"2024-02-29T00:00+01"', "date", undefined],
  ['"plain"', "json", undefined],
] as const)("%s as %s is %s", (json, type, expected) => {
  expect(convert(readValue(cursorOn(json)), type)?.json).toBe(expected);
});

test.each([
  ["ues", 'Did you mean "use"? '],
  ["OWNR", 'Did you mean "owner"? '],
  ["height", ""],
])("the nearest name to %s", (given, expected) => {
  expect(suggestNearest(given, ["area", "use", "owner", "users"])).toBe(expected);
});
