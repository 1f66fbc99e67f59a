import { dirname, relative, resolve, sep } from 'node:path';

/** The folders of engine/, from the bottom up. Each may import only those listed before it. */
const PARTS = [
  'platform',
  'definition',
  'index',
  'parse',
  'lake',
  'sql',
  'bronze',
  'connectors',
  'models',
  'tables',
  'publish',
  'serve',
  'runs',
  'authoring',
];
const ENGINE = resolve(import.meta.dirname, '../engine');

const partOf = (path) =>
  relative(ENGINE, path)
    .split(sep)[0]
    .replace(/\.[jt]s$/, '');

/** An ESLint rule. It sees imports of types, re-exports and dynamic imports too. */
export const floors = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const own = partOf(context.filename);
    const check = (node) => {
      const target = (node.source ?? node.argument?.literal)?.value;
      if (typeof target !== 'string' || !target.startsWith('.')) return;
      const other = partOf(resolve(dirname(context.filename), target));
      if (PARTS.indexOf(other) > PARTS.indexOf(own))
        context.report({ node, message: `engine/${own} may not import engine/${other}: see docs/architecture.md.` });
    };
    return {
      Program(node) {
        if (!PARTS.includes(own))
          context.report({ node, message: `Give engine/${own} a floor in scripts/eslint-floors.js.` });
      },
      'ImportDeclaration, ImportExpression, TSImportType, ExportNamedDeclaration, ExportAllDeclaration': check,
    };
  },
};
