import { open } from 'node:fs/promises';
import { outcomeOf } from '../../load/outcome.ts';
import type { Arrival } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { messageOf } from '../../model/errors.ts';
import type { Source, Store } from '../../model/ports/store.ts';
import type { Load } from '../../model/records.ts';
import { isS3Url, s3Url } from '../../model/s3-url.ts';
import type { Deployment } from './deployment.ts';
import type { Executions } from './executions.ts';
import { endingOf } from './history.ts';

/** Runs one load on the deployed machine, to its end. */
export async function runDeployed(
  context: Context,
  deployment: Deployment,
  executions: Executions,
  given: Arrival,
  onStep?: (name: string) => void,
): Promise<Load> {
  let arrival: Arrival;
  try {
    arrival = { ...given, source: await withinReach(given, context.store, deployment) };
  } catch (error) {
    // As with any other file that fails, the rest of the batch goes on.
    return outcomeOf(context, given, {
      failure: { Cause: `It could not be put in the work bucket: ${messageOf(error)}` },
    });
  }
  const ended = await executions.run(arrival, onStep);
  if (ended.status === 'SUCCEEDED') return outcomeOf(context, arrival, JSON.parse(ended.output ?? '{}'));
  return outcomeOf(context, arrival, {
    execution: ended.name,
    failure: { Error: ended.error, Cause: endingOf(ended) },
  });
}

/**
 * The functions may read only the landing folder and the work bucket, so any other file is put there first. One that is
 * gone by now is no error here: its load may have pinned it on an earlier run.
 */
async function withinReach({ id, source }: Arrival, store: Store, deployment: Deployment): Promise<Source> {
  const { landingBucket, prefix, workBucket } = deployment;
  const reachable = [s3Url({ bucket: landingBucket, key: prefix }), s3Url({ bucket: workBucket, key: 'scratch/' })];
  if (reachable.some((folder) => source.uri.startsWith(folder))) return source;
  const key = `scratch/${id}-upload`;
  if (isS3Url(source.uri)) {
    await store.pin(source, key);
  } else {
    const file = await open(source.uri).catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error)));
    if (file) await store.write(key, file.createReadStream());
  }
  return { uri: s3Url({ bucket: workBucket, key }) };
}
