import path from 'node:path';
import type { PgpKeys } from '../model/context.ts';

type Variables = Record<string, string | undefined>;

export const DEFAULT_STACK = 'Driftline';

/** What no two environments may share, with the name that it has where nothing sets one. */
const OWN_NAMES: Variables = {
  SNOWFLAKE_USER: 'DRIFTLINE',
  SNOWFLAKE_ROLE: 'DRIFTLINE',
  SNOWFLAKE_INTEGRATION: 'DRIFTLINE_FILES',
  SNOWFLAKE_DATABASE: undefined,
  SNOWFLAKE_STAGE: undefined,
};

function wordsOf(name: string): string {
  return name.toUpperCase().replace(/[^A-Z0-9]+/g, '_');
}

function isNamedFor(name: string, environment: string): boolean {
  return `_${wordsOf(name)}_`.replaceAll('__', '_').includes(`_${wordsOf(environment)}_`);
}

/** `ANALYTICS` is `ANALYTICS_DEV` in dev. A name that already has the environment's among its words stays. */
export function snowflakeNameIn(environment: string | undefined, name: string): string {
  if (!environment || isNamedFor(name, environment)) return name;
  return name.replace(/"?$/, `_${wordsOf(environment)}$&`);
}

/** `Driftline` is `Driftline-dev` in dev. A pipeline's id may follow a slash. */
function stackNameIn(environment: string, stack: string = DEFAULT_STACK): string {
  if (isNamedFor(stack, environment)) return stack;
  return stack.replace(/\/|$/, `-${environment.replaceAll('_', '-')}$&`);
}

/**
 * The variables as the environment in `DRIFTLINE_ENV` reads them. Under prod, `NAME_PROD` stands for `NAME` exactly,
 * and other names gain the suffix, so that a shell which is set up for one environment cannot reach another.
 */
export function variablesIn(given: Variables): Variables {
  const environment = given.DRIFTLINE_ENV || undefined;
  const variables: Variables = { ...given, DRIFTLINE_ENV: environment };
  if (!environment) return variables;
  for (const [variable, standard] of Object.entries(OWN_NAMES)) {
    const name = given[variable] || standard;
    if (name) variables[variable] = snowflakeNameIn(environment, name);
  }
  variables.SNOWFLAKE_WAREHOUSE ||= snowflakeNameIn(environment, 'DRIFTLINE');
  variables.DRIFTLINE_STACK = stackNameIn(environment, given.DRIFTLINE_STACK || undefined);
  const suffix = `_${wordsOf(environment)}`;
  // The key's text would win over the environment's own path.
  if (given[`SNOWFLAKE_PRIVATE_KEY_PATH${suffix}`]) variables.SNOWFLAKE_PRIVATE_KEY = undefined;
  for (const [variable, value] of Object.entries(given)) {
    if (value && /^(SNOWFLAKE|DRIFTLINE)_./.test(variable) && variable.endsWith(suffix)) {
      variables[variable.slice(0, -suffix.length)] = value;
    }
  }
  return { ...variables, DRIFTLINE_ENV: environment };
}

/** Where a project keeps an environment's laptop warehouse and files. */
export function localFolder(project: string, environment?: string): string {
  return path.resolve(project, '.driftline', ...(environment ? ['environments', environment] : []));
}

/** Where in the store a preview keeps its files. Snowflake may read `scratch/`, which expires by itself in AWS. */
export function previewFiles(preview: string, target: 'local' | 'snowflake'): string {
  return `${target === 'local' ? '' : 'scratch/'}previews/${preview.replaceAll('$', '-')}`;
}

export function pgpKeysIn(env: Variables): PgpKeys {
  return { privateKeys: env.DRIFTLINE_PGP_PRIVATE_KEY ?? '', passphrase: env.DRIFTLINE_PGP_PASSPHRASE ?? '' };
}
