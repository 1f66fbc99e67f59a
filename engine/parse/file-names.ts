/** Whether a file, its archive or its sheet has a name that fits a pattern with `*` and `?`, in any case. */
export function fitsPattern(file: string, pattern: string): boolean {
  const source = pattern.replace(/\*+|[^*]/gu, (sign) =>
    sign[0] === '*' ? '.*' : sign === '?' ? '.' : sign.replace(/[\\^$.+()[\]{}|]/, '\\$&'),
  );
  const expression = new RegExp(`^${source}$`, 'isu');
  return [file, ...file.split('/')].some(
    (name) => expression.test(name) || expression.test(name.replace(/\.gz$/i, '')),
  );
}

/** Words in the singular, with a space on both sides. */
function wordsOf(name: string): string {
  const words =
    name
      .replace(/([a-z])([A-Z])/g, '$1 $2')
      .toLowerCase()
      .match(/[a-z]+|\d+/g) ?? [];
  return ` ${words.map((word) => word.replace(/ies$/, 'y').replace(/s$/, '')).join(' ')} `;
}

/** Whether the name of a file or sheet holds that of a source, as Customers_2024.csv does. */
export function namesSource(file: string, source: string): boolean {
  return wordsOf(file.slice(file.lastIndexOf('/') + 1).replace(/(\.[a-z]\w{1,6})+$/i, '')).includes(wordsOf(source));
}
