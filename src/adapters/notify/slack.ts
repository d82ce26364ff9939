import type { Drift } from '../../model/columns.ts';
import type { Alert } from '../../model/ports/notifier.ts';
import { lineAndRow } from '../../model/row-lines.ts';
import { grouped, shorten } from '../../model/text.ts';
import { driftLine, riskiestFirst } from '../../wording/drift.ts';
import type { NextCommand } from '../../wording/next-commands.ts';
import { actionsHeading, anomalyMessages, modelLine, objectLine, outcome } from '../../wording/records.ts';
import { alertCommands, alertDrift, alertSummary, alertTitle } from './alert-text.ts';
import { buttonBlocks, UNDECIDED } from './slack-buttons.ts';
import { type Block, entities, escaped, fallback, literal } from './slack-text.ts';

// Slack allows 150 characters in a header and 3,000 in a section. The lists stop well short, to stay readable.
const HEADER = 150;
const SECTION = 3000;
const LIST = 1400;
const LINE = 400;
const LINES = 15;

function markup(text: string): Block {
  return { type: 'section', text: { type: 'mrkdwn', text, verbatim: true } };
}

function list(heading: string, items: string[]): Block[] {
  if (items.length === 0) return [];
  const lines: string[] = [];
  let room = LIST;
  for (const item of items.slice(0, LINES)) {
    const line = `• ${escaped(item, LINE)}`;
    room -= line.length + 1;
    if (room < 0) break;
    lines.push(line);
  }
  if (lines.length < items.length) lines.push(`… and ${grouped(items.length - lines.length)} more`);
  return [markup(`*${heading}*`), { type: 'section', text: literal(lines.join('\n')) }];
}

function withEvidence(drift: Drift): string {
  return drift.evidence?.length ? `${driftLine(drift)} (${drift.evidence.join('; ')})` : driftLine(drift);
}

function commandLines(commands: NextCommand[]): string[] {
  return commands.map(({ purpose, command }) => `${purpose}: \`${escaped(command, LINE)}\``);
}

/** Files that are held for one change share its remedies. Any other file has its own. */
function otherFiles(alert: Alert): Block[] {
  const { loads = [], count = 0 } = alert.others ?? {};
  if (count === 0) return [];
  const shared = alertCommands(alert).map(({ command }) => command);
  const each = loads.flatMap((load): Block[] => {
    const line = [`${shorten(load.file, 150)} ${outcome(load)}`, ...anomalyMessages(load)].join('. ');
    const own =
      load.status === 'held' ? [] : alertCommands(alert, load).filter(({ command }) => !shared.includes(command));
    const text = literal(`• ${escaped(line, LINE)}`);
    return [{ type: 'section', text }, ...(own.length > 0 ? [markup(commandLines(own).join('\n'))] : [])];
  });
  const rest = count - loads.length;
  const more = `… and ${grouped(rest)} more. \`driftline runs\` lists them, and \`driftline runs ID\` gives each one's remedy.`;
  return [markup('*Other files*'), ...each, ...(rest > 0 ? [markup(more)] : [])];
}

function lead({ event, load, change, freshness, table, message }: Alert): string {
  if (event === 'test') return 'This is a test, and nothing needs to be done.';
  if (message) return message;
  if (freshness) return freshness.message;
  if (load) return `${shorten(load.file, 300)} ${outcome(load)}`;
  if (change?.file) return `${change.file} changes ${table}${change.reason ? `: ${change.reason}` : '.'}`;
  return `${table} changed in the warehouse${change?.reason ? `: ${change.reason}` : '.'}`;
}

/** An owner comes from `driftline.yml`, never from a sender. Slack notifies only for an ID. */
function ownerLine({ owner }: Alert): Block[] {
  if (owner === undefined) return [];
  const [, member, group] = /^@?(?:([UW](?=.*\d)[A-Z0-9]{8,})|(S(?=.*\d)[A-Z0-9]{8,}))$/.exec(owner) ?? [];
  if (member || group) return [markup(`Owner: <${member ? `@${member}` : `!subteam^${group}`}>`)];
  return [{ type: 'section', text: literal(escaped(`Owner: ${owner}`, LINE)) }];
}

function footer({ load, change, table, link }: Alert): Block {
  const facts = [`Table ${table}`, load && `load ${load.id}`, change && `change ${change.id}`].filter(Boolean);
  const elements = [literal(escaped(facts.join(' · '), LINE))];
  if (link && link.length < 1500) {
    const text = `<${entities(link).replaceAll('|', '%7C')}|Open the execution>`;
    elements.push({ type: 'mrkdwn', text, verbatim: true });
  }
  return { type: 'context', elements };
}

/** The Block Kit message for an incoming webhook. */
export function slackMessage(alert: Alert): object {
  const { load, change } = alert;
  const objects = ['needs_review', 'rewritten'].flatMap((action) =>
    (change?.objects ?? []).filter((object) => object.action === action),
  );
  const rejected = (load?.rejected ?? [])
    .slice(0, 5)
    .map(({ row, line, reason }) => `${lineAndRow(row, { line })}: ${reason}`);
  const commands = commandLines(alertCommands(alert));
  const next = { ...markup(['*Next*', ...commands].join('\n')), ...(alert.buttons && { block_id: UNDECIDED }) };
  const blocks: Block[] = [
    { type: 'header', text: literal(escaped(alertTitle(alert), HEADER)) },
    { type: 'section', text: literal(escaped(lead(alert), SECTION / 2)) },
    ...ownerLine(alert),
    ...otherFiles(alert),
    ...list('What changed', riskiestFirst(alertDrift(alert)).map(withEvidence)),
    ...list('What is unusual', load ? anomalyMessages(load) : []),
    ...(change ? list(actionsHeading(change), change.actions) : []),
    ...list(
      change?.status === 'pending' ? 'Downstream, if approved' : 'Downstream',
      objects.map((object) => objectLine(object, change?.status ?? 'applied')),
    ),
    ...list('dbt models', (change?.dbt?.models ?? []).map(modelLine)),
    ...list('Hazards', change?.hazards ?? []),
    ...list('First rejected rows', rejected),
    ...list('Warnings', load?.warnings ?? []),
    ...buttonBlocks(alert.buttons),
    ...(commands.length > 0 ? [next] : []),
    footer(alert),
  ];
  return { ...fallback(alertSummary(alert)), blocks };
}
