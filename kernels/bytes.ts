/** Gives where the copy ends. It reads and writes up to 15 bytes too many. */
export function copyBytes(from: usize, length: usize, to: usize): usize {
  for (let offset: usize = 0; offset < length; offset += 16) v128.store(to + offset, v128.load(from + offset));
  return to + length;
}
