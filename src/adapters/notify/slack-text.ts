import { shorten, visible } from '../../model/text.ts';

export type Text =
  { type: 'plain_text'; text: string; emoji: false } | { type: 'mrkdwn'; text: string; verbatim: true };
export type Block = { block_id?: string } & (
  | { type: 'header' | 'section'; text: Text }
  | { type: 'context'; elements: Text[] }
  | { type: 'actions'; elements: object[] }
);

export function entities(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** Slack counts the entities, so the cut comes after escaping, and must not split one. */
export function escaped(text: string, length: number): string {
  return shorten(entities(visible(text)), length).replace(/&[a-z]*…$/, '…');
}

// Anything that a sender may have written goes into plain_text, where Slack reads no markup, mention or link.
export function literal(text: string): Text {
  return { type: 'plain_text', text, emoji: false };
}

/** A message's own text cannot be plain_text, so markup is turned off and a zero-width space breaks mentions and addresses. */
export function fallback(summary: string): object {
  const text = escaped(summary, 400).replace(/[@#.:](?=\S)/g, '$&\u200b');
  return { text, mrkdwn: false, parse: 'none', unfurl_links: false, unfurl_media: false };
}
