import { createTwoFilesPatch } from 'diff';
import type { Context } from '../../model/context.ts';
import { displayName, parseName } from '../../model/object-names.ts';
import type { Plan } from '../../model/plan.ts';
import type { DbtPlan, TableEdit } from '../../model/records.ts';
import { sensitivity } from '../../schema/sensitive.ts';
import { isSkipped } from '../planning/guarded.ts';
import { carriedIn, Impact, retypedIn } from '../proof/impact.ts';
import { Graph } from './graph.ts';
import { type Harm, ModelEditor } from './models.ts';
import { withSourceColumns } from './source-yaml.ts';

/** Without a `diff --git` line, git takes the paths from the current folder, wherever that is in the repository. */
function patchOf(file: string, before: string, after: string): string {
  const patch = createTwoFilesPatch('a', 'b', before, after, undefined, undefined, { context: 3 });
  const ending = file.includes(' ') ? '\t' : '';
  return `--- a/${file}${ending}\n+++ b/${file}${ending}\n${patch.slice(patch.indexOf('\n@@') + 1)}`;
}

/** The views that a change has reached and that dbt reads as sources, with their columns before and after it. */
export function sourceViews({ config }: Context, impact: Impact, { objects }: Plan): Plan['dbtSources'] {
  const graph = config.dbtProject && new Graph(config.dbtProject, impact.catalog.database);
  const views = objects.flatMap(({ name }) => {
    const shape = impact.shapes.get(name);
    const isSource = graph?.nodesFor(parseName(name)).some(({ kind }) => kind === 'source');
    const isEmptied = shape?.before.some(({ inputs }) => inputs.some((input) => impact.edit.missing.includes(input)));
    return shape && isSource && (impact.isReshaped(name) || impact.isRetyped(name) || isEmptied)
      ? [[name, shape] as const]
      : [];
  });
  return views.length > 0 ? Object.fromEntries(views) : undefined;
}

/** What a table's edit means for the dbt project. Nothing, if there is none or it reads neither the table nor `views`. */
export async function judgeDbt(
  { config, warehouse }: Context,
  edit: TableEdit,
  views: Plan['dbtSources'] = {},
): Promise<{ dbt: DbtPlan; harms: Harm[] } | undefined> {
  if (!config.dbtProject) return undefined;
  const impact = new Impact(warehouse, edit);
  impact.isForDbt = true;
  const graph = new Graph(config.dbtProject, impact.catalog.database);
  const changed = Object.entries({ [impact.table]: impact.shapes.get(impact.table), ...views });
  const shapes = new Map(
    changed.flatMap(([key, shape]) => graph.nodesFor(parseName(key)).map((node) => [node, shape] as const)),
  );
  const roots = [...shapes.keys()];
  const { added, dropped, retyped } = impact;
  if (roots.length === 0 || [added, dropped, retyped, edit.missing, edit.renamed ?? []].flat().length === 0)
    return undefined;

  const models: DbtPlan['models'] = [];
  const edited = new Map<string, string>();
  for (const [root, shape] of shapes) {
    impact.shapes.set(displayName(graph.nameOf(root)), shape);
    const typed = (names: string[]): TableEdit['after'] =>
      (shape?.types.after ?? []).filter(({ name }) => names.includes(name));
    const [gained, altered] = [carriedIn(shape?.after ?? []), retypedIn(shape?.types ?? {})];
    if (root.kind !== 'source' || gained.length + altered.length === 0) continue;
    const { file } = root;
    const name = `source ${root.source}.${root.name}`;
    const before = edited.get(file) ?? graph.files[file];
    const after = before && withSourceColumns(before, root, typed(gained), typed(altered));
    if (!after) {
      const reason = `Driftline leaves ${file} to you: ${root.obstacle ?? "it cannot find the table's columns there"}.`;
      models.push({ name, file, action: 'needs_review', reason });
    } else if (after !== before) {
      edited.set(file, after);
      models.push({ name, file, action: 'patched', reason: `Lists ${[...gained, ...altered].join(', ')}.` });
    }
  }

  const isSensitive = sensitivity(config, edit.keys);
  const editor = new ModelEditor(
    graph,
    impact,
    added.filter((name) => !isSensitive(name)),
    (node) => node.isSecure || isSkipped(config, graph.nameOf(node), impact.catalog.database),
  );
  const open = new Set(roots);
  const reshapesOnly = retyped.length + edit.missing.length === 0;
  for (const node of graph.downstreamOf(roots)) {
    const parents = graph.parentsOf(node).filter((parent) => open.has(parent));
    const fate = await editor.plan(node, parents.length > 0);
    if (!fate) continue;
    const { text, action, reason } = fate;
    if (text !== undefined) edited.set(node.file, text);
    if (!reshapesOnly || impact.isReshaped(displayName(graph.nameOf(node)))) open.add(node);
    models.push({ name: node.name, file: node.file, action, reason });
  }
  const patch = [...edited].map(([file, text]) => patchOf(file, graph.files[file] ?? '', text)).join('');
  return { dbt: { models, patch }, harms: editor.harms };
}

export async function planDbt(
  context: Context,
  edit: TableEdit,
  views?: Plan['dbtSources'],
): Promise<DbtPlan | undefined> {
  return (await judgeDbt(context, edit, views))?.dbt;
}

/** The plan, with the harm to models that are no views in the warehouse. Any approval accepts it, as it does for dbt's views. */
export function withHarms(plan: Plan, harms: Harm[], { approval }: TableEdit): Plan {
  const unseen = harms.filter(({ key }) => !plan.objects.some(({ name }) => name === key));
  const holds = unseen.flatMap((harm) => harm.holds);
  const told = { ...plan, hazards: [...plan.hazards, ...unseen.flatMap((harm) => harm.hazards)] };
  if (holds.length === 0) return told;
  return approval
    ? { ...told, accepted: [...(plan.accepted ?? []), ...holds] }
    : { ...told, holds: [...plan.holds, ...holds] };
}
