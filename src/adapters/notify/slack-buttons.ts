// The buttons under a held change, and what takes their place.

import { randomUUID } from 'node:crypto';
import type { Button, Press } from '../../model/press.ts';
import { type Block, escaped, fallback, literal } from './slack-text.ts';

/** Slack allows this much in a confirmation's text. */
const CONFIRMATION = 300;
const REST = '\n… and the rest of the plan in the message.';
const OUTCOME = 1500;
const HEADER = 150;

/** The start of the id of each block that a decision makes out of date. */
export const UNDECIDED = 'undecided';

function confirmation(plan: string[]): string {
  const lines = plan.map((line) => escaped(line, CONFIRMATION + 1));
  if (lines.join('\n').length <= CONFIRMATION) return lines.join('\n');
  const room = CONFIRMATION - REST.length;
  const fitting = lines.filter((_, at) => lines.slice(0, at + 1).join('\n').length <= room);
  return (fitting.join('\n') || escaped(plan[0] ?? '', room)) + REST;
}

export function buttonBlocks(buttons: Button[] = []): Block[] {
  const elements = buttons.map(({ label, plan, offer }, at) => {
    const style = offer.choice === 'decline' ? 'danger' : at === 0 ? 'primary' : undefined;
    const confirm = {
      title: literal(`${label}?`),
      text: literal(confirmation(plan)),
      confirm: literal(label),
      deny: literal('Cancel'),
      style,
    };
    return {
      type: 'button',
      action_id: offer.choice,
      text: literal(label),
      style,
      value: JSON.stringify(offer),
      confirm,
    };
  });
  // Each set of buttons can be pressed once, and a message that is planned again gets another set.
  return elements.length > 0 ? [{ type: 'actions', block_id: `${UNDECIDED} ${randomUUID()}`, elements }] : [];
}

/** The pressed message, with `outcome` in place of its commands and buttons. */
export function decidedMessage({ blocks, offer }: Press, outcome: string): object {
  const isUndecided = ({ block_id }: Press['blocks'][number]): boolean => block_id?.startsWith(UNDECIDED) ?? false;
  const heading = {
    type: 'header',
    text: literal(
      escaped(`${offer.environment ? `[${offer.environment}] ` : ''}${offer.table}: a hold was answered`, HEADER),
    ),
  };
  const kept: object[] = blocks.flatMap((block) =>
    isUndecided(block) ? [] : block.type === 'header' ? heading : block,
  );
  const place = blocks.some(isUndecided) ? blocks.findIndex(isUndecided) : kept.length;
  kept.splice(place, 0, { type: 'section', text: literal(escaped(outcome, OUTCOME)) });
  return { ...fallback(outcome), blocks: kept, replace_original: true };
}

/** Only the person who pressed sees it, and the message stays as it is. */
export function refusalMessage(reason: string): object {
  return { ...fallback(reason), response_type: 'ephemeral', replace_original: false };
}
