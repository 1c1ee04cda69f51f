/** Union-find over whichever numbers it is shown. The least member stands for its set. */
export class DisjointSets {
  private readonly parent = new Map<number, number>();

  find(member: number): number {
    let root = member;
    for (let up = this.parent.get(root); up !== undefined; up = this.parent.get(root)) root = up;
    for (let at = member; at !== root; ) {
      const up = this.parent.get(at) ?? root;
      this.parent.set(at, root);
      at = up;
    }
    return root;
  }

  /** Returns false if the two were in one set already. */
  join(a: number, b: number): boolean {
    const rootA = this.find(a);
    const rootB = this.find(b);
    if (rootA !== rootB) this.parent.set(Math.max(rootA, rootB), Math.min(rootA, rootB));
    return rootA !== rootB;
  }
}
