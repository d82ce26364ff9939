import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DockerImage, FileSystem } from 'aws-cdk-lib';
import { Code } from 'aws-cdk-lib/aws-lambda';
import { CONFIG_FILE, configDigest } from '../src/hosts/aws/deployment.ts';
import { packageFile } from '../src/hosts/package-file.ts';
import type { Config } from '../src/model/settings.ts';

/** The handlers as they ship, with the project's settings beside them. Lambda's environment would hold only 4 KB. */
export function handlerCode(config: Config): Code {
  const bundle = packageFile('dist/lambda');
  if (!existsSync(join(bundle, 'index.js'))) throw new Error(`${bundle} is not built. Run: npm run build`);
  return Code.fromAsset(bundle, {
    assetHash: FileSystem.fingerprint(bundle) + configDigest(config),
    bundling: {
      // The CDK wants an image named, but never turns to Docker once `tryBundle` has succeeded.
      image: DockerImage.fromRegistry('scratch'),
      local: {
        tryBundle(folder: string): boolean {
          cpSync(bundle, folder, { recursive: true });
          writeFileSync(join(folder, CONFIG_FILE), JSON.stringify(config));
          return true;
        },
      },
    },
  });
}
