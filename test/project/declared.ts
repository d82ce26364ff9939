import { approveChange, rollBackChange } from '../../src/load/review.ts';
import { chosenAmong, readDeclarations } from '../../src/project/apply/files.ts';
import { applyTables } from '../../src/project/apply/index.ts';
import { project } from '../support/project.ts';

/** A project whose table `PEOPLE` is declared in a file. */
export async function declaring(open?, settings = {}) {
  const p = await project(open);
  const { session } = p;
  p.config({ tables: 'tables/*.sql', ...settings });
  const applyAll = (options = {}, only = []) =>
    applyTables(
      session,
      chosenAmong(readDeclarations(p.dir, session.config, session.warehouse.catalog().database), only),
      options,
    );
  return Object.assign(p, {
    applyAll,
    /** Declares these columns, and gives the change that applying them makes, if any. */
    async apply(columns, { after = '', ...options } = {}) {
      p.write('tables/people.sql', `create table people (${columns})${after};\n`);
      return (await applyAll(options)).changes[0];
    },
    accept: async ({ id }, decisions = {}) => (await approveChange(session, { changeId: id, ...decisions })).changes[0],
    undo: ({ id }, options?) => rollBackChange(session, id, options),
    names: async (table = 'people') => Object.keys(await p.types(table)).join(' '),
  });
}
