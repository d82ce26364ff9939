import type { Arrival } from '../../model/arrival.ts';

/** Step Functions takes 80 characters, and the last few are kept for the number of a later run. */
const LONGEST = 74;
const LONGEST_FEED = 24;

/**
 * `feed-file-id`, and `-2`, `-3`… for later runs of the same load. Step Functions refuses a name that it has seen, which
 * is what makes a repeated event harmless.
 */
export function executionName({ id, feed, file }: Pick<Arrival, 'id' | 'feed' | 'file'>, run = 1): string {
  const start = plain(feed).slice(0, LONGEST_FEED);
  // The end of a long name is kept, because that is where its date usually is.
  const middle = plain(file.slice(file.lastIndexOf('/') + 1)).slice(-(LONGEST - start.length - id.length - 2));
  return [start, middle, id, run > 1 ? run : ''].filter(Boolean).join('-');
}

export function executionArn(machineArn: string, name: string): string {
  return `${machineArn.replace(':stateMachine:', ':execution:')}:${name}`;
}

const CONSOLES: Record<string, string> = {
  'aws-cn': 'console.amazonaws.cn',
  'aws-us-gov': 'console.amazonaws-us-gov.com',
};

export function executionLink(machineArn: string, name: string): string {
  const [, partition = '', , region] = machineArn.split(':');
  const host = CONSOLES[partition] ?? 'console.aws.amazon.com';
  return `https://${host}/states/home?region=${region}#/v2/executions/details/${executionArn(machineArn, name)}`;
}

function plain(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^A-Za-z0-9-]+/g, '_')
    .replace(/^_|_$/g, '');
}
