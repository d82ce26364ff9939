import { EXIT } from './command.ts';
import { plainLines } from './print/text.ts';

export function complain(message: string): void {
  process.stderr.write(`${plainLines(message).join('\n')}\n`);
}

let stopping: AbortSignal | undefined;

/** Aborts on Ctrl-C or SIGTERM, and exits at once on the next. */
export function stopSignal(): AbortSignal {
  if (stopping) return stopping;
  const stop = new AbortController();
  stopping = stop.signal;
  let first = 0;
  const onSignal = (): void => {
    first ||= Date.now();
    // npx passes on the Ctrl-C that the terminal has already sent, so one key press can come twice.
    if (Date.now() - first > 500) process.exit(EXIT.failed);
    if (!stop.signal.aborted) complain('\nStopping after the files under way. Press Ctrl-C again to stop at once.');
    stop.abort();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return stop.signal;
}
