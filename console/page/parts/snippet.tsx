import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { visible } from '../format.ts';
import { Button } from './layout.tsx';

/** SQL or YAML to read and copy. */
export function Snippet({ label, text }: { label: string; text: string }): VNode {
  const [copied, setCopied] = useState(false);
  const copy = async (): Promise<void> => {
    await navigator.clipboard.writeText(text);
    setCopied(true);
    setTimeout(() => setCopied(false), 2000);
  };
  return (
    <div class="snippet">
      <pre>
        <code>{text.trimEnd().replace(/[^\r\n\t]+/g, visible)}</code>
      </pre>
      <Button kind="plain" label={`Copy ${label}`} onClick={copy}>
        {copied ? 'Copied' : 'Copy'}
      </Button>
    </div>
  );
}

export function Definition({ name, text }: { name: string; text: string }): VNode {
  if (text === '') return <p class="padded muted">Your role may not see its definition.</p>;
  return <Snippet label={`the SQL of ${visible(name)}`} text={text} />;
}
