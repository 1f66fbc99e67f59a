import { serveTasks } from '../../threads/pool.js';
import { TASKS } from './tasks.js';

serveTasks(TASKS);
