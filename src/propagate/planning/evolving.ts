import { parseHeader } from '../../sql/syntax/definition.ts';
import { normalForm } from '../../sql/syntax/tokens.ts';
import type { Impact } from '../proof/impact.ts';
import type { Decide } from './walk.ts';

const queryOf = (statement: string): string => normalForm(parseHeader(statement).body);

/** A dynamic table that follows its star is refreshed, where it would only have been replaced by the same query. */
export function leavingToSnowflake({ edit }: Impact, decide: Decide): Decide {
  return async (next) => {
    if (!next.followsStar || edit.rebuilds) return decide(next);
    const decision = await decide({ ...next, obstacle: undefined });
    const { action, engine, after, shield, reason = '' } = decision;
    if (action === 'rewritten' && engine !== 'person' && !shield && after && queryOf(after) === queryOf(next.stored)) {
      return { ...decision, evolves: true, reason: `${reason} Snowflake evolves it, so it is not replaced.`.trim() };
    }
    return next.obstacle ? decide(next) : decision;
  };
}
