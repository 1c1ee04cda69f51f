/** Writes CityJSON 2.0, whole or as a sequence. */

import type { Chunks } from "../../files/output-file.js";
import { VecTable } from "../../geometry/space/vector.js";
import type { Output } from "../target.js";
import { Encoder, type Entry, featuresOf } from "./encoder.js";

export async function* writeCityJson(output: Output): Chunks {
  const [encoder, table] = [new Encoder(output), new VecTable()];
  await encoder.prepare();
  yield `${encoder.header},"CityObjects":{`;
  let separator = "\n";
  for await (const entry of featuresOf(output)) {
    yield separator + encoder.object(entry, table);
    separator = ",\n";
  }
  for (const id of encoder.families.standIns.keys()) yield separator + encoder.standIn(id);
  yield '\n},"vertices":[';
  for (let v = 0; v < table.items.length; v += 1000)
    yield `${v ? "," : ""}\n${JSON.stringify(table.items.slice(v, v + 1000)).slice(1, -1)}`;
  yield "\n]}\n";
  encoder.warnOfLosses();
}

/** Objects that are tied to each other are one line, so those wait until all have been read. */
export async function* writeCityJsonSequence(output: Output): Chunks {
  const encoder = new Encoder(output);
  const { families } = encoder;
  await encoder.prepare();
  yield `${encoder.header},"CityObjects":{},"vertices":[]}\n`;
  // A parent that only stands in has no entry.
  const line = (family: [id: string, Entry | undefined][]): string => {
    const table = new VecTable();
    const objects = family.map(([id, entry]) => (entry ? encoder.object(entry, table) : encoder.standIn(id)));
    return `{"type":"CityJSONFeature","id":${JSON.stringify(family[0][0])},"CityObjects":{${objects.join()}},"vertices":${JSON.stringify(table.items)}}\n`;
  };
  const tied = new Map<string, Entry | undefined>(Array.from(families.standIns.keys(), (id) => [id, undefined]));
  for await (const entry of featuresOf(output)) {
    const id = families.idOf(entry[0].name, entry[1].key);
    if (families.tiesOf(id)) tied.set(id, entry);
    else yield line([[id, entry]]);
  }
  const isChild = (id: string): number => Math.sign(families.tiesOf(id)?.parents.size ?? 0);
  for (const root of [...tied.keys()].sort((a, b) => isChild(a) - isChild(b))) {
    if (!tied.has(root)) continue;
    const ids = new Set([root]);
    for (const id of ids)
      for (const others of Object.values(families.tiesOf(id) ?? {})) for (const other of others) ids.add(other);
    yield line(Array.from(ids, (id) => [id, tied.get(id)]));
    for (const id of ids) tied.delete(id);
  }
  encoder.warnOfLosses();
}
