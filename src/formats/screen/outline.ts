const ADDRESS = /^"? *[^\s@]+@[^\s@]+\.[^\s@]+ *"?$/;
const LONG_NUMBER = /(\d\D{0,2}){7}/;

/** How a value is written, if that sets it apart: an e-mail address, or a long number such as `999-99-9999`. */
export function outlineOf(field = ''): string | undefined {
  if (field.length > 100) return undefined;
  if (ADDRESS.test(field)) return '@';
  return LONG_NUMBER.test(field) ? field.replace(/[" ]/g, '').replace(/\d/g, '9').replace(/\p{L}/gu, 'a') : undefined;
}

/** Whether a header is rather a value: an address, or a long number that is no date, as a wide table's headers may be. */
export function looksPersonal(header: string): boolean {
  const outline = outlineOf(header) ?? '';
  return outline === '@' || (!outline.includes('a') && outline.split('9').length > 9);
}
