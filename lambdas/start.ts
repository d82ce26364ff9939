import { type SFNClient, StartExecutionCommand } from '@aws-sdk/client-sfn';
import { nameOf } from '../src/adapters/aws-faults.ts';
import { arrivalsOf, type Landing, ObjectCreated } from '../src/hosts/aws/arrivals.ts';
import { executionName } from '../src/hosts/aws/execution-names.ts';
import { count, logger } from '../src/hosts/aws/telemetry.ts';

/** Starts the load of the object that an event announces. Its execution's name makes a second event harmless. */
export async function startLoad(body: unknown, landing: Landing, sfn: SFNClient, machine: string): Promise<void> {
  const event = ObjectCreated.parse(body);
  const arrivals = await arrivalsOf(event, landing);
  if (arrivals.length === 0) {
    logger.info('The object belongs to no feed.', { key: event.detail.object.key });
    count('FilesIgnored');
  }
  for (const arrival of arrivals) {
    const name = executionName(arrival);
    const about = { load: arrival.id, file: arrival.file, execution: name };
    try {
      await sfn.send(new StartExecutionCommand({ stateMachineArn: machine, name, input: JSON.stringify(arrival) }));
      logger.info('The load is started.', about);
    } catch (error) {
      if (nameOf(error) !== 'ExecutionAlreadyExists') throw error;
      logger.info('The load was started before.', about);
    }
  }
}
