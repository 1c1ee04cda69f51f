/** Names the features that the primitives of a finding belong to, since those are what a user can edit. */
import { append } from "../../geometry/multimap.js";
import type { Problem } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Scene } from "./scene.js";

export function withHolders(findings: Problem[], scene: Scene): Problem[] {
  const holders = findings.length > 0 ? holdersIn(scene) : new Map<string, string[]>();
  return findings.map((finding) => {
    const named = finding.subjects.filter((subject) => holders.has(subject) && finding.message.includes(subject));
    const owned = named.map((subject) => `${subject} is part of ${listSome(holders.get(subject) ?? [])}`);
    if (owned.length === 0) return finding;
    const subjects = [...new Set([...finding.subjects, ...named.flatMap((subject) => holders.get(subject) ?? [])])];
    return { ...finding, message: `${finding.message} (${owned.join("; ")})`, subjects };
  });
}

/** By primitive, the features that have it or have it in their boundary. */
function holdersIn({ features, solids, faces, edges }: Scene): Map<string, string[]> {
  const holders = new Map<string, string[]>();
  for (const member of features.values()) {
    const face = member.faces.concat(member.solids.flatMap((id) => solids.get(id)?.faces ?? [])).map(Math.abs);
    const edge = [...member.lines, ...face.flatMap((id) => faces.get(id)?.walks ?? [])].flat().map(Math.abs);
    const node = member.nodes.concat(edge.flatMap((id) => edges.get(id)?.ends ?? []));
    for (const [kind, ids] of Object.entries({ solid: member.solids, face, edge, node }))
      for (const id of new Set(ids)) append(holders, `${kind}:${id}`, member.name);
  }
  return holders;
}
