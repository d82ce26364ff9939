import { COMMANDS } from './commands.ts';
import { runProgram } from './program.ts';

// A reader such as `head` may stop listening, and the loads must go on.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

// A command that never settles has not succeeded.
process.exitCode = 1;
void runProgram(COMMANDS, process.argv.slice(2)).then((code) => {
  process.exitCode = code;
});
