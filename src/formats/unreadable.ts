/** Stands for bytes that could not be read. It is a noncharacter, so a sender's own U+FFFD stays a value. */
export const UNREADABLE = '\uffff';

/** Text that a warehouse can store. */
export function readable(text: string): string {
  return text.replaceAll(UNREADABLE, '\ufffd').replaceAll('\0', '\u2400');
}
