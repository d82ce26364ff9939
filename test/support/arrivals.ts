import { queueArrivals } from '../../src/hosts/aws/intake.ts';
import { localWorkflow } from '../../src/hosts/local/workflow.ts';
import { idFor } from '../../src/model/ids.ts';

let latest = 0;

/** Queues offered files as S3's events would, all in the same moment, and waits for nothing. */
export function arrive({ session }, offered) {
  latest = Math.max(latest + 1, Date.now());
  const arrivedAt = new Date(latest).toISOString();
  const routed = offered.map(({ file, feed, source, size }) => ({
    arrival: { id: idFor('l', file), file, feed, source, size, arrivedAt },
    mode: { kind: 'load' },
  }));
  return queueArrivals(session, routed);
}

export const idle = ({ session }) => session.workflow.drained();

/** Makes the project's machine wait out outages and replace dead workers, as the deployed one does. */
export function unattended({ session, steps }) {
  session.workflow = localWorkflow(() => session, { steps, pause: 2, outlastsOutages: true });
}
