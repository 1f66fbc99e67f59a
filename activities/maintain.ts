import { maintainLake, type Maintenance } from '../engine/maintenance/maintain.js';
import type { Store } from '../engine/store/store.js';
import { supervised } from './step-activity.js';

export type MaintainActivity = () => Promise<Maintenance>;

export function maintainActivity(store: Store): MaintainActivity {
  return () => supervised((signal) => maintainLake(store, store.settings.keepDays, signal));
}
