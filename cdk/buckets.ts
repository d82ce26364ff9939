import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { BlockPublicAccess, Bucket, BucketEncryption, type CfnBucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';

const PRIVATE = {
  encryption: BucketEncryption.S3_MANAGED,
  blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
  enforceSSL: true,
  // A first deployment that fails leaves nothing behind; after that, the files outlive the stack.
  removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
};

/** The bucket that senders write to, set to report to EventBridge. */
export function landingBucket(scope: Construct, existing?: IBucket): IBucket {
  if (existing) {
    existing.enableEventBridgeNotification();
    return existing;
  }
  const bucket = new Bucket(scope, 'Landing', {
    ...PRIVATE,
    // With versions, a file that is overwritten before its turn still loads.
    versioned: true,
    lifecycleRules: [
      {
        noncurrentVersionExpiration: Duration.days(30),
        expiredObjectDeleteMarker: true,
        abortIncompleteMultipartUploadAfter: Duration.days(7),
      },
    ],
  });
  // The `eventBridgeEnabled` prop would add a custom resource with its own function and role.
  (bucket.node.defaultChild as CfnBucket).notificationConfiguration = {
    eventBridgeConfiguration: { eventBridgeEnabled: true },
  };
  return bucket;
}

/** Driftline's own files. It raises no events, so they never start a load. Kept files, under `pinned/`, never expire. */
export function workBucket(scope: Construct): IBucket {
  return new Bucket(scope, 'Work', {
    ...PRIVATE,
    lifecycleRules: [
      { prefix: 'scratch/', expiration: Duration.days(7) },
      { abortIncompleteMultipartUploadAfter: Duration.days(1) },
    ],
  });
}
