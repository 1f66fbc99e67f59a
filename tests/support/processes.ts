import { isAlive } from '../../cli/stack/processes.js';

/** The names of the processes that a project's stack started and that still run. */
export function living(project) {
  const { supervisor, processes } = project.stackFile();
  return Object.entries({ supervisor, ...processes }).flatMap(([name, mark]) => (isAlive(mark) ? [name] : []));
}

/** Signals one of the processes that the project's stack started, by its id. */
export function signal(project, name, kind = 'SIGKILL') {
  const { supervisor, processes } = project.stackFile();
  const mark = { supervisor, ...processes }[name];
  if (mark && isAlive(mark)) process.kill(mark.pid, kind);
  return mark;
}
