import type { VNode } from 'preact';
import { about } from '../about.ts';
import { Empty } from './layout.tsx';

/** How to load a file, for a project or a feed that has none. */
export function FirstFile(): VNode {
  return (
    <Empty title="No file has been loaded yet">
      {about.target === 'local' ? (
        <>
          Load a folder of files with <code>driftline load DIR</code>. After <code>driftline init</code>, there is an
          example: <code>driftline load incoming</code>.
        </>
      ) : (
        'Upload a file to the deployment’s bucket, in a folder named after its feed.'
      )}
    </Empty>
  );
}
