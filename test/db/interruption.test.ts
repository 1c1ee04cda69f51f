import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { geoJsonFile, hasServer, projectPath, unique, useStore } from "../support/database.js";

/** Imports in a process of its own, which sends itself a signal when it reaches a stage. */
function interruptedImport(target, name, file, stage, signal) {
  const script = `
    const [library, target, name, file, stage, signal] = process.argv.slice(1);
    const store = await (await import(library)).open(target);
    await store.import(name, file, { srid: 0, onProgress: (progress) => progress.stage === stage && process.kill(process.pid, signal) });`;
  return spawnSync(process.execPath, [
    "--input-type=module",
    "-e",
    script,
    projectPath("dist/index.js"),
    target,
    name,
    file,
    stage,
    signal,
  ]).signal;
}

for (const embedded of [false, true]) {
  describe.skipIf(!embedded && !hasServer)(embedded ? "embedded" : "on a server", () => {
    const db = useStore({ embedded });

    test.each([
      ["writing", "SIGKILL"],
      ["indexing", "SIGKILL"],
      ["writing", "SIGINT"],
    ])("an import that is ended while %s by %s leaves no trace", async (stage, signal) => {
      const file = geoJsonFile(["POLYGON((0 0, 1 0, 1 1, 0 0))"]);
      const [fresh, created] = [unique(), await db.store.create(unique(), { srid: 0 })];
      for (const name of [fresh, created.name])
        expect(interruptedImport(db.target, name, file, stage, signal)).toBe(signal);
      expect(await db.rows("SELECT to_regnamespace($1) AS found", [`topo_${fresh}`])).toEqual([{ found: null }]);
      expect(await created.info()).toMatchObject({ changeset: 0, nodes: 0, layers: [] });
      for (const name of [fresh, created.name])
        expect((await db.store.import(name, file, { srid: 0 })).changeset).toBe(1);
    });

    test("work whose signal is aborted is rolled back, and the database goes on", async () => {
      const [table, controller] = [unique(), new AbortController()];
      const work = db.database.until(controller.signal).write(undefined, async (session) => {
        await session.run(`CREATE TABLE ${table} ()`);
        // The embedded database can stop a statement only by a restart, which other tests would feel.
        const running = session.run(`SELECT pg_sleep(${embedded ? 0.3 : 600})`);
        controller.abort(new Error("no longer wanted"));
        await running;
      });
      await expect(work).rejects.toThrow("no longer wanted");
      // This waits for as long as the first transaction lasts.
      await db.database.write(undefined, (session) => session.run(`CREATE TABLE ${table} (); DROP TABLE ${table}`));
    });
  });
}
