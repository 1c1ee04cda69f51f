/** Moves: what comes along, what refuses one, and what writers and kills do to it. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import pg from "pg";
import { expect, test, vi } from "vitest";
import { open } from "../../src/index.js";
import { exportText, findingsOf, projectPath, unique } from "../support/database.js";
import { isFull, sized } from "../support/size.js";
import { changed, rowsAt, setValue } from "./support.js";

const MOVING = { code: "dataset-moving" };

/** Runs a move in a process that is killed after a step. */
export async function killMove(url, name, target, step) {
  const script = `const store = await (await import(${JSON.stringify(projectPath("dist/index.js"))})).open(process.argv[1]);
    await store.move("${name}", "${target}", { onStep: (done) => done === "${step}" && process.kill(process.pid, "SIGKILL") });`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", script, url], { stdio: "inherit" });
  expect((await once(child, "exit"))[1]).toBe("SIGKILL");
}

export function moveTests(all) {
  test("history, drafts, rules, grants, audits and idempotency keys come along, to a server, to another and back", async () => {
    const dataset = await all.parcels("hub");
    const { name } = dataset;
    const merging = { operations: [{ op: "merge", features: ["parcels/5", "parcels/6"] }], idempotencyKey: "once" };
    const merged = await dataset.edit(merging);
    await dataset.addRule({ rule: "no-overlaps", layers: ["parcels"] });
    await dataset.indexField("parcels", "use");
    const draft = await dataset.createDraft("plan");
    await draft.edit(setValue(2, { use: "school" }));
    await draft.views();
    await dataset.audit();
    const user = await all.store.addUser(unique(), { role: "editor", dataset: name, area: "parcels/5" });
    await all.rows("CREATE ROLE reader LOGIN");
    for (const place of ["hub", "east", "west"]) await rowsAt(all[place].url, "CREATE ROLE clerk");
    await dataset.grant("reader");
    await dataset.grant("clerk", { write: true });
    const state = async () => ({
      features: await exportText(dataset),
      past: await exportText(dataset, { asOf: 1 }),
      drafted: await exportText(draft),
      lists: [await dataset.log(), await dataset.rules(), await dataset.audits(), await dataset.drafts()],
      user: (await all.store.users()).find((one) => one.name === user.name),
      read: await rowsAt(
        changed(all.hub.url, { username: "reader" }),
        `SELECT key, use FROM topo_${name}.draft_plan_parcels ORDER BY 1`,
      ),
    });
    const before = await state();
    for (const [from, to] of [
      ["hub", "east"],
      ["east", "west"],
      ["west", "hub"],
    ]) {
      const { warnings, ...result } = await all.store.move(name, to);
      expect([result, warnings.map(({ code }) => code)]).toEqual([
        { dataset: name, from, to },
        to === "hub" ? [] : ["role-missing"],
      ]);
      expect([await all.copiesOf(name), await state()]).toEqual([{ [to]: "writable" }, before]);
      expect((await dataset.edit(merging)).changeset).toBe(merged.changeset);
      await rowsAt(all[to].url, `BEGIN; SET ROLE clerk; UPDATE topo_${name}.layer_parcels SET use = 'park'; ROLLBACK`);
      expect(await findingsOf(dataset)).toEqual([]);
    }
    expect(await all.store.move(name, "hub")).toMatchObject({ from: "hub", to: "hub" });
    await draft.merge();
    await dataset.undo(merged.changeset);
    await all.store.dropUser(user.name);
    await expect(all.store.move("absent", "east")).rejects.toMatchObject({ code: "unknown-dataset" });
    await expect(all.store.move(name, "absent")).rejects.toMatchObject({ code: "unknown-server" });
  });

  test("what users have built on a dataset refuses its move, and so does damage", async () => {
    const dataset = await all.parcels("west");
    const schema = `topo_${dataset.name}`;
    const cases = [
      ["hub", `CREATE VIEW mine AS SELECT key FROM ${schema}.layer_parcels`, "DROP VIEW mine", /view public.mine/],
      ["west", `CREATE VIEW mine AS SELECT key FROM ${schema}.layer_parcels`, "DROP VIEW mine", /view public.mine/],
      ["west", `CREATE TABLE mine (id bigint REFERENCES ${schema}.feature)`, "DROP TABLE mine", /mine_id_fkey/],
      ["west", `CREATE INDEX mine ON ${schema}.feature (version)`, `DROP INDEX ${schema}.mine`, /index mine/],
      [
        "west",
        `CREATE POLICY mine ON ${schema}.feature USING (true)`,
        `DROP POLICY mine ON ${schema}.feature`,
        /row security/,
      ],
      [
        "west",
        `CREATE FUNCTION ${schema}.mine() RETURNS int RETURN 1`,
        `DROP FUNCTION ${schema}.mine`,
        /function .*mine/,
      ],
      [
        "west",
        `CREATE ROLE mine; GRANT UPDATE ON ${schema}.layer_parcels TO mine`,
        "DROP OWNED BY mine",
        /no role "mine"/,
      ],
    ];
    for (const [place, making, dropping, message] of cases) {
      await rowsAt(all[place].url, making);
      await expect(all.store.move(dataset.name, "east")).rejects.toThrow(message);
      await rowsAt(all[place].url, dropping);
    }
    await rowsAt(all.west.url, `CREATE TABLE uses AS SELECT DISTINCT use FROM ${schema}.layer_parcels`);
    const { id } = await dataset.addRule({
      rule: "references",
      layers: ["parcels"],
      field: "use",
      table: "public.uses",
      column: "use",
    });
    await expect(all.store.move(dataset.name, "hub")).rejects.toThrow(/refers to the table public.uses/);
    await dataset.dropRule(id);
    await rowsAt(
      all.west.url,
      `SET topostore.writing = ${schema}; UPDATE ${schema}.feature SET properties = '{}' WHERE key = '9'`,
    );
    for (const to of sized(["hub"], ["east", "hub"]))
      await expect(all.store.move(dataset.name, to)).rejects.toMatchObject({ code: "needs-repair" });
    expect([await all.copiesOf(dataset.name), await all.rows("TABLE topostore._move")]).toEqual([
      { west: "writable" },
      [],
    ]);
    await dataset.edit(setValue(1, { use: "park" }));
    await all.store.drop(dataset.name);
  });

  test("during a move reads go on and every kind of writer is told to try again, also one that was waiting", async () => {
    const dataset = await all.parcels("west");
    const [{ name }, draft] = [dataset, await dataset.createDraft("plan")];
    await draft.views();
    const [slow, holder] = [new pg.Client(all.west.url), new pg.Client(all.west.url)];
    for (const client of [slow, holder]) await client.connect();
    const waiting = (count) =>
      vi.waitFor(
        async () => expect(await rowsAt(all.west.url, "SELECT FROM pg_locks WHERE NOT granted")).toHaveLength(count),
        { timeout: 20_000 },
      );
    await slow.query(`BEGIN; UPDATE topo_${name}.draft_plan_parcels SET use = 'slow' WHERE key = '3'`);
    await holder.query(`BEGIN; UPDATE topo_${name}.layer_parcels SET use = 'held' WHERE key = '4'`);
    async function onStep(step) {
      if (step !== "copied") return;
      const writes = [
        () => dataset.edit(setValue(1, { use: "park" })),
        () => dataset.addField("parcels", "floors", { type: "integer" }),
        () => dataset.createDraft("other"),
        () => dataset.grant("public"),
        () => draft.discard(),
        () => all.store.drop(name),
        () => all.store.move(name, "hub"),
        ...["west", "east"].flatMap((server) =>
          ["layer", "draft_plan"].map(
            (view) => () => all.store.sql(`UPDATE topo_${name}.${view}_parcels SET use = 'park'`, [], { server }),
          ),
        ),
      ];
      for (const write of writes) await expect(write(), String(write)).rejects.toMatchObject(MOVING);
      expect([await dataset.info(), await dataset.audit()]).toMatchObject([
        { server: "west", moving: true },
        { ok: true, run: null },
      ]);
      expect(await all.rows(`SELECT count(*) FROM topo_${name}.layer_parcels`)).toEqual([{ count: 9 }]);
    }
    const moving = all.store.move(name, "east", { onStep });
    await waiting(1);
    const queued = dataset.edit(setValue(1, { use: "queued" })).then(
      () => "queued",
      ({ code }) => code,
    );
    await waiting(2);
    await holder.query("COMMIT");
    const outcome = await queued;
    await waiting(1);
    await slow.query("COMMIT");
    await Promise.all([moving, slow.end(), holder.end()]);
    const useOf = async (view, key) =>
      (await all.rows(`SELECT use FROM topo_${name}.${view}_parcels WHERE key = '${key}'`))[0].use;
    expect([await useOf("draft_plan", 3), await useOf("layer", 4)]).toEqual(["slow", "held"]);
    expect(outcome).toBe((await useOf("layer", 1)) === "queued" ? "queued" : MOVING.code);
  });

  test("under load from other stores, no acknowledged edit is lost and no read fails or goes back", async () => {
    const { name } = await all.parcels("hub");
    const stores = await Promise.all([1, 2, 3, 4].map(() => open(all.hub.url)));
    const [first, second, third, reader] = await Promise.all(stores.map((store) => store.dataset(name)));
    const draft = await third.createDraft("plan");
    const acknowledged = new Map([first, second, draft].map((subject) => [subject, []]));
    let [isOver, refusals] = [false, 0];
    const pause = () => new Promise((resolve) => setTimeout(resolve, sized(150, 2)));
    async function write(subject, key) {
      for (; !isOver; await pause()) {
        const message = unique();
        await subject.edit({ ...setValue(key, { use: message }), message }).then(
          ({ changeset }) => acknowledged.get(subject).push({ changeset, message }),
          (error) => (error.code === MOVING.code ? refusals++ : Promise.reject(error)),
        );
      }
    }
    async function read() {
      for (; !isOver; await pause()) {
        const known = acknowledged.get(first).at(-1)?.changeset ?? 0;
        expect((await reader.info()).changeset).toBeGreaterThanOrEqual(known);
        expect(await stores[3].sql(`SELECT count(*) FROM topo_${name}.layer_parcels`)).toMatchObject({
          rows: [{ count: 9 }],
        });
      }
    }
    async function move() {
      for (const to of sized(["east", "west"], Array(10).fill(["east", "west", "hub"]).flat())) {
        await all.store.move(name, to);
        const counts = [...acknowledged.values()].map(({ length }) => length);
        await vi.waitFor(
          () => expect([...acknowledged.values()].every(({ length }, i) => length > counts[i])).toBe(true),
          { timeout: 20_000 },
        );
      }
    }
    const end = () => (isOver = true);
    await Promise.all([write(first, 1), write(second, 2), write(draft, 3), read(), move().finally(end)]).finally(end);
    const logOf = async (subject) =>
      (await subject.log({ after: subject === draft ? 0 : 1, limit: 100_000 })).map(({ changeset, message }) => ({
        changeset,
        message,
      }));
    expect(await logOf(reader)).toEqual(
      [...acknowledged.get(first), ...acknowledged.get(second)].sort((a, b) => a.changeset - b.changeset),
    );
    expect(await logOf(draft)).toEqual(acknowledged.get(draft));
    expect([refusals > 0, await findingsOf(reader)]).toEqual([true, []]);
    await Promise.all(stores.map((store) => store.close()));
  }, 600_000);

  test("a kill after any step leaves no writable copy, and a second run finishes the move", async () => {
    const dataset = await all.parcels("hub");
    const { name } = dataset;
    const STEPS = ["fenced", "dumped", "copied", "switched", "removed"];
    const quick = [["east", "switched"]];
    const every = STEPS.flatMap((step) =>
      ["east", "west", "hub"].map((to) => [to, to === "hub" && step === "copied" ? "dumped" : step]),
    );
    for (const [to, step] of sized(quick, every)) {
      const { changeset } = await dataset.edit(setValue(1, { use: `${to} ${step}` }));
      await killMove(all.hub.url, name, to, step);
      expect(Object.values(await all.copiesOf(name)), step).not.toContain("writable");
      await expect(dataset.edit(setValue(1, { use: "lost" }))).rejects.toMatchObject(MOVING);
      await all.store.move(name, to);
      expect([await all.copiesOf(name), (await dataset.info()).changeset]).toEqual([{ [to]: "writable" }, changeset]);
    }
  }, 600_000);

  test.runIf(isFull)("of two runs of a move the later finishes it, and an abort stops a run", async () => {
    const { name } = await all.parcels("west");
    const overtaken = (to, rival) => all.store.move(name, to, { onStep: (step) => step === "copied" && rival() });
    await expect(overtaken("east", () => all.store.abortMove(name))).rejects.toThrow();
    expect(await all.copiesOf(name)).toEqual({ west: "writable" });
    await expect(overtaken("east", () => all.store.move(name, "east"))).rejects.toThrow();
    expect([await all.copiesOf(name), await all.rows("TABLE topostore._move")]).toEqual([{ east: "writable" }, []]);
  });
}
