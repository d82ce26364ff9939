import { SaxesParser } from 'saxes';
import { BadFile } from '../../model/errors.ts';
import { MAX_DEPTH, MAX_ROW_BYTES, tooDeep } from '../limits.ts';
import type { Member } from '../zip.ts';

export type Attributes = Record<string, string | undefined>;

/** Names come without their namespace prefix. */
export interface Listener {
  open?(name: string, attributes: Attributes, parent: string | undefined): void;
  close?(name: string): void;
  /** Text that stands directly in the element `name`, perhaps in several pieces. */
  text?(text: string, name: string | undefined, parent: string | undefined): void;
}

/** The parts that list sheets and styles are read whole. */
const MAX_LIST_BYTES = 64 * 2 ** 20;

export function valueTooLong(): BadFile {
  return new BadFile('A cell of the workbook is longer than the limit of 16 MB. Have it sent as a file of its own.');
}

/** Parses a part of a workbook, and pauses after each piece. Entities that a DOCTYPE declares are never expanded. */
export async function* parsing(part: Member, listener: Listener): AsyncGenerator<void> {
  const parser = new SaxesParser({ position: false, xmlns: false });
  const names: string[] = [];
  let sinceTag = 0;
  parser.on('opentag', (tag) => {
    const name = tag.name.includes(':') ? tag.name.slice(tag.name.indexOf(':') + 1) : tag.name;
    listener.open?.(name, tag.attributes, names[names.length - 1]);
    if (names.push(name) > MAX_DEPTH) throw tooDeep();
    sinceTag = 0;
  });
  parser.on('closetag', () => {
    const name = names.pop();
    listener.close?.(name ?? '');
  });
  const onText = (text: string): void => listener.text?.(text, names[names.length - 1], names[names.length - 2]);
  parser.on('text', onText);
  parser.on('cdata', onText);

  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (const chunk of await part.stream()) {
    const encoding = { 255: 'utf-16le', 254: 'utf-16be' }[chunk[0] as number] ?? 'utf-8';
    decoder ??= new TextDecoder(encoding, { fatal: true });
    sinceTag += chunk.length;
    if (sinceTag > MAX_ROW_BYTES) throw valueTooLong();
    parser.write(decoder.decode(chunk, { stream: true }));
    yield;
  }
  parser.close();
}

export async function parseList(part: Member, open: NonNullable<Listener['open']>): Promise<void> {
  if (part.size > MAX_LIST_BYTES) {
    throw new BadFile(
      "The workbook's list of sheets or styles is larger than the limit of 64 MB. Have the sheet copied to a new workbook.",
    );
  }
  for await (const _ of parsing(part, { open }));
}

/** Excel writes a character that XML does not allow as `_x000D_`. */
export function unescaped(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}
