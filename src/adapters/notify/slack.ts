import type { Drift } from '../../model/columns.ts';
import type { Alert } from '../../model/ports/notifier.ts';
import { grouped, shorten, visible } from '../../model/text.ts';
import { driftLine, riskiestFirst } from '../../wording/drift.ts';
import { actionsHeading, anomalyMessages, modelLine, objectLine, outcome } from '../../wording/records.ts';
import { alertCommands, alertDrift, alertSummary, alertTitle } from './alert-text.ts';

type Text = { type: 'plain_text'; text: string; emoji: false } | { type: 'mrkdwn'; text: string; verbatim: true };
type Block = { type: 'header' | 'section'; text: Text } | { type: 'context'; elements: Text[] };

// Slack allows 150 characters in a header and 3,000 in a section. The lists stop well short, to stay readable.
const HEADER = 150;
const SECTION = 3000;
const LIST = 1400;
const LINE = 400;
const LINES = 15;

function entities(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** Slack counts the entities, so the cut comes after escaping, and must not split one. */
function escaped(text: string, length: number): string {
  return shorten(entities(visible(text)), length).replace(/&[a-z]*…$/, '…');
}

// Anything that a sender may have written goes into plain_text, where Slack reads no markup, mention or link.
function literal(text: string): Text {
  return { type: 'plain_text', text, emoji: false };
}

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

function otherFiles({ others }: Alert): Block[] {
  const lines =
    others?.loads.map((load) => [`${shorten(load.file, 150)} ${outcome(load)}`, ...anomalyMessages(load)].join('. ')) ??
    [];
  const rest = (others?.count ?? 0) - lines.length;
  return list('Other files', rest > 0 ? [...lines, `and ${grouped(rest)} more`] : lines);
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
  const rejected = (load?.rejected ?? []).slice(0, 5).map(({ row, reason }) => `row ${grouped(row)}: ${reason}`);
  const commands = alertCommands(alert).map(({ purpose, command }) => `${purpose}: \`${escaped(command, LINE)}\``);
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
    ...(commands.length > 0 ? [markup(['*Next*', ...commands].join('\n'))] : []),
    footer(alert),
  ];
  // The fallback cannot be plain_text, so markup is turned off and a zero-width space breaks mentions and addresses.
  const fallback = escaped(alertSummary(alert), LINE).replace(/[@#.:](?=\S)/g, '$&\u200b');
  return { text: fallback, mrkdwn: false, parse: 'none', unfurl_links: false, unfurl_media: false, blocks };
}
