import type { components } from './schema.js';

type Schemas = components['schemas'];

export type Row = Record<string, unknown>;
export type Field = Schemas['Field'];
export type Filter = Schemas['Filter'];
export type Model = Schemas['Model'];
export type ModelInputs = Schemas['ModelInputs'];
export type ModelVersion = Schemas['ModelVersion'];
export type Panel = Schemas['Panel'];
export type PanelData = Schemas['PanelData'];
export type Pipeline = Schemas['Pipeline'];
export type Run = Schemas['Run'];
export type Shape = Schemas['Shape'];
export type Table = Schemas['Table'];
export type Drawing<Kind> = Extract<Schemas['Drawing'], { kind: Kind }>;
export type Alert = Schemas['Alert'];
export type Schedule = Schemas['Schedule'];
export type Stream = Schemas['Stream'];
export type Batch = Schemas['Batches']['rows'][number];
export type ChainLink = Schemas['ChainLink'];
export type Destination = Schemas['Destination'];
export type Problem = Schemas['Problem'];
export type CheckRow = Schemas['CheckRows']['rows'][number];
export type RunOptions = Schemas['RunOptions'];
