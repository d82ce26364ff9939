import type { Change, Load } from '../../src/model/records.ts';

export function aLoad(fields: Partial<Load> = {}): Load {
  return {
    id: 'l_3h9x',
    file: 'orders/2031-05-09.csv',
    feed: 'orders',
    table: 'ORDERS',
    status: 'loaded',
    rowsRead: 1980,
    rowsLoaded: 1980,
    rowsRejected: 0,
    drift: [],
    anomalies: [],
    warnings: [],
    arrivedAt: '2031-05-09T06:00:01.000Z',
    finishedAt: '2031-05-09T06:00:04.500Z',
    execution: 'orders-2031-05-09',
    leftOut: [],
    ...fields,
  };
}

export function aChange(fields: Partial<Change> = {}): Change {
  return {
    id: 'c_8f2k',
    table: 'ORDERS',
    feed: 'orders',
    status: 'applied',
    drift: [{ kind: 'added', column: 'COUPON', to: 'text' }],
    createdAt: '2031-05-09T06:00:03.000Z',
    actions: ['Add COUPON as text.'],
    hazards: [],
    objects: [],
    columns: { before: [], after: [] },
    ...fields,
  };
}
