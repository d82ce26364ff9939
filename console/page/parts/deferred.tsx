import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Skeleton } from './answer.tsx';
import { Notice } from './layout.tsx';

type Drawn<Props> = (props: Props) => VNode;

/** A component whose code is fetched when it is first shown, or by `prepare` while its data is on the way. */
function deferred<Props extends object>(load: () => Promise<Drawn<Props>>): Drawn<Props> & { prepare(): void } {
  let Loaded: Drawn<Props> | undefined;
  const prepare = async (): Promise<void> => {
    Loaded ??= await load().catch(() => undefined);
  };
  function Deferred(props: Props): VNode {
    const [hasTried, setTried] = useState(false);
    useEffect(() => void prepare().then(() => setTried(true)), []);
    if (Loaded) return <Loaded {...props} />;
    return hasTried ? (
      <Notice tone="bad" title="This could not be drawn, because the console has stopped" />
    ) : (
      <Skeleton />
    );
  }
  return Object.assign(Deferred, { prepare: () => void prepare() });
}

export const Lineage = deferred(async () => (await import('./graph.tsx')).Graph);

export const Editor = deferred(async () => {
  // The editor lines its two sides up by measuring, and so needs its typeface first.
  const [module] = await Promise.all([import('./editor.tsx'), document.fonts.load('12px "JetBrains Mono Variable"')]);
  return module.Editor;
});
