import type { CsvRecord } from '../record.ts';
import { compare, filled, hasText, isTyped, type Shape } from '../shapes.ts';

/** How the clients of Oracle, PostgreSQL, MySQL, SQL Server, Db2 and others, and the scripts around them, report a fault. */
const FAULT = new RegExp(
  [
    '(ORA|TNS|PLS)-\\d{5}:|SP2-\\d{4}:|SQL\\d{4,5}[NC]\\s|SQLSTATE[[=]|DB::\\w*Exception|\\d{6} \\([\\dA-Z]{5}\\): ',
    'ERROR \\d+ \\([\\dA-Z]{5}\\)|ERROR at line \\d|(ERROR|FATAL|PANIC):( |$)|Msg \\d+, Level \\d+|HResult 0x',
    '(psql|mysql|mysqldump|pg_dump|Sqlcmd|sqlite3): |^(Runtime |SQL )?Error( \\[\\w+\\]| near line \\d+)?: (?!0\\b|[Nn]one)',
    'server closed the connection unexpectedly|connection to server was lost|SSL SYSCALL error|TCP Provider: ',
    'Lost connection to \\w+ server|MySQL server has gone away|Communication link failure|[Tt]imeout expired',
    'Traceback \\(most recent call last\\)|Exception in thread |\\b([a-z]\\w*\\.)+\\w*(Exception|Error): |Fatal error(</b>)?: ',
  ].join('|'),
);

/** Words that mean a fault only in a line that cannot be a row. */
const TROUBLE = new RegExp(
  '^\\W*((error|fatal|failure|exception)("?\\s*[:=-]\\s*(?!0\\b|none\\b)\\S| \\d{3})|(ORA|TNS)-\\d{5}|html\\b|!doctype html|' +
    '(the )?(query|connection|export|request|statement|execution|operation)\\b[\\w ]{0,30}(interrupted|aborted|timed out|failed|cancell?ed|terminated|lost|reset))',
  'i',
);
/** So loose that it counts only as a line's one value, in a table of several columns. */
const NONE_OF_THEM = /^\W*(sorry,? )?no( \p{L}+){1,3} (found|available|returned|today|yet|were|to|for|in|during)\b/iu;

const NOTHING = new RegExp(
  '^[\\s*=<[(#-]*((there (are|is|were) )?no (matching |new )?(data|rows?|records?|results?|entries|items|transactions|activity)' +
    '( (was|were|is|are))?( (found|available|returned|selected|exists?|matche[sd]|to|for|in)\\b.{0,80})?|' +
    '(the |your )?(query|report|search) (returned|produced|has|contains) no \\w+|nothing (found|to \\w+)|empty (result )?set.{0,20}|' +
    'keine (daten|datensätze|ergebnisse|einträge|umsätze)( \\p{L}+)?|aucune? (donnée|résultat|enregistrement|ligne)s?( \\p{L}+)?|' +
    '(no hay|no se encontraron|sin) (datos|registros|resultados)|nessun (dato|risultato|record)( \\p{L}+)?|' +
    'geen (gegevens|resultaten)( \\p{L}+)?|nenhum (dado|registro|resultado)( \\p{L}+)?|нет данных|brak danych|' +
    '(該当する)?データ[がは]ありません|暂无数据)[\\s*=>\\]).!。-]*$',
  'iu',
);

/** The words that mark a line as an error message. The rest may quote a row, and with it a protected value. */
export function faultCode({ text }: Pick<CsvRecord, 'text'>): string {
  return (FAULT.exec(text) ?? TROUBLE.exec(text))?.[0].trim() ?? '';
}

/** Whether a line is what an export writes in place of rows. */
export function saysNoRows(record: CsvRecord, width = 1): boolean {
  const [first = '', ...others] = filled(record);
  if (width > 1 && others.length === 0 && NONE_OF_THEM.test(first)) return true;
  return [first, ...others].every((cell) => NOTHING.test(cell));
}

/**
 * The line among a file's last records on which a program's error message starts. In a table of error messages, one
 * more is a row.
 */
export function closingFault(records: CsvRecord[], shapes: Shape[]): CsvRecord | undefined {
  const isRow = ({ fields, text }: CsvRecord): boolean => {
    const { alike, unlike } = compare(fields, shapes);
    if (fields.length < shapes.length || unlike > 0 || !fields.some(hasText)) return false;
    // Prose puts a space after its commas.
    const isSplit = fields.every(hasText) && fields.slice(1).some((cell) => !cell.startsWith(' '));
    if (FAULT.exec(text)?.index === 0) return alike > 0 || isSplit;
    return alike > 0 || (!shapes.some(isTyped) && fields.filter(hasText).length >= Math.min(2, shapes.length));
  };
  const end = records.findLastIndex(isRow) + 1;
  const isNoRow = ({ fields }: CsvRecord): boolean =>
    fields.length < shapes.length || compare(fields, shapes).unlike > 0;
  const fault = records
    .slice(end)
    .find((record) => FAULT.test(record.text) || (TROUBLE.test(record.text) && isNoRow(record)));
  if (!fault) return undefined;
  const startsAlike = records.slice(0, end).some(({ text }) => FAULT.test(text));
  const mayBeRow = fault.fields.length === shapes.length && compare(fault.fields, shapes).unlike === 0;
  // Where every line is one, there are no rows for it to have cut off.
  const onlyFaults = end === 0 && records.filter(({ text }) => FAULT.test(text)).length > 2;
  return mayBeRow && (startsAlike || onlyFaults) ? undefined : fault;
}
