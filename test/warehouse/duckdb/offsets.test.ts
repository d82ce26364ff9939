import { expect, test } from 'vitest';
import { project } from '../../support/project.ts';

test('the local date of loaded times is refused once a file has had an offset, and their instants stay', async () => {
  const p = await project();
  await p.load('id,seen\n1,2031-05-19T23:00:00Z\n2,2031-05-19T23:00:00+00:00\n');
  await p.sql('create view days as select seen::date as day from t; create view star as select * from t');
  expect(await p.rows('select distinct day from days')).toEqual([['2031-05-19']]);

  await p.load('id,seen\n3,2031-05-19T23:00:00-05:00\n');
  await p.load('id,seen,more\n4,2031-05-19T23:00:00Z,x\n');
  for (const query of ['select * from days', 'select hour(seen) from star'])
    await expect(p.sql(query)).rejects.toThrow('CONVERT_TIMEZONE');
  const instants = `select convert_timezone('UTC', seen)::timestamp, date_part(epoch_second, seen), seen
    from star where seen > '2031-05-20 00:00:00 +00:00'`;
  expect(await p.rows(instants)).toEqual([['2031-05-20 04:00:00', 1937016000, '2031-05-20 04:00:00+00:00']]);
});
