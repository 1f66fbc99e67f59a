import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { floors } from './scripts/eslint-floors.js';

const LAYERS = ['pipelines', 'engine', 'activities', 'workflows', 'workers', 'temporal', 'api', 'dashboard', 'cli'];

/** The one file of the engine that workflows may run. */
const SHARED_WITH_WORKFLOWS = 'engine/platform/support/graph.js';

/** Lets `folder` import the layers in `code`, only types from those in `types`, and no package matching `banned`. */
function layer(folder, { code = [], types = [], banned, except }) {
  const patterns = LAYERS.filter((other) => other !== folder && !code.includes(other)).map((other) => ({
    // Some folders of engine/ have a dashboard folder of their own.
    regex: `^(\\.\\./){${folder === 'engine' && other === 'dashboard' ? 2 : 1},}${except ? `(?!${except}$)` : ''}${other}/`,
    allowTypeImports: types.includes(other),
    message: `${folder}/ may not import ${other}/: see docs/architecture.md.`,
  }));
  if (banned) patterns.push({ regex: banned, message: `${folder}/ may not import this: see docs/architecture.md.` });
  return {
    files: [`${folder}/**/*.{ts,tsx}`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['dist', '.headrace', 'dashboard/client/schema.d.ts'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { files: ['**/*.js'], languageOptions: { globals: { process: 'readonly', console: 'readonly', URL: 'readonly' } } },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: ['tests/**', '*.config.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-unsafe-assignment': 'error',
      '@typescript-eslint/no-unsafe-return': 'error',
    },
  },
  layer('pipelines', { banned: '^(?!headrace$|\\./)' }),
  layer('engine', { banned: '^@(temporalio|nestjs)/' }),
  layer('activities', { code: ['engine'], banned: '^@nestjs/' }),
  layer('workflows', {
    except: SHARED_WITH_WORKFLOWS,
    types: ['engine', 'activities'],
    banned: '^(?!@temporalio/workflow$|\\.)',
  }),
  layer('workers', { code: ['workflows', 'activities', 'temporal'], types: ['engine'] }),
  layer('temporal', { types: ['engine', 'workflows'] }),
  layer('api', { code: ['temporal', 'engine'] }),
  layer('client', { types: ['api'], banned: '^(?!\\.)' }),
  layer('dashboard', {}),
  { files: ['engine/**/*.ts'], plugins: { headrace: { rules: { floors } } }, rules: { 'headrace/floors': 'error' } },
);
