/** Three servers take a while to start, so all topics share them. The last one ends with a failover. */
import { describe } from "vitest";
import { foreignTableTests } from "./foreign-tables.js";
import { moveTests } from "./moves.js";
import { registryTests } from "./registry.js";
import { serviceTests } from "./service.js";
import { bin, useServers } from "./support.js";

describe.skipIf(!bin)("three servers", () => {
  const all = useServers();
  describe("the hub", () => registryTests(all));
  describe("foreign tables", () => foreignTableTests(all));
  describe("a move", () => moveTests(all));
  describe("the service", () => serviceTests(all));
});
