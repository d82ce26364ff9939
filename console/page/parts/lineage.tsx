import { deferred } from './answer.tsx';

export const Lineage = deferred(async () => (await import('./graph.tsx')).Graph);
