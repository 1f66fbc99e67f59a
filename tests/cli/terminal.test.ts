import { expect, test } from 'vitest';
import { formatTable } from '../../cli/output/terminal.js';

test('columns line up when characters are wide or combine', () => {
  const rows = [
    ['北京市', 1],
    ['Ze\u0301e', 20],
    ['🙂', 300],
  ];
  expect(formatTable(rows, ['town', 'n']).split('\n')).toEqual([
    'town      n',
    '------  ---',
    '北京市    1',
    'Ze\u0301e      20',
    '🙂      300',
  ]);
});
