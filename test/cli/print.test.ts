import stringWidth from 'string-width';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { changeDetail, changesTable } from '../../src/hosts/cli/print/changes.ts';
import { loadDetail, loadLine, loadSummary, loadsTable } from '../../src/hosts/cli/print/loads.ts';
import { progress } from '../../src/hosts/cli/print/progress.ts';
import { resultTable, table } from '../../src/hosts/cli/print/table.ts';
import { plain } from '../../src/hosts/cli/print/text.ts';
import { aChange, aLoad } from '../support/records.ts';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

const retyped = [{ kind: 'retyped', column: 'AMOUNT', from: 'decimal(18,4)', to: 'text' }];
const reason = 'AMOUNT is a decimal, but 412 of 980 values are not (row 7: "12 EUR").';
const held = aLoad({ status: 'held', rowsLoaded: 0, changeId: 'c_8f2k', reason, drift: retyped });
const partial = aLoad({
  rowsLoaded: 1977,
  rowsRejected: 3,
  warnings: ['Slack did not get the alert: HTTP 404 no_service.'],
  steps: [
    { name: 'InspectFile', startedAt: '', milliseconds: 12 },
    { name: 'CopyIntoStage', startedAt: '', milliseconds: 2400, error: 'Transient' },
  ],
  leftOut: [{ reason: 'total', count: 1, examples: [{ line: 1982, text: 'Total,,99' }] }],
  rejected: [{ row: 7, reason: 'QTY is not an integer', raw: '7,rope,many' }],
});
const pending = aChange({
  status: 'pending',
  reason: 'QTY looks renamed.',
  drift: [...aChange().drift, { kind: 'renamed', column: 'QTY', from: 'qty', to: 'units', evidence: ['same place'] }],
  hazards: ['D_SUM refreshes in full.'],
  objects: [
    {
      name: 'V',
      action: 'rewritten',
      engine: 'rules',
      before: 'select\n  id\nfrom t',
      after: 'select\n  id, coupon\nfrom t',
    },
    { name: 'P', action: 'needs_review', reason: 'It pivots.', before: 'select 1' },
  ],
});

describe('loads', () => {
  test('a clean load is one line', () => {
    expect(loadLine(aLoad())).toMatchInlineSnapshot(`"✓ orders/2031-05-09.csv loaded 1,980 rows into ORDERS"`);
  });

  test('a held file gives its reason and the commands, with the flags', () => {
    expect(loadLine(held, ' --target snowflake')).toMatchInlineSnapshot(`
      "! orders/2031-05-09.csv is held: AMOUNT is a decimal, but 412 of 980 values are not (row 7: "12 EUR").
        ~ retyped AMOUNT: decimal(18,4) → text
        See the plan:      driftline changes c_8f2k --target snowflake
        Make it text:      driftline approve c_8f2k --target snowflake
        Decline the file:  driftline reject c_8f2k --target snowflake
        Tell the sender:   driftline report l_3h9x --target snowflake"
    `);
  });

  test('a failed file gives its error', () => {
    expect(loadLine(aLoad({ status: 'failed', error: 'The file has no rows.' }))).toMatchInlineSnapshot(`
      "✗ orders/2031-05-09.csv failed: The file has no rows.
        See the steps:  driftline runs l_3h9x"
    `);
  });

  test('a long drift is cut in the line and whole in the detail', () => {
    const load = aLoad({ drift: Array.from({ length: 500 }, (_, i) => ({ kind: 'added', column: `C${i}` })) });
    expect(loadLine(load)).toMatch(/added C11\n {2}… and 488 more$/);
    expect(loadDetail(load)).toContain('added C499');
  });

  test('the summary counts files and rows', () => {
    expect(loadSummary([aLoad(), partial, held, aLoad({ status: 'duplicate' })])).toMatchInlineSnapshot(
      `"4 files: 2 loaded, 1 held, 1 duplicate. 3,957 rows loaded, 3 rejected."`,
    );
  });

  test('the list shows drift and a missed alert', () => {
    expect(loadsTable([held, partial])).toMatchInlineSnapshot(`
      "LOAD    FINISHED (UTC)    FILE                   STATUS   ROWS  NOTE
      ──────  ────────────────  ─────────────────────  ──────  ─────  ────────────────────────────────────────────────────────────
      l_3h9x  2031-05-09 06:00  orders/2031-05-09.csv  held           retyped AMOUNT
      l_3h9x  2031-05-09 06:00  orders/2031-05-09.csv  loaded  1,977  3 rejected; Slack did not get the alert: HTTP 404 no_service"
    `);
  });

  test('the detail shows steps, lines left out and rejected rows', () => {
    expect(loadDetail(partial)).toMatchInlineSnapshot(`
      "✓ orders/2031-05-09.csv loaded 1,977 rows into ORDERS, and rejected 3

        Load       l_3h9x
        Feed       orders
        Table      ORDERS
        Rows       1,980 read, 1,977 loaded, 3 rejected
        Arrived    2031-05-09 06:00:01 UTC
        Finished   2031-05-09 06:00:04 UTC
        Execution  orders-2031-05-09

      Warnings
        Slack did not get the alert: HTTP 404 no_service.

      Steps
        InspectFile       12 ms
        CopyIntoStage     2.4 s  Transient

      Lines left out
        total: 1 line
          line 1,982: Total,,99

      Rejected rows
        row 7: QTY is not an integer
          7,rope,many
        … and 2 more, in DRIFTLINE.REJECTED

      Next
        Tell the sender:  driftline report l_3h9x"
    `);
  });
});

describe('changes', () => {
  test('the list sums each one up', () => {
    expect(changesTable([pending, aChange({ status: 'rolled_back' })])).toMatchInlineSnapshot(`
      "CHANGE  FOUND (UTC)       TABLE   STATUS       DRIFT
      ──────  ────────────────  ──────  ───────────  ───────────────────────────────────────────────────────────
      c_8f2k  2031-05-09 06:00  ORDERS  held         renamed QTY, added COUPON; 1 to review, 1 will be rewritten
      c_8f2k  2031-05-09 06:00  ORDERS  rolled back  added COUPON"
    `);
  });

  test('a pending one shows its evidence, its diffs and every way to decide', () => {
    expect(changeDetail(pending)).toMatchInlineSnapshot(`
      "Change c_8f2k to ORDERS: held
      Found in the feed orders 2031-05-09 06:00:03 UTC

      Why
        QTY looks renamed.

      Drift
        ~ renamed QTY: "qty" → "units"
            same place
        + added COUPON as text

      Approval would
        Add COUPON as text.

      Hazards
        D_SUM refreshes in full.

      Downstream, if approved
        V: will be rewritten by the rules
            select
          -   id
          +   id, coupon
            from t
        P: needs a look. It pivots.

      Next
        Accept the rename:         driftline approve c_8f2k
        Keep the columns apart:    driftline approve c_8f2k --no-rename
        Use your own SQL:          driftline approve c_8f2k --ddl OBJECT=FILE
        Leave an object as it is:  driftline approve c_8f2k --skip OBJECT
        Decline the file:          driftline reject c_8f2k"
    `);
  });

  test('a decided one offers no approval', () => {
    expect(changeDetail({ ...pending, status: 'rejected' })).not.toContain('driftline');
  });
});

describe('tables', () => {
  test('numbers align right, wide characters line up, and NULL differs from the text NULL', () => {
    const columns = [
      { name: 'CITY', type: 'text' },
      { name: 'N', type: 'integer' },
      { name: 'OK', type: 'boolean' },
    ];
    const rows = [
      ['東京', '5', true],
      ['NULL', '12000', false],
      [null, null, null],
    ];
    expect(resultTable({ columns, rows })).toMatchInlineSnapshot(`
      "CITY        N  OK
      ──────  ─────  ─────
      東京        5  true
      "NULL"  12000  false
      NULL     NULL  NULL
      3 rows"
    `);
  });

  test('text is cut to fit the terminal, and numbers never are', () => {
    const lines = table(
      [{ title: 'A' }, { title: 'N', align: 'right' }],
      [['東京'.repeat(30), '1'.repeat(20)]],
      41,
    ).split('\n');
    expect(Math.max(...lines.map((line) => stringWidth(line)))).toBeLessThanOrEqual(41);
    expect(lines[2]).toMatch(/^東京.*… +1{20}$/);
  });

  test('a path is cut at its start', () => {
    expect(table([{ title: 'FILE', keep: 'end' }], [['orders/2031/05/09.csv']], 13)).toMatch(/\n…31\/05\/09.csv$/);
  });

  test('columns that cannot fit side by side are printed down the page', () => {
    const rows = [['a'.repeat(15), 'b'.repeat(15)]];
    expect(table([{ title: 'A' }, { title: 'BB' }], rows, 20)).toBe(`A   ${rows[0][0]}\nBB  ${rows[0][1]}`);
  });

  test('piped output is never cut', () => {
    expect(table([{ title: 'A' }], [['x'.repeat(5000)]])).toContain('x'.repeat(5000));
  });
});

describe('the terminal', () => {
  const hostile = 'a\u001b[2J\u009b\u0007\r\u202eb';

  test('control characters and bidi overrides are spelled out, and other text is left alone', () => {
    expect(plain(hostile)).toBe('a\\u001b[2J\\u009b\\u0007\\r\\u202eb');
    expect(plain('Größe 東京 👩‍🔧')).toBe('Größe 東京 👩‍🔧');
  });

  test('no field of a record reaches it raw', () => {
    const fixed = new Set(['status', 'kind', 'action', 'engine']);
    const spoil = (record) =>
      JSON.parse(JSON.stringify(record), (key, value) =>
        typeof value === 'string' && !fixed.has(key) ? hostile + value : value,
      );
    const [loads, change] = [[held, partial].map(spoil), spoil(pending)];
    const pages = [
      ...loads.flatMap((load) => [loadLine(load), loadDetail(load)]),
      loadsTable(loads),
      changesTable([change]),
      changeDetail(change),
      resultTable({ columns: [{ name: hostile, type: 'text' }], rows: [[hostile]] }),
    ];
    for (const page of pages) expect(page.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
  });

  test('gets colour unless NO_COLOR is set, and a pipe gets none', () => {
    const { isTTY } = process.stdout;
    onTestFinished(() => {
      process.stdout.isTTY = isTTY;
    });
    vi.stubEnv('TERM', 'xterm').stubEnv('NO_COLOR', '').stubEnv('CI', 'true');
    expect(changeDetail(pending)).not.toContain('\u001b');
    process.stdout.isTTY = true;
    expect(changeDetail(pending)).toContain('\u001b[32m+   id, coupon');
    vi.stubEnv('NO_COLOR', '1');
    expect(changeDetail(pending)).not.toContain('\u001b');
  });

  test.each([
    [true, 2000, true],
    [true, 300, false],
    [false, 2000, false],
  ])('progress on a terminal (%s) after %i ms is shown: %s', (isTTY, elapsed, shown) => {
    vi.useFakeTimers();
    vi.stubEnv('TERM', 'xterm').stubEnv('NO_COLOR', '1');
    const writes = [];
    const line = progress({ isTTY, columns: 30, write: (text) => writes.push(text) });
    line.update(`orders/${'x'.repeat(80)}.csv`);
    vi.advanceTimersByTime(elapsed);
    line.clear();
    vi.advanceTimersByTime(1000);
    expect(writes.slice(-2)).toEqual(shown ? ['\r\u001b[2K⠋ orders/xxxxxxxxxxxxx… 2.0 s', '\r\u001b[2K'] : []);
  });
});

test('says what a load did to rows that were there', () => {
  const load = { ...aLoad(), rowsInserted: 80, rowsUpdated: 0, rowsDeleted: 2, rowsUnchanged: 1900 };
  expect(loadLine(load)).toContain('into ORDERS (80 inserted, 2 deleted, 1,900 unchanged)');
});
