import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Session } from '../duckdb/session.js';
import { identifier, parenthesised } from '../support/sql.js';
import { suggestion } from '../support/text.js';
import { bundleCode, type CodeBundle } from './bundle-code.js';
import { namesOf } from './lookup.js';
import { columnDeclarations, describe } from './query.js';
import type { ReferenceReader } from './reference.js';
import type { Column } from './table.js';
import { UserFile } from './user-file.js';

/** What compiling any part of a pipeline needs: its files, and a database of empty tables to bind SQL against. */
export class Compilation {
  /** Only a pipeline with TypeScript steps has it. */
  code: CodeBundle | undefined;

  constructor(
    readonly session: Session,
    readonly definitionFile: UserFile,
    readonly readReference: ReferenceReader,
  ) {}

  /** An error at the option of the definition that `optionPath` leads to. */
  errorAt(optionPath: readonly string[], message: string): Error {
    return this.definitionFile.errorAt(optionPath, `${optionPath.join('.')}: ${message}`);
  }

  /** Makes the pipeline's code part of its plan. */
  async includeCode(): Promise<CodeBundle> {
    return (this.code ??= await bundleCode(this.definitionFile));
  }

  pathOf(relativePath: string): string {
    return resolve(dirname(this.definitionFile.path), relativePath);
  }

  fileAt(optionPath: readonly string[], relativePath: string): UserFile {
    const path = this.pathOf(relativePath);
    if (!existsSync(path)) throw this.errorAt(optionPath, `the pipeline's folder has no file ${relativePath}.`);
    return new UserFile(path);
  }

  async declare(name: string, columns: readonly Column[]): Promise<void> {
    await this.session.run(`create table ${identifier(name)} (${columnDeclarations(columns)})`);
  }

  /** The source, table or column that an option names. */
  named<T extends { name: string }>(optionPath: readonly string[], what: string, items: readonly T[], name: string): T {
    const item = items.find((candidate) => candidate.name === name);
    if (!item) throw this.errorAt(optionPath, `there is no ${what} ${name}. ${suggestion(name, namesOf(items))}`);
    return item;
  }

  column(optionPath: readonly string[], columns: readonly Column[], name: string): Column {
    return this.named(optionPath, 'column', columns, name);
  }

  /** The type of an expression on one row of `table`. */
  async typeOf(optionPath: readonly string[], table: string, expression: string): Promise<string> {
    const value = parenthesised(expression);
    // Aggregates and windows, which look beyond the row, are refused in a WHERE clause.
    const sql = `select ${value} from ${identifier(table)} where ${value} is null`;
    const [column] = await describe(this.session, { file: this.definitionFile, optionPath, sql });
    return column?.type ?? '';
  }

  async requireCondition(optionPath: readonly string[], table: string, expression: string): Promise<void> {
    const type = await this.typeOf(optionPath, table, expression);
    if (type !== 'BOOLEAN') throw this.errorAt(optionPath, `this must be a condition, but it gives ${type}.`);
  }
}
