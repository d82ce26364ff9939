import { messageOf, Transient } from '../model/errors.ts';

// The SDK's version is pinned here, so its notice about later ones is nothing that a user could act on.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

interface AwsError {
  name?: string;
  code?: string;
  $metadata?: { httpStatusCode?: number };
}

const PASSING = /Throttl|TooManyRequests|SlowDown|Timeout|InternalError|ExpiredToken|ConditionalRequestConflict/;
const NETWORK = /^(ECONN\w+|EPIPE|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH)$/;

/** A connection that goes quiet must fail, or it would hang until the Lambda is killed. */
export const CLIENT_SETTINGS = { requestHandler: { connectionTimeout: 10_000, socketTimeout: 300_000 } };

export function statusOf(error: unknown): number | undefined {
  return (error as AwsError).$metadata?.httpStatusCode;
}

export function nameOf(error: unknown): string {
  return (error as AwsError).name ?? '';
}

/** IAM has refused the call. */
export function isDenied(error: unknown): boolean {
  return nameOf(error).startsWith('AccessDenied');
}

/** `Transient` for an AWS fault that may pass, so that the state machine tries the step again; else the error itself. */
export function classified(error: unknown): unknown {
  const status = statusOf(error) ?? 0;
  const passes =
    (status >= 500 && status !== 501) ||
    status === 429 ||
    PASSING.test(nameOf(error)) ||
    NETWORK.test((error as AwsError).code ?? '');
  return passes ? new Transient(`AWS did not answer (${nameOf(error)}): ${messageOf(error)}`, { cause: error }) : error;
}

export function rethrow(error: unknown): never {
  throw classified(error);
}
