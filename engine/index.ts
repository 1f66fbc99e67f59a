export { definePipeline, type PipelineDefinition } from './definition/pipeline.js';
export type * from './dashboard/definition.js';
export type { FeatureDefinition, KeySplit, ModelDefinition, TimeSplit } from './definition/model.js';
export type { ColumnDefinition, ColumnType, SourceCheckDefinition, SourceDefinition } from './definition/source.js';
export type {
  AdditiveIncrement,
  DayWindow,
  ScopedIncrement,
  TableCheckDefinition,
  TableDefinition,
} from './definition/table.js';
export { defineTests, type TableTestDefinition, type TestRow, type TestValue } from './definition/table-test.js';
export type {
  AlertDefinition,
  ScheduleDefinition,
  StreamDefinition,
  WatchDefinition,
} from './definition/automation.js';
