import { functionName } from '../platform/duckdb/functions.js';
import type { Expression, TreeNode } from '../platform/duckdb/syntax-tree.js';
import type { Binder } from './binder.js';
import type { RowValue, Select, Value } from './relation.js';

const EXACT_NUMBER = /^(BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|HUGEINT|DECIMAL\(.*\))$/;

/** Works out values from the joined rows of one SELECT. */
export class RowReader {
  constructor(
    private readonly binder: Binder,
    private readonly select: Pick<Select, 'leaves' | 'rowsTemplate'>,
  ) {}

  /** Undefined if the value does not bind on those rows. */
  async read(value: Value): Promise<RowValue | undefined> {
    const { leaves, rowsTemplate } = this.select;
    const sql = await this.binder.expressionSql(value.tree);
    const [column] = (await this.binder.tryColumns(`select ${sql} ${rowsTemplate}`, leaves)) ?? [];
    return column && { ...value, sql, type: column.type };
  }

  /** Of some aggregates, the sums and averages of whole numbers and decimals, which do not round. */
  async exactSums(calls: TreeNode[], names: { resolve(expression: Expression): Value }): Promise<TreeNode[]> {
    const exact: TreeNode[] = [];
    for (const call of calls) {
      const argument = ['sum', 'avg', 'mean'].includes(functionName(call)) && call.children?.[0];
      if (argument && EXACT_NUMBER.test((await this.read(names.resolve(argument)))?.type ?? '')) exact.push(call);
    }
    return exact;
  }
}
