export { TASKS as default } from './tasks.js';
