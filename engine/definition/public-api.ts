// The values that the package exports. A definition's `import 'headrace'` resolves to this module.
export { definePipeline } from './pipeline.js';
export { defineTests } from './table-test.js';
