// Runs each command line that it is sent, through the program that `headrace` runs. warm-commands.ts starts it.
import { runProgram } from '../../dist/bundles/program.js';

process.on('message', async ({ args, endMark }) => {
  process.exitCode = 0;
  await runProgram(args);
  for (const stream of [process.stdout, process.stderr]) stream.write(endMark);
  process.send({ code: process.exitCode });
});
