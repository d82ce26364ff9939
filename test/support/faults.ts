import { SqlError, Transient } from '../../src/model/errors.ts';

const WRITES = [
  'run',
  'createTable',
  'addColumns',
  'widen',
  'rebuild',
  'createStage',
  'copy',
  'dropStage',
  'commit',
  'pin',
  'write',
  'remove',
];
export const isWrite = (method, [sql]) =>
  WRITES.includes(method) || (method === 'query' && /^\s*(INSERT|UPDATE|MERGE|DELETE)/.test(sql));

export const FAULTS = {
  'a passing fault': { error: () => new Transient('injected'), lasts: false },
  'a lasting error': { error: () => new SqlError('injected'), lasts: false },
  // Nothing that the process tries afterwards has any effect, not even recording its failure.
  'a kill': { error: () => new Error('killed'), lasts: true },
};

/** Puts a fault before or after the `at`th write from now on, in whichever step makes it. */
export function injector(session) {
  let plan = null;
  const wrap = (port) =>
    new Proxy(port, {
      get(target, method) {
        if (typeof target[method] !== 'function' || method === 'catalog') return target[method];
        return async (...args) => {
          if (plan?.struck && plan.lasts) throw plan.error();
          const strikes = plan && isWrite(method, args) && plan.at-- === 0;
          if (strikes) plan.struck = true;
          if (strikes && plan.when === 'before') throw plan.error();
          const result = await target[method](...args);
          if (strikes) throw plan.error();
          return result;
        };
      },
    });
  session.warehouse = wrap(session.warehouse);
  session.store = wrap(session.store);
  return async (fault, work) => {
    plan = { ...fault, struck: false };
    await work().catch(() => undefined);
    const { struck } = plan;
    plan = null;
    return struck;
  };
}
