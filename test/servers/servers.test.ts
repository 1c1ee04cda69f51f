/** Three servers take a while to start, so all topics share them. The last one ends with a failover. */
import { describe, test } from "vitest";
import { followGuide, newHome } from "../support/manual.js";
import { foreignTableTests } from "./foreign-tables.js";
import { moveTests } from "./moves.js";
import { registryTests } from "./registry.js";
import { serviceTests } from "./service.js";
import { bin, useServers } from "./support.js";

describe.skipIf(!bin)("three servers", () => {
  const all = useServers();
  test("the guide prints what it quotes", async () => {
    const env = { EAST: await all.east.newDatabase(), WEST: await all.west.newDatabase() };
    await followGuide("docs/guides/several-servers.md", {
      home: newHome(),
      database: await all.hub.newDatabase(),
      env,
    });
  }, 180_000);
  describe("the hub", () => registryTests(all));
  describe("foreign tables", () => foreignTableTests(all));
  describe("a move", () => moveTests(all));
  describe("the service", () => serviceTests(all));
});
