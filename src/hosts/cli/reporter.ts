import type { Watcher } from '../../load/review.ts';
import type { Invocation } from './command.ts';
import { loadLine } from './print/loads.ts';
import { progress } from './print/progress.ts';

/** Shows the step that a load is at while it runs, and each file's result as it ends. */
export function reporter({ say, flags }: Pick<Invocation, 'say' | 'flags'>, total = 1): Watcher {
  const line = progress();
  let done = 0;
  return {
    onStep: (file, step) =>
      line.update(`${file}${total > 1 ? ` (${Math.min(done + 1, total)} of ${total})` : ''}: ${step}`),
    onLoad(load) {
      done++;
      line.clear();
      say(loadLine(load, flags));
    },
  };
}
