import fs from 'node:fs';
import path from 'node:path';
import * as z from 'zod';
import { messageOf, UsageError } from '../../model/errors.ts';
import type { DbtNode, DbtProject } from '../../model/project-files.ts';
import type { Config } from '../../model/settings.ts';

const Node = z.object({
  resource_type: z.string(),
  name: z.string(),
  package_name: z.string().optional(),
  source_name: z.string().optional(),
  database: z.string().nullish(),
  schema: z.string().nullish(),
  alias: z.string().nullish(),
  identifier: z.string().nullish(),
  language: z.string().optional(),
  original_file_path: z.string().default(''),
  raw_code: z.string().nullish(),
  compiled_code: z.string().nullish(),
  compiled_sql: z.string().nullish(),
  depends_on: z.object({ nodes: z.array(z.string()).optional() }).optional(),
  config: z
    .object({
      materialized: z.string().nullish(),
      on_schema_change: z.string().nullish(),
      secure: z.unknown().optional(),
      contract: z.object({ enforced: z.boolean().optional() }).nullish(),
    })
    .optional(),
});
const Manifest = z.object({
  metadata: z.object({ project_name: z.string().nullish() }).optional(),
  nodes: z.record(z.string(), Node),
  sources: z.record(z.string(), Node).default({}),
  exposures: z.record(z.string(), Node.pick({ name: true, depends_on: true })).default({}),
  macros: z
    .record(
      z.string(),
      z.object({ name: z.string(), package_name: z.string().optional(), macro_sql: z.string().default('') }),
    )
    .default({}),
});

function parseManifest(file: string, shown: string): z.output<typeof Manifest> {
  if (!fs.existsSync(file)) {
    throw new UsageError(
      `dbt's manifest ${shown} does not exist, so Driftline cannot tell what dbt owns. Write it with: dbt parse`,
    );
  }
  try {
    return Manifest.parse(JSON.parse(fs.readFileSync(file, 'utf8')));
  } catch (error) {
    const why =
      error instanceof z.ZodError ? `${error.issues[0]?.path.join('.')} is not as dbt writes it` : messageOf(error);
    throw new UsageError(`${shown} is not a dbt manifest: ${why}. Write it again with: dbt parse`);
  }
}

function obstacleOf(node: z.output<typeof Node>, isOwn: boolean): string | undefined {
  if (!isOwn) return `it belongs to the package ${node.package_name}`;
  if (node.resource_type === 'snapshot') return 'it is a snapshot';
  if (node.language === 'python') return 'it is a Python model';
  return node.config?.contract?.enforced ? 'it has an enforced contract, which must name each column' : undefined;
}

/** Compiled SQL is kept only where it tells more than the file, and only while it is the file's. */
function compiledOf(node: z.output<typeof Node>, text = ''): string | undefined {
  const isCurrent = (node.raw_code ?? text).trim() === text.trim();
  const hasMacros = /\{%[-+]?\s*for\b|\{\{(?!-?\s*(ref|source|config)\s*\()/.test(text);
  return isCurrent && hasMacros ? (node.compiled_code ?? node.compiled_sql ?? undefined) : undefined;
}

/** The SQL of another package's model. */
function codeOf(node: z.output<typeof Node>, folder: string): string | undefined {
  const packages = path.resolve(folder, 'dbt_packages');
  const file = path.resolve(packages, node.package_name ?? '', node.original_file_path);
  if (!file.endsWith('.sql') || path.relative(packages, file).startsWith('..')) return undefined;
  return node.raw_code ?? (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : undefined);
}

/** A manifest is usually in `target`, but may have been put beside dbt_project.yml or further down. */
function folderAbove(manifest: string, project: string): string {
  const folders = [1, 2, 3].map((levels) => path.resolve(manifest, '../'.repeat(levels)));
  const found = [...folders, project].find((folder) => fs.existsSync(path.join(folder, 'dbt_project.yml')));
  return found ?? (path.basename(path.dirname(manifest)) === 'target' ? path.resolve(manifest, '../..') : project);
}

/** Without the setting, a project that is itself a dbt project with a manifest is taken as one. */
export function readDbtProject(project: string, settings: Config['dbt']): DbtProject | undefined {
  const given = settings?.project === undefined ? undefined : path.resolve(project, settings.project);
  const places = settings?.manifest
    ? [project, given ?? project].map((base) => path.resolve(base, settings.manifest ?? ''))
    : [];
  const file = places.find(fs.existsSync) ?? places[0] ?? path.join(given ?? project, 'target', 'manifest.json');
  if (!settings && !(fs.existsSync(file) && fs.existsSync(path.join(project, 'dbt_project.yml')))) return undefined;
  const folder = given ?? folderAbove(file, project);
  const manifest = parseManifest(file, path.relative(project, file));

  const own = manifest.metadata?.project_name;
  const files: Record<string, string> = {};
  const nodes = Object.entries({ ...manifest.sources, ...manifest.nodes })
    .filter(([, { resource_type }]) => ['model', 'snapshot', 'seed', 'source'].includes(resource_type))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([id, node]): DbtNode => {
      const { resource_type: kind, name, config } = node;
      const relative = node.original_file_path.replaceAll('\\', '/');
      const full = path.resolve(folder, relative);
      const isOwn = !own || !node.package_name || node.package_name === own;
      const obstacle = obstacleOf(node, isOwn);
      const isThere =
        /\.(sql|ya?ml)$/.test(relative) && !path.relative(folder, full).startsWith('..') && fs.existsSync(full);
      if (isThere && isOwn) files[relative] ??= fs.readFileSync(full, 'utf8');
      return {
        id,
        kind,
        name,
        source: node.source_name,
        relation: [node.database ?? '', node.schema ?? '', node.identifier ?? node.alias ?? name],
        materialized: config?.materialized ?? undefined,
        file: relative,
        parents: node.depends_on?.nodes ?? [],
        obstacle: obstacle ?? (isThere ? undefined : `${relative} is not in the dbt project's folder`),
        keepsColumns: config?.materialized === 'incremental' && !/^(append|sync)/.test(config.on_schema_change ?? ''),
        hasContract: config?.contract?.enforced || undefined,
        isSecure: config?.secure === true || undefined,
        ...(isOwn
          ? { compiled: compiledOf(node, files[relative]) }
          : { package: node.package_name, code: codeOf(node, folder) }),
      };
    });
  const macros = Object.values(manifest.macros).filter((macro) => macro.package_name === own);
  const exposures = Object.values(manifest.exposures).map(({ name, depends_on }) => ({
    name,
    parents: depends_on?.nodes ?? [],
  }));
  return {
    nodes,
    files,
    exposures,
    macros: Object.fromEntries(macros.map(({ name, macro_sql }) => [name, macro_sql])),
  };
}
