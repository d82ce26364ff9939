import { quote } from '../../model/object-names.ts';
import type { Row, Warehouse } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';

const DATABASE_ROLE = 'DATABASE ROLE ';

/** `setup` puts Driftline's role below SYSADMIN, so granting it one of the first two would make a cycle. */
const ADMINISTRATORS = ['SYSADMIN', 'ACCOUNTADMIN', 'SECURITYADMIN', 'USERADMIN', 'ORGADMIN'];

export interface Owned {
  /** TABLE, VIEW or DYNAMIC TABLE. */
  type: string;
  database: string;
  schema: string;
  name: string;
  /** As `ownerIn` gives it. */
  owner: string;
}

/** The owner in a row of SHOW: a role's name, or `DATABASE ROLE` and its name within the object's database. */
export function ownerIn({ OWNER, OWNER_ROLE_TYPE, DATABASE_NAME }: Row): string | undefined {
  if (!OWNER) return undefined;
  const owner = String(OWNER);
  if (OWNER_ROLE_TYPE !== 'DATABASE_ROLE') return owner;
  return DATABASE_ROLE + (owner.startsWith(`${DATABASE_NAME}.`) ? owner.slice(`${DATABASE_NAME}.`.length) : owner);
}

function databaseRole({ owner }: Owned): string | undefined {
  return owner.startsWith(DATABASE_ROLE) ? owner.slice(DATABASE_ROLE.length) : undefined;
}

function grantee(object: Owned): string {
  const role = databaseRole(object);
  return role ? `${DATABASE_ROLE}${quote(object.database)}.${quote(role)}` : `ROLE ${quote(object.owner)}`;
}

/** The statement that makes `owner` the object's owner, and keeps its other grants. */
export function handOverSql(object: Owned): string {
  const name = [object.database, object.schema, object.name].map(quote).join('.');
  return `GRANT OWNERSHIP ON ${object.type} ${name} TO ${grantee(object)} COPY CURRENT GRANTS`;
}

/** What the session's role may replace and then hand back. Answers are kept, so make one for each piece of work. */
export class Ownership {
  readonly #warehouse: Pick<Warehouse, 'query'>;
  readonly #database: string;
  readonly #answers = new Map<string, Promise<Row[]>>();

  constructor(warehouse: Pick<Warehouse, 'query'>, database: string) {
    this.#warehouse = warehouse;
    this.#database = database;
  }

  #ask(sql: string): Promise<Row[]> {
    const answer = this.#answers.get(sql) ?? this.#warehouse.query(sql);
    this.#answers.set(sql, answer);
    return answer;
  }

  async role(): Promise<string> {
    return String((await this.#ask('SELECT CURRENT_ROLE() AS "ROLE"'))[0]?.ROLE);
  }

  async #holds(object: Owned): Promise<boolean> {
    const role = databaseRole(object);
    // Snowflake answers for a database role only in the session's own database.
    if (role && object.database !== this.#database) return false;
    const call = `IS_${role ? 'DATABASE_' : ''}ROLE_IN_SESSION(${stringLiteral(role ?? object.owner)})`;
    return (await this.#ask(`SELECT ${call} AS "HELD"`))[0]?.HELD === true;
  }

  /** Why the role cannot change the object, and a statement with which it could. */
  async unheld(object: Owned): Promise<string | undefined> {
    const own = await this.role();
    if (object.owner === own || (await this.#holds(object))) return undefined;
    const isGrantable = databaseRole(object)
      ? object.database === this.#database
      : !ADMINISTRATORS.includes(object.owner);
    const fix = isGrantable ? `GRANT ${grantee(object)} TO ROLE ${quote(own)}` : handOverSql({ ...object, owner: own });
    return `it belongs to the role ${databaseRole(object) ?? object.owner}. To let Driftline change it, run: ${fix}`;
  }

  /** Why the role cannot replace the object and leave it with its owner. */
  async obstacle(object: Owned): Promise<string | undefined> {
    const own = await this.role();
    if (object.owner === own) return undefined;
    const schemas = await this.#ask(`SHOW SCHEMAS IN DATABASE ${quote(object.database)}`);
    const schema = schemas.find(({ NAME }) => NAME === object.schema);
    if (!String(schema?.OPTIONS).includes('MANAGED ACCESS') || schema?.OWNER === own) return this.unheld(object);
    return `${object.schema} is a managed access schema, where Driftline could not give it back to ${object.owner}. To let Driftline change it, have the schema's owner run: ${handOverSql({ ...object, owner: own })}`;
  }
}
