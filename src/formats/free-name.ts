/** `name`, or else the first of name_2, name_3, ... that is free, cut to fit `most` bytes. */
export function freeName(name: string, isTaken: (name: string) => boolean, most: number): string {
  for (let n = 1; ; n++) {
    const suffix = n === 1 ? "" : `_${n}`;
    const letters = Array.from(name.slice(0, 2 * most));
    while (Buffer.byteLength(letters.join("") + suffix) > most) letters.pop();
    if (!isTaken(letters.join("") + suffix)) return letters.join("") + suffix;
  }
}
