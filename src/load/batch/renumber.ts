const RECORD = /[^"\n]*(?:"[^"]*"[^"\n]*)*\n/y;

/** The cleaning stream's lines with `offset` added to each row's number. Latin-1 passes every other byte through. */
export async function* renumbered(body: AsyncIterable<Buffer>, offset: number): AsyncGenerator<Buffer> {
  let rest = '';
  for await (const chunk of body) {
    const text = rest + chunk.toString('latin1');
    let lines = '';
    let start = 0;
    for (RECORD.lastIndex = 0; RECORD.test(text); start = RECORD.lastIndex) {
      const comma = text.indexOf(',', start);
      lines += offset + Number(text.slice(start, comma)) + text.slice(comma, RECORD.lastIndex);
    }
    rest = text.slice(start);
    yield Buffer.from(lines, 'latin1');
  }
}
