import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import type { Progress } from '../api.ts';
import { Button } from './layout.tsx';

interface DialogProps {
  title: string;
  /** The request that carries the decision out. Once that has begun, the dialog stays until it ends. */
  work: Progress<unknown>;
  onClose(): void;
  closeLabel?: string;
  confirm?: ComponentChildren;
  children: ComponentChildren;
}

export function Dialog({ title, work, onClose, closeLabel = 'Cancel', confirm, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const isBound = work.busy && !work.waiting;
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    // Closing, unlike removal, gives the focus back to the button that opened it.
    return () => element?.close();
  }, []);
  return (
    <dialog
      ref={dialog}
      aria-labelledby={titleId}
      onCancel={(event) => {
        event.preventDefault();
        if (!isBound) onClose();
      }}
    >
      <h2 id={titleId}>{title}</h2>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it */}
      <div class="dialog-body" tabIndex={0}>
        {children}
      </div>
      <div class="buttons">
        <Button onClick={onClose} disabled={isBound}>
          {closeLabel}
        </Button>
        {confirm}
      </div>
    </dialog>
  );
}
