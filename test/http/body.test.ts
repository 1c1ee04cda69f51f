import { expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { useService } from "../support/service.js";

const db = useStore();
const http = useService(db);

test("a body is UTF-8, or gets a 400 and changes nothing", async () => {
  const { items, dataset } = await http.parcels();
  const patch = (text, encoding) =>
    http.call("PATCH", `${items}/1`, Buffer.from(text, encoding), { "content-type": "application/json" });
  const text = '{"properties":{"use":"Grün"}}';
  for (const answer of [await patch(text, "latin1"), await patch(`\ufeff${text}`, "utf16le")])
    expect(answer).toMatchObject({ status: 400, text: expect.stringContaining("not UTF-8") });
  expect(await dataset.log()).toHaveLength(1);
  await patch(`\ufeff${text}`, "utf8");
  expect((await http.get(`${items}/1`)).json.properties.use).toBe("Grün");
});
