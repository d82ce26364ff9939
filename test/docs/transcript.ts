const ID = /\b[lc]_[a-z0-9]{12}\b/g;
const TIME = /\d{4}-\d\d-\d\d \d\d:\d\d/g;

/** The commands of a `console` block, each with the output that the page shows. */
export function stepsOf(block) {
  return block
    .split(/^\$ /m)
    .slice(1)
    .map((step) => ({ command: step.slice(0, step.indexOf('\n')), shown: step.slice(step.indexOf('\n') + 1) }));
}

/**
 * Whether the output is what the page shows. A line `…` stands for any lines, and a time for any time. The first
 * sight of an id in the page ties it to the real one in `ids`, and it must then be that one everywhere.
 */
export function agrees(shown, output, ids) {
  const fresh = [];
  const lineOf = (line) =>
    line
      .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
      .replace(TIME, () => TIME.source)
      .replace(ID, (id) => {
        if (ids.has(id)) return ids.get(id);
        return fresh.includes(id) ? `\\k<${id}>` : fresh.push(id) && `(?<${id}>${id[0]}_[a-z0-9]{12})`;
      });
  const lines = shown.split('\n').slice(0, -1);
  const pattern = lines.map((line) => (line === '…' ? '(?:.*\\n)*?' : `${lineOf(line)}\\n`)).join('');
  const found = new RegExp(`^${pattern}$`).exec(output);
  for (const [id, real] of Object.entries(found?.groups ?? {})) ids.set(id, real);
  return found !== null;
}

export const withRealIds = (command, ids) => command.replace(ID, (id) => ids.get(id) ?? id);
