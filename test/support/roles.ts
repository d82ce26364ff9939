import { expect, onTestFinished } from 'vitest';
import { kindOf, NEEDS } from '../../cdk/needs.ts';

/** The need that lets a role read, write or delete in each folder of the work bucket. */
const FOLDERS = {
  read: { pinned: 'files', previews: 'files', scratch: 'files', baseline: 'baseline' },
  write: { pinned: 'pin', scratch: 'files', baseline: 'baseline' },
  remove: { pinned: 'remove', scratch: 'remove' },
};
const ACTIONS = {
  describe: 'read',
  read: 'read',
  stream: 'read',
  list: 'read',
  has: 'read',
  write: 'write',
  pin: 'write',
  remove: 'remove',
};
const PARTS = { llm: 'llm', hashSalt: 'salt', pgpKeys: 'pgp', notifier: 'alerts' };

/** The steps, each watched for the use of anything that its role in AWS does not allow. Such a use fails the test. */
export function withRoles(steps) {
  const refused = new Set();
  onTestFinished(() => expect([...refused], 'not allowed by cdk/needs.ts').toEqual([]));

  const watched = (name, context) => {
    const use = (need, what) => NEEDS[kindOf(name)].includes(need) || refused.add(`${name} uses ${what}`);
    const store = new Proxy(context.store, {
      get(target, method) {
        const action = ACTIONS[method];
        if (!action) return target[method];
        return (...args) => {
          for (const key of [args[method === 'pin' ? 1 : 0]].flat()) {
            const [folder] = key.split('/');
            use(FOLDERS[action][folder], `${method} in ${folder}/`);
          }
          return target[method](...args);
        };
      },
    });
    return new Proxy(context, {
      get(target, part) {
        if (PARTS[part]) use(PARTS[part], part);
        return part === 'store' ? store : target[part];
      },
    });
  };
  return Object.fromEntries(
    Object.entries(steps).map(([name, step]) => [name, (event, context) => step(event, watched(name, context))]),
  );
}
