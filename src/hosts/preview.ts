import { memoryQueue } from '../adapters/queue/memory.ts';
import type { Session } from '../model/context.ts';
import { HOME_SCHEMA } from '../model/object-names.ts';
import type { Store } from '../model/ports/store.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Preview } from '../model/previews.ts';
import type { Config } from '../model/settings.ts';
import type { Target } from '../model/target.ts';
import { withOwnLedger } from '../project/preview/ledger.ts';
import { redirectedQuery } from '../project/preview/redirect.ts';
import { getPreview } from '../project/preview/registry.ts';
import { tryReading } from '../sql/syntax/definition.ts';
import { Unreadable } from '../sql/syntax/tokens.ts';
import { transformSelect } from '../sql/transform.ts';
import { previewFiles } from './environment.ts';
import { localWorkflow } from './local/workflow.ts';

function below(prefix: string, store: Store): Store {
  return {
    async pin(source, key) {
      const pinned = await store.pin(source, prefix + key);
      return pinned && { ...pinned, key };
    },
    async describe(key) {
      const pinned = await store.describe(prefix + key);
      return pinned && { ...pinned, key };
    },
    read: (key, range) => store.read(prefix + key, range),
    stream: (key) => store.stream(prefix + key),
    write: (key, body) => store.write(prefix + key, body),
    has: (key) => store.has(prefix + key),
    async list(folder, page) {
      const keys = await store.list(prefix + folder, page && { ...page, after: page.after && prefix + page.after });
      return keys.map((key) => key.slice(prefix.length));
    },
    remove: (keys) => store.remove(keys.map((key) => prefix + key)),
  };
}

function copyingBelow(prefix: string, warehouse: Warehouse): Warehouse {
  return {
    ...warehouse,
    copy: (stage, source) =>
      warehouse.copy(
        stage,
        'key' in source
          ? { ...source, key: prefix + source.key }
          : { ...source, keys: source.keys.map((key) => prefix + key) },
      ),
  };
}

/** A transform joins the preview's copies. One that cannot be followed reads production, which does no harm. */
function configFor(preview: Preview, { config, warehouse }: Session): Config {
  const transforms = Object.entries(config.transforms).map(([feed, sql]) => {
    const redirected = tryReading(() => redirectedQuery(warehouse, preview, transformSelect(sql), HOME_SCHEMA));
    return [feed, redirected instanceof Unreadable ? sql : redirected];
  });
  // A spread would read the test files and dbt's manifest, which are read on first use.
  const copy: Config = Object.defineProperties({} as Config, Object.getOwnPropertyDescriptors(config));
  return Object.assign(copy, { preview, transforms: Object.fromEntries(transforms) });
}

/**
 * The session with a preview in the place of production: its tables, ledger, files and queue, and no alerts. The state
 * machine runs in this process, since the deployed one knows only production and its settings.
 */
export async function inPreview(production: Session, name: string, target: Target): Promise<Session> {
  const preview = await getPreview(production.warehouse, name);
  const prefix = `${previewFiles(preview.name, target)}/${Date.parse(preview.createdAt)}/`;
  const workflow = localWorkflow(() => session);
  const session: Session = {
    ...production,
    config: configFor(preview, production),
    warehouse: copyingBelow(prefix, withOwnLedger(production.warehouse, preview.name)),
    store: below(prefix, production.store),
    queue: memoryQueue(),
    notifier: { send: async () => [] },
    workflow: { ...workflow, withinReach: (arrival) => production.workflow.withinReach(arrival) },
    close: () => workflow.drained().finally(() => production.close()),
  };
  return session;
}
