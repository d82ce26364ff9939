// A sender is told by the values that a file's path gives to the columns of its feed's `scope`.

/** By column, in lower case and in order. */
export type Sender = Record<string, string>;

/** The same for the same sender, and '' for none. */
export function senderKey(sender: Sender = {}): string {
  return Object.keys(sender).length > 0 ? JSON.stringify(sender) : '';
}

/** Whether two files can be about the same rows. One with no sender can be about any. */
export function overlaps(one: Sender = {}, other: Sender = {}): boolean {
  return Object.entries(one).every(([name, value]) => !Object.hasOwn(other, name) || other[name] === value);
}

/** As people read it: `partner=acme, region=eu`. */
export function senderLabel(sender: Sender = {}): string {
  return Object.entries(sender)
    .map(([name, value]) => `${name}=${value}`)
    .join(', ');
}
