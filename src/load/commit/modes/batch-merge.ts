import { quote } from '../../../model/object-names.ts';
import { strategyOf } from '../../../model/strategy.ts';
import { isOwnColumn } from '../../../schema/names.ts';
import type { CompareInputs } from '../../inputs.ts';
import { rankOf } from '../../values/instants.ts';
import { cases } from '../../values/text-sql.ts';
import { FILE, SO_FAR, turnsOf, withSteps } from './batch-keys.ts';
import { assignments, GONE, isFound, listOf, type Movement, newValues, type RowPlan, sameKey } from './plan.ts';

/** Each key gets the last row that changes it. One that was deleted on the way loses the table's row, and starts anew. */
export function mergedBatch(inputs: CompareInputs, movement: Movement, table: string): RowPlan {
  const { warehouse, feed } = inputs;
  const { marked, outflow, keys, order, listed, untouched } = movement;
  const list = listOf(keys);
  const ranking = `${order ? `${rankOf(warehouse.dialect, order)} DESC NULLS LAST, ` : ''}"_SOURCE_ROW" DESC`;
  const winners = `SELECT * FROM (${marked}) AS O QUALIFY ROW_NUMBER() OVER (PARTITION BY ${list}, ${FILE} ORDER BY ${ranking}) = 1`;
  const turns = turnsOf(inputs, movement, winners, table);
  const inOrder = `PARTITION BY ${list} ORDER BY "_TURN"`;
  const steps = {
    ...turns.steps,
    _CHANGES: `SELECT *, ROW_NUMBER() OVER (${inOrder}) AS "_CHANGE", LEAD("_TURN") OVER (${inOrder}) IS NULL AS "_IS_LAST",
MAX(${cases([[GONE, '1']], '0')}) OVER (${inOrder} ${SO_FAR}) = 1 AS "_HAS_GONE"
FROM "_TURNS" WHERE "_OUTCOME" IS NOT NULL${strategyOf(feed).overwrites ? ` OR NOT ${GONE}` : ''}`,
  };
  const mayDelete = Boolean(feed.deleteWhen || listed);
  const last = `SELECT ${listOf(outflow.columns)}, "_SOURCE_ROW", "_HAS_GONE" AS ${GONE}, FALSE AS "_IS_ANEW" FROM "_CHANGES" WHERE "_IS_LAST"`;
  const anew = `SELECT ${listOf(outflow.columns)}, "_SOURCE_ROW", FALSE, TRUE FROM "_CHANGES" WHERE "_IS_LAST" AND "_HAS_GONE" AND NOT ${GONE}`;
  const first = listOf(keys.slice(0, 1));

  // The whole row that the change P leaves.
  const given = new Map(assignments(inputs, outflow, 'P'));
  const after = (name: string): string => {
    const stays = `NOT P."_HAS_GONE" AND ${isFound(keys, 'T')}`;
    const own = given.get(name);
    return own && !untouched.includes(name) ? own : cases([[stays, `T.${quote(name)}`]], own);
  };
  const stored = (inputs.table?.columns ?? []).map(({ name }) => name);
  const before = stored.map(
    (name) => `${cases([[isFound(keys, 'P'), after(name)]], `T.${quote(name)}`)} AS ${quote(name)}`,
  );
  const others = stored.filter((name) => !isOwnColumn(name) && !outflow.columns.some((one) => one.name === name));
  const whole = [...outflow.columns.map(({ name }) => name), ...others].map(
    (name) => `${after(name)} AS ${quote(name)}`,
  );
  return {
    clears: [],
    rows: withSteps(steps, mayDelete ? `${last}\nUNION ALL ${anew}` : last),
    // As an equality, so that the join is still by hash.
    match: `${sameKey(keys, 'T', 'S')}${mayDelete ? ` AND T.${first} = ${cases([['NOT S."_IS_ANEW"', `S.${first}`]])}` : ''}`,
    deletes: mayDelete ? `S.${GONE}` : undefined,
    updates: { when: 'TRUE', set: newValues(movement, 'T').map(([{ name }, value]) => [name, value]), credits: true },
    inserts: [{ when: `NOT S.${GONE}`, more: [] }],
    replaced: withSteps(
      steps,
      `SELECT ${before.join(', ')}, S."_SOURCE_ROW" AS "_BY" FROM "_CHANGES" AS S
LEFT JOIN "_CHANGES" AS P ON ${sameKey(keys, 'P', 'S')} AND P."_CHANGE" = S."_CHANGE" - 1
LEFT JOIN ${table} AS T ON ${sameKey(keys, 'T', 'S')} WHERE S."_WAS_THERE"`,
    ),
    tally: withSteps(turns.steps, turns.tally.join('\nUNION ALL ')),
    passing: {
      rows: withSteps(
        steps,
        `SELECT ${whole.join(', ')}, P."_SOURCE_ROW" FROM "_CHANGES" AS P LEFT JOIN ${table} AS T ON ${sameKey(keys, 'T', 'P')} WHERE NOT P.${GONE}`,
      ),
      more: others,
    },
  };
}
