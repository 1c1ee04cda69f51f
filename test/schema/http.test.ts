import { expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { QGIS, useService } from "../support/service.js";

const db = useStore();
const http = useService(db);

test("an admin changes the schema over HTTP, and an editor can neither do nor undo that", async () => {
  const { home, name, dataset } = await http.parcels();
  const as = async (role) => {
    const { token } = await db.store.addUser(`${role}_${name}`, { role });
    return (method, path, body?, headers = {}) =>
      http.call(method, home + path, body, { authorization: `Bearer ${token}`, ...headers });
  };
  const [admin, editor] = [await as("admin"), await as("editor")];
  const changes = [
    ["PUT", "/collections/sheds", { closed: true }],
    ["POST", "/collections/sheds/rename", { name: "huts" }],
    ["DELETE", "/collections/huts"],
    ["POST", "/collections/parcels/fields", { name: "a/b c", type: "text", message: "For the survey" }],
    ["PATCH", "/collections/parcels/fields/a%2Fb%20c", { type: "integer" }],
    ["PATCH", "/collections/parcels/fields/use", { indexed: true }],
    ["PATCH", "/collections/parcels/fields/use", { name: "zone" }],
    ["DELETE", "/collections/parcels/fields/a%2Fb%20c"],
  ] as const;
  for (const [i, [method, path, body]] of changes.entries()) {
    expect((await editor(method, path, body)).status).toBe(403);
    expect(await admin(method, path, body)).toMatchObject({ status: 201, json: { changeset: i + 2 } });
  }
  expect((await admin("GET", "/changesets/5")).json).toMatchObject({
    author: `admin_${name}`,
    message: "For the survey",
    undoNeeds: "admin",
  });
  expect((await admin("PATCH", "/collections/parcels/fields/zone", { name: "a", type: "text" })).status).toBe(400);
  expect((await admin("PATCH", "/collections/parcels/fields/zone", { type: "date" })).status).toBe(422);
  expect((await admin("PUT", "/collections/parcels")).status).toBe(409);
  expect((await admin("DELETE", "/collections/parcels?dryRun=true")).status).toBe(200);
  expect((await admin("PATCH", "/collections/parcels", { closed: true })).json.closed).toBe(true);
  const save = await editor("PATCH", "/collections/parcels/items/1", { properties: { zoen: "shop" } }, QGIS);
  expect(save).toMatchObject({ status: 400, reason: expect.stringContaining('Did you mean "zone"?') });
  expect((await editor("POST", "/changesets/8/undo")).status).toBe(403);
  expect((await admin("POST", "/changesets/8/undo")).status).toBe(201);
  expect((await dataset.info()).layers[0].fields).toContainEqual(
    expect.objectContaining({ name: "use", indexed: true }),
  );
  for (const role of ["editor", "admin"]) await db.store.dropUser(`${role}_${name}`);
});
