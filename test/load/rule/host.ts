// The processes that run a story's commands, and the faults that they meet.
import { memoryQueue } from '../../../src/adapters/queue/memory.ts';
import { localWorkflow } from '../../../src/hosts/local/workflow.ts';
import { sweep } from '../../../src/load/sweep.ts';
import { SqlError, Transient } from '../../../src/model/errors.ts';
import { isWrite } from '../../support/faults.ts';

const HOUR = 3_600_000;
const NEVER = new Promise(() => {});

/** Which calls to each port a fault may strike. How often the queue is read depends on timing, so reads of it do not count. */
const STRIKES = {
  warehouse: (kind, method, args) => kind === 'passing' || isWrite(method, args),
  store: (kind, method, args) => kind === 'passing' || isWrite(method, args),
  queue: (_, method) => ['add', 'remove', 'claim', 'release'].includes(method),
  // A notifier reports a failed webhook, and never throws.
  notifier: (kind) => kind === 'kill',
};

/**
 * Runs commands for a project. A killed process never returns from a port again, so it cannot even record its failure,
 * and a new one takes over. A deployment's queue outlives it, and a laptop's does not.
 */
export function hostOf(p, { deployed, now, salt }) {
  let waited = 0;
  const newQueue = () => memoryQueue(() => Date.now() + waited);
  let queue = newQueue();
  let armed = null;
  let current = null;
  const underWay = new Set();

  function start() {
    const life = { dead: false };
    const died = new Promise((resolve) => Object.assign(life, { end: resolve }));
    const strike = ({ kind }) => {
      if (kind !== 'kill') throw kind === 'passing' ? new Transient('injected') : new SqlError('injected');
      life.dead = true;
      life.end();
    };
    const wrap = (name, port) =>
      new Proxy(port, {
        get(target, method) {
          if (typeof target[method] !== 'function' || method === 'catalog') return target[method];
          return async (...args) => {
            const fault = !life.dead && armed?.port === name && STRIKES[name](armed.kind, method, args) && armed;
            const strikes = fault && fault.at-- === 0;
            if (strikes && fault.when === 'before') strike(fault);
            if (life.dead) return NEVER;
            const call = target[method](...args);
            underWay.add(call);
            const [outcome] = await Promise.allSettled([call]);
            underWay.delete(call);
            if (strikes) strike(fault);
            if (life.dead) return NEVER;
            return outcome.status === 'fulfilled' ? outcome.value : Promise.reject(outcome.reason);
          };
        },
      });
    const { warehouse, store, notifier } = p.session;
    const ports = Object.entries({ warehouse, store, notifier, queue }).map(([name, port]) => [name, wrap(name, port)]);
    const session = { ...p.session, ...Object.fromEntries(ports), now, hashSalt: async () => salt() };
    session.workflow = localWorkflow(() => session, { steps: p.steps, pause: 1, outlastsOutages: deployed });
    current = { session, life, died };
  }

  /** Gives the command's `result` or `error`, once its workers have ended too. After a kill it gives neither. */
  async function run(command) {
    const { session, died } = current;
    session.config = p.session.config;
    const ended = command(session).then(
      (result) => ({ result }),
      (error) => ({ error }),
    );
    return Promise.race([ended.finally(() => session.workflow.drained()), died.then(() => ({}))]);
  }

  start();
  return {
    run,
    /** Also says whether the command got as far as the fault. If so, its process has ended. */
    async runInto(fault, command) {
      // At the notifier a command makes few calls.
      armed = { ...fault, at: fault.port === 'notifier' ? fault.at % 2 : fault.at };
      const outcome = await run(command);
      const struck = armed.at < 0;
      armed = null;
      if (!struck) return outcome;
      current.life.dead = true;
      await Promise.allSettled(underWay);
      waited += HOUR;
      if (!deployed) queue = newQueue();
      start();
      return { ...outcome, struck };
    },
    /** What a deployment does by itself within minutes. */
    recover: () => (deployed ? run(sweep) : {}),
  };
}
