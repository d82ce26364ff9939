import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { Icon, type IconName } from './icon.tsx';
import type { Tone } from './status.tsx';

interface Parent {
  children?: ComponentChildren;
}

interface HeadingProps extends Parent {
  title: string;
  /** The list that this view is one of. */
  within?: { title: string; href: string; as: string };
  status?: VNode;
  facts?: [name: string, value: ComponentChildren][];
}

/** A view's title, with its buttons as children. */
export function Heading({ title, within, status, facts, children }: HeadingProps): VNode {
  useEffect(() => {
    document.title = `${title} · Driftline`;
  }, [title]);
  return (
    <div class="heading">
      {within && (
        <p class="crumbs">
          <a href={within.href}>{within.title}</a>
          <Icon name="right" />
          <span class="clip">{within.as}</span>
        </p>
      )}
      <div class="title">
        <h1>{title}</h1>
        {status}
        {children && <div class="buttons">{children}</div>}
      </div>
      {facts && (
        <dl class="facts">
          {facts
            .filter(([, value]) => value)
            .map(([name, value]) => (
              <div key={name}>
                <dt>{name}</dt>
                <dd>{value}</dd>
              </div>
            ))}
        </dl>
      )}
    </div>
  );
}

export function Section({ title, aside, children }: Parent & { title: string; aside?: ComponentChildren }): VNode {
  return (
    <section class="section" aria-label={title}>
      <div class="section-head">
        <h2>{title}</h2>
        {aside && <div class="aside">{aside}</div>}
      </div>
      {children}
    </section>
  );
}

export function Empty({ title, children }: Parent & { title: string }): VNode {
  return (
    <div class="card empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export const TONE_ICONS: Record<Tone, IconName> = {
  good: 'done',
  warn: 'warning',
  bad: 'failed',
  info: 'info',
  quiet: 'info',
};

export function Notice({
  tone,
  title,
  action,
  children,
}: Parent & { tone: Tone; title: string; action?: VNode }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon name={TONE_ICONS[tone]} />
      <div class="words">
        <strong>{title}</strong>
        {children && <div class="prose">{children}</div>}
      </div>
      {action}
    </div>
  );
}

export function Lines({ of }: { of: string[] }): VNode {
  if (of.length === 1) return <p>{of[0]}</p>;
  return (
    <ul class="lines">
      {of.map((line) => (
        <li key={line}>{line}</li>
      ))}
    </ul>
  );
}

interface ButtonProps extends Parent {
  onClick(): void;
  kind?: 'primary' | 'danger' | 'plain';
  disabled?: boolean;
  busy?: boolean;
  label?: string;
  expanded?: boolean;
}

/** Not `disabled` in the DOM's sense, which would drop the keyboard's focus in the middle of the work. */
export function Button({ onClick, kind, disabled, busy, label, expanded, children }: ButtonProps): VNode {
  const isOff = disabled || busy;
  return (
    <button
      type="button"
      class={`button ${kind ?? ''}`}
      aria-disabled={isOff}
      aria-expanded={expanded}
      aria-label={label}
      title={label}
      onClick={() => isOff || onClick()}
    >
      {busy && <span class="spinner" />}
      {children}
    </button>
  );
}

/** Links that each show another part of the same view. */
export function Tabs({ label, tabs }: { label: string; tabs: { title: string; href: string; on: boolean }[] }): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(({ title, href, on }) => (
        <a key={title} href={href} aria-current={on ? 'true' : undefined}>
          {title}
        </a>
      ))}
    </nav>
  );
}
