/** `name`, or else the first of name_2, name_3, ... that is free, cut to fit `most` bytes. */
export function freeName(name: string, isTaken: (name: string) => boolean, most = Infinity): string {
  for (let n = 1; ; n++) {
    const suffix = n === 1 ? "" : `_${n}`;
    const candidate = cutTo(name, most - suffix.length) + suffix;
    if (!isTaken(candidate)) return candidate;
  }
}

function cutTo(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return text;
  const letters = Array.from(text.slice(0, 2 * bytes));
  while (Buffer.byteLength(letters.join("")) > bytes) letters.pop();
  return letters.join("");
}
