// What Snowflake's documentation leaves open, each with the answer that Driftline is written for.

import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Ownership, ownerIn } from '../../src/adapters/snowflake/ownership.ts';
import { messageOf } from '../../src/model/errors.ts';
import type { Warehouse } from '../../src/model/ports/warehouse.ts';

interface Scene {
  /** Signed in as Driftline is, and as ACCOUNTADMIN. */
  own: Warehouse;
  admin: Warehouse;
  database: string;
  role: string;
  warehouse: string;
  /** A new schema, which ACCOUNTADMIN owns and the role may create in. Roles that a question makes begin with its name. */
  s: string;
}

interface Question {
  title: string;
  /** An answer that is missing here is only reported. */
  assumed: Record<string, unknown>;
  ask(scene: Scene): Promise<Record<string, unknown>>;
}

const works = (work: Promise<unknown>) =>
  work.then(
    () => true,
    () => false,
  );
const shown = (work: Promise<unknown>) => work.catch(messageOf);
const TABLE = (s: string) => `CREATE TABLE ${s}.T (N INT, S VARCHAR); INSERT INTO ${s}.T VALUES (1, 'a'), (2, 'b')`;
const viewRow = async ({ own, database, s }: Scene) =>
  (await own.query(`SHOW VIEWS IN DATABASE ${database}`)).find((row) => row.SCHEMA_NAME === s && row.NAME === 'V') ??
  {};

/** Replaces the view V as a propagation would. */
async function replaceView({ own, s }: Scene) {
  const catalog = own.catalog();
  const view = (await catalog.around({ schema: s, name: 'T' })).find(
    ({ name }) => name.schema === s && name.name === 'V',
  );
  const { text, obstacle } = await catalog.definitionOf(view);
  if (!obstacle) await catalog.replace(view, text);
  return obstacle;
}

const QUESTIONS: Question[] = [
  {
    title: "A tag's mask is found, and a harmless or exempting tag is not",
    assumed: { harmless: 'clear', masked: 'values', partly: 'values', exempt: 'clear', inDescribe: false },
    async ask({ own, admin, role, database, s }) {
      const found = async () => (await own.concealment({ schema: s, name: 'T' }))?.kind ?? 'clear';
      const under = (body: string) => admin.run(`ALTER MASKING POLICY ${s}.M SET BODY -> ${body}`).then(found);
      await own.run(TABLE(s));
      await admin.run(`CREATE TAG ${s}.G; ALTER SCHEMA ${s} SET TAG ${s}.G = 'y'`);
      const harmless = await found();
      await admin.run(`CREATE MASKING POLICY ${s}.M AS (V VARCHAR) RETURNS VARCHAR -> '***';
        ALTER TAG ${s}.G SET MASKING POLICY ${s}.M`);
      const call = `POLICY_REFERENCES(REF_ENTITY_NAME => '${database}.${s}.T', REF_ENTITY_DOMAIN => 'TABLE')`;
      return {
        harmless,
        masked: await found(),
        inDescribe: (await own.query(`DESCRIBE TABLE ${s}.T`)).some((row) => row['POLICY NAME']),
        references: await shown(own.query(`SELECT POLICY_NAME FROM TABLE(${database}.INFORMATION_SCHEMA.${call})`)),
        partly: await under("REPLACE(V, 'secret', '***')"),
        exempt: await under(`CASE WHEN CURRENT_ROLE() = '${role}' THEN V ELSE '***' END`),
      };
    },
  },
  {
    title: 'SHOW TABLES counts the rows that a row access policy hides',
    assumed: { found: 'rows' },
    async ask({ own, admin, s }) {
      await own.run(TABLE(s));
      await admin.run(`CREATE ROW ACCESS POLICY ${s}.R AS (V VARCHAR) RETURNS BOOLEAN -> V = 'a';
        ALTER TABLE ${s}.T ADD ROW ACCESS POLICY ${s}.R ON (S)`);
      return { found: (await own.concealment({ schema: s, name: 'T' }, []))?.kind };
    },
  },
  {
    title: 'A replaced view loses its change tracking, unless Driftline replaces it',
    assumed: { byDriftline: 'ON', plainly: 'OFF' },
    async ask(scene) {
      const { own, s } = scene;
      await own.run(`${TABLE(s)}; CREATE VIEW ${s}.V CHANGE_TRACKING = TRUE AS SELECT N FROM ${s}.T`);
      await replaceView(scene);
      const byDriftline = (await viewRow(scene)).CHANGE_TRACKING;
      await own.run(`CREATE OR REPLACE VIEW ${s}.V COPY GRANTS AS SELECT N FROM ${s}.T`);
      return { byDriftline, plainly: (await viewRow(scene)).CHANGE_TRACKING };
    },
  },
  {
    title: 'A view goes back to a database role, but not in a managed access schema',
    assumed: { obstacle: undefined, goesBack: true, isRefusedFirst: true, grantWorks: false },
    async ask(scene) {
      const { own, admin, role, s } = scene;
      await own.run(`${TABLE(s)}; CREATE VIEW ${s}.V AS SELECT N FROM ${s}.T; CREATE VIEW ${s}.W AS SELECT 1 AS A`);
      await admin.run(`CREATE DATABASE ROLE ${s}_D; GRANT DATABASE ROLE ${s}_D TO ROLE ${role};
        GRANT OWNERSHIP ON VIEW ${s}.V TO DATABASE ROLE ${s}_D COPY CURRENT GRANTS`);
      const obstacle = await replaceView(scene);
      const goesBack = ownerIn(await viewRow(scene)) === `DATABASE ROLE ${s}_D`;
      await admin.run(`ALTER SCHEMA ${s} ENABLE MANAGED ACCESS`);
      const grant = `GRANT OWNERSHIP ON VIEW ${s}.W TO DATABASE ROLE ${s}_D COPY CURRENT GRANTS`;
      return {
        obstacle,
        goesBack,
        isRefusedFirst: !!(await replaceView(scene)),
        grantWorks: await works(own.query(grant)),
      };
    },
  },
  {
    title: "A cycle of roles is refused, and the printed statement frees SYSADMIN's view",
    assumed: { cycle: false, obstacle: undefined },
    async ask(scene) {
      const { own, admin, database, s } = scene;
      await own.run(`${TABLE(s)}; CREATE VIEW ${s}.V AS SELECT N FROM ${s}.T`);
      // Two roles of its own stand for Driftline's and SYSADMIN, so that a wrong guess grants nothing.
      await admin.run(`CREATE ROLE ${s}_A; CREATE ROLE ${s}_B; GRANT ROLE ${s}_A TO ROLE ${s}_B;
        GRANT OWNERSHIP ON VIEW ${s}.V TO ROLE SYSADMIN COPY CURRENT GRANTS`);
      const view = { type: 'VIEW', database, schema: s, name: 'V', owner: 'SYSADMIN' };
      await admin.run(String(await new Ownership(own, database).unheld(view)).replace(/.*run: /, ''));
      return {
        cycle: await works(admin.query(`GRANT ROLE ${s}_B TO ROLE ${s}_A`)),
        obstacle: await replaceView(scene),
      };
    },
  },
  {
    title: 'A float becomes the text that it does on a laptop',
    assumed: { driftline: ['51.50735123456', '0.30000000000000004', '1e+16', '-1.25e-07'] },
    async ask({ own }) {
      const values = ['51.50735123456', '0.30000000000000004', '1e16', '-1.25e-7'].map((v) => `CAST('${v}' AS FLOAT)`);
      const row = async (text: (value: string) => string) => (await own.run(`SELECT ${values.map(text)}`)).rows[0];
      return {
        driftline: await row((value) => own.dialect.toText(value, { kind: 'float' })),
        plainCast: await row((value) => `CAST(${value} AS VARCHAR)`),
        inResult: await row((value) => value),
      };
    },
  },
  {
    title: "Driftline's tables inherit no collation, and a collation can be seen and taken off",
    assumed: { own: [undefined, undefined], theirs: 'en-ci', equal: [[true, false]], trims: false },
    async ask({ own, admin, s }) {
      await admin.run(`ALTER SCHEMA ${s} SET DEFAULT_DDL_COLLATION = 'en-ci'`);
      await own.run(TABLE(s));
      const made = { schema: s, name: 'MADE' };
      await own.createTable(made, [{ name: 'A', type: { kind: 'text' } }]);
      await own.addColumns(made, [{ name: 'B', type: { kind: 'text' } }]);
      return {
        own: (await own.describe(made)).columns.map(({ collation }) => collation),
        theirs: (await own.describe({ schema: s, name: 'T' })).columns[1].collation,
        equal: (await own.run(`SELECT S = 'A', COLLATE(S, '') = 'A' FROM ${s}.T WHERE N = 1`)).rows,
        trims: await works(own.run(`SELECT TRIM(S, '0') FROM ${s}.T`)),
      };
    },
  },
  {
    title: 'A virtual column is marked, and a transient table has only transient clones',
    assumed: { computed: [undefined, true], permanent: false, transient: true },
    async ask({ own, s }) {
      await own.run(`CREATE TRANSIENT TABLE ${s}.T (N INT, TWICE INT AS (N * 2))`);
      return {
        computed: (await own.describe({ schema: s, name: 'T' })).columns.map(({ computed }) => computed),
        permanent: await works(own.run(`CREATE TABLE ${s}.A CLONE ${s}.T`)),
        transient: await works(own.run(`CREATE TRANSIENT TABLE ${s}.B CLONE ${s}.T`)),
      };
    },
  },
  {
    title: "A DELETE of no rows takes its table's lock, and a deadlock is known for one",
    assumed: { waits: true, victims: ['Deadlock'] },
    async ask({ own, admin, s }) {
      await own.run(`${TABLE(s)}; CREATE TABLE ${s}.U (N INT); INSERT INTO ${s}.U VALUES (1)`);
      await own.run(`GRANT UPDATE, DELETE, SELECT ON ALL TABLES IN SCHEMA ${s} TO ROLE ACCOUNTADMIN`);
      for (const sql of ['BEGIN', `DELETE FROM ${s}.T WHERE FALSE`]) await own.query(sql);
      for (const sql of ['BEGIN', `UPDATE ${s}.U SET N = 2`]) await admin.query(sql);
      const faults = [];
      const end = (session: Warehouse, table: string) =>
        session
          .query(`UPDATE ${s}.${table} SET N = 3`)
          .catch((error) => faults.push(error))
          .then(() => session.query('ROLLBACK'));
      const first = end(admin, 'T');
      const waits = await Promise.race([first.then(() => false), sleep(3000, true)]);
      await Promise.all([first, end(own, 'U')]);
      return { waits, victims: faults.map((error) => error.constructor.name), said: faults.map(messageOf) };
    },
  },
  {
    title: 'A refresh gives a star dynamic table the new column',
    assumed: { followsStar: true, columns: ['N', 'S', 'X'] },
    async ask({ own, warehouse, s }) {
      const catalog = own.catalog();
      await own.run(`${TABLE(s)};
        CREATE DYNAMIC TABLE ${s}.D TARGET_LAG = '1 day' WAREHOUSE = ${warehouse} AS SELECT * FROM ${s}.T;
        ALTER TABLE ${s}.T ADD COLUMN X INT`);
      const table = (await catalog.around({ schema: s, name: 'T' })).find(({ name }) => name.schema === s);
      await catalog.refresh(table.name);
      return {
        followsStar: table.followsStar,
        columns: (await own.describe(table.name)).columns.map(({ name }) => name),
      };
    },
  },
  {
    title: 'Lineage shows that there is a view which the role cannot see',
    assumed: { unseen: 1 },
    async ask({ own, admin, s }) {
      await own.run(TABLE(s));
      await admin.run(`CREATE VIEW ${s}.V AS SELECT N FROM ${s}.T`);
      const call = `SNOWFLAKE.CORE.GET_LINEAGE('${s}.T', 'TABLE', 'DOWNSTREAM', 1)`;
      return {
        unseen: (await own.catalog().around({ schema: s, name: 'T' })).filter(({ unseen }) => unseen).length,
        rows: await shown(own.query(`SELECT * FROM TABLE(${call})`)),
      };
    },
  },
];

export interface Answer {
  title: string;
  agrees: boolean;
  assumed: object;
  seen: unknown;
}

/** Asks each question in a schema of its own, which is dropped afterwards. */
export async function askSnowflake(given: Omit<Scene, 's'>): Promise<Answer[]> {
  const { admin, role } = given;
  const answers: Answer[] = [];
  for (const { title, assumed, ask } of QUESTIONS) {
    const s = `LIVE_${randomBytes(4).toString('hex').toUpperCase()}`;
    await admin.run(`CREATE SCHEMA ${s};
      GRANT USAGE, CREATE TABLE, CREATE VIEW, CREATE DYNAMIC TABLE ON SCHEMA ${s} TO ROLE ${role}`);
    const seen = await ask({ ...given, s }).catch((error) => ({ error: messageOf(error) }));
    const agrees = Object.entries(assumed).every(([key, value]) => JSON.stringify(seen[key]) === JSON.stringify(value));
    answers.push({ title, agrees: agrees && !('error' in seen), assumed, seen });
    for (const what of [
      `SCHEMA IF EXISTS ${s} CASCADE`,
      `DATABASE ROLE IF EXISTS ${s}_D`,
      `ROLE IF EXISTS ${s}_A`,
      `ROLE IF EXISTS ${s}_B`,
    ])
      await works(admin.query(`DROP ${what}`));
  }
  return answers;
}

export function reportOf(answers: Answer[]): string {
  const section = ({ title, agrees, assumed, seen }: Answer) =>
    `## ${agrees ? 'Yes' : 'NO'}: ${title}\n\n    assumed: ${JSON.stringify(assumed)}\n    seen:    ${JSON.stringify(seen)}\n`;
  return ["# Snowflake's answers\n", ...answers.map(section)].join('\n');
}
