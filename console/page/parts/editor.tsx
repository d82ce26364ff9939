import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { SQLDialect, StandardSQL } from '@codemirror/lang-sql';
import { syntaxHighlighting } from '@codemirror/language';
import { MergeView, unifiedMergeView } from '@codemirror/merge';
import { EditorState, type Extension } from '@codemirror/state';
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useNarrow } from '../narrow.ts';

interface EditorProps {
  before: string;
  after: string;
  titles: [before: string, after: string];
  /** Without it, the new side cannot be edited. */
  onEdit?(text: string): void;
  onCheck(): void;
}

const SNOWFLAKE = SQLDialect.define({
  ...StandardSQL.spec,
  doubleDollarQuotedStrings: true,
  slashComments: true,
  backslashEscapes: true,
  keywords: `all and any as asc between by case cast comment copy create cross current desc distinct dynamic else end
    except exclude exists false following from full grants group having ilike in inner intersect interval is join lateral
    left like limit materialized minus natural not null on or order outer over partition pivot preceding qualify range
    recursive rename replace right rows secure select table target_lag then true unbounded union unpivot using values view
    warehouse when where with within`.replace(/\s+/g, ' '),
  types:
    'boolean date decimal double float int integer number string text time timestamp timestamp_ntz timestamp_tz varchar variant',
});

/** Left to itself, Chrome types over a selection with an inline style, which the page's policy forbids. */
const typeOverSelection = EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    const { state } = view;
    if (inputType !== 'insertText' || data === null || state.readOnly || state.selection.main.empty) return false;
    view.dispatch(state.replaceSelection(data), { userEvent: 'input.type', scrollIntoView: true });
    return true;
  },
});

function basics(label: string): Extension {
  return [
    EditorView.cspNonce.of(document.querySelector<HTMLScriptElement>('script[nonce]')?.nonce ?? ''),
    EditorView.contentAttributes.of({ 'aria-label': label, tabindex: '0' }),
    EditorView.lineWrapping,
    lineNumbers(),
    highlightSpecialChars(),
    SNOWFLAKE.language,
    syntaxHighlighting(classHighlighter),
  ];
}

/** The editor keeps only `\n`, so a text is compared with it in that form. */
function asHeld(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}

/** Old and new side by side, or on a narrow screen one above the other. Tab is left to move the focus. */
export function Editor(props: EditorProps): VNode {
  const { before, after, titles, onEdit } = props;
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView | undefined>(undefined);
  const latest = useRef(props);
  latest.current = props;
  const isNarrow = useNarrow();

  useLayoutEffect(() => {
    const parent = host.current as HTMLElement;
    const check = (): boolean => {
      latest.current.onCheck();
      return true;
    };
    const extensions = [
      basics('New definition'),
      EditorState.readOnly.of(!onEdit),
      history(),
      typeOverSelection,
      keymap.of([{ key: 'Mod-Enter', run: check }, ...defaultKeymap, ...historyKeymap]),
      EditorView.updateListener.of(({ docChanged, transactions, state }) => {
        if (docChanged && !transactions.some((one) => one.isUserEvent('outside')))
          latest.current.onEdit?.(state.doc.toString());
      }),
    ];
    // Left alone, the two sides can stay out of line after long lines have wrapped.
    const realign = EditorView.updateListener.of(({ heightChanged }) => {
      if (heightChanged && view instanceof MergeView) view.reconfigure({});
    });
    const view: EditorView | MergeView = isNarrow
      ? new EditorView({
          parent,
          doc: after,
          extensions: [extensions, unifiedMergeView({ original: before, mergeControls: false })],
        })
      : new MergeView({
          parent,
          a: { doc: before, extensions: [basics('Old definition'), EditorState.readOnly.of(true), realign] },
          b: { doc: after, extensions: [extensions, realign] },
        });
    editor.current = view instanceof MergeView ? view.b : view;
    return () => view.destroy();
  }, [before, isNarrow, !onEdit]);

  useLayoutEffect(() => {
    const view = editor.current;
    if (!view || view.state.doc.toString() === asHeld(after)) return;
    view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: after }, userEvent: 'outside' });
  }, [after]);

  return (
    <div class="editor">
      <div class="sides">
        {!isNarrow && <span>{titles[0]}</span>}
        <span>{titles[1]}</span>
      </div>
      <div ref={host} />
    </div>
  );
}
