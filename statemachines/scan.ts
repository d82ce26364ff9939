import { caught, choice, type Machine, TIMEOUT_SECONDS, task, when } from './tasks.ts';

export const scan: Machine = {
  Comment: 'Finds columns that were added, dropped or retyped inside the warehouse, and carries them downstream.',
  StartAt: 'FindChanges',
  TimeoutSeconds: TIMEOUT_SECONDS,
  States: {
    ...task('FindChanges', 'Compares the watched tables with their baselines, without waking a warehouse.', 'More?'),
    'More?': choice({ apply: 'ApplyChange' }, 'Scanned', [when('$.next', 'fail', 'Failed', ['$.error'])]),
    ...task(
      'ApplyChange',
      "In one table's turn, plans its change, and applies it or leaves it pending.",
      'NotifyChange',
      [caught('States.ALL', 'NotifyChange')],
      [{ ErrorEquals: ['LeaseLost'], IntervalSeconds: 2, MaxAttempts: 2 }],
    ),
    ...task('NotifyChange', 'Tells Slack and the webhook, and moves on to the next table.', 'More?'),
    Scanned: { Type: 'Succeed' },
    Failed: { Type: 'Fail', Error: 'ScanFailed', CausePath: '$.error' },
  },
};
