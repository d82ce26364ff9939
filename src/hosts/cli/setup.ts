import { Option } from 'commander';
import type { CliCommand } from './command.ts';
import { paint, plain } from './print/text.ts';

export const setup: CliCommand<{ publicKey?: string; secrets?: boolean; rotateKey?: boolean; slack?: boolean }> = {
  usage: 'setup',
  summary: "Print the SQL that sets Snowflake up for the deployed stack, or store the stack's secrets",
  examples: [
    'setup > setup.sql',
    'setup --public-key driftline.pub',
    'setup --secrets',
    'setup --rotate-key --env prod',
  ],
  configure: (command) =>
    command
      .option('--public-key <file>', "the service user's key (default: that of SNOWFLAKE_PRIVATE_KEY_PATH)")
      .addOption(
        new Option('--rotate-key', 'print only the SQL that adds this key beside the one in use').conflicts('secrets'),
      )
      .addOption(new Option('--slack', "print the Slack app's manifest").conflicts(['secrets', 'rotateKey']))
      .option(
        '--secrets',
        'copy SNOWFLAKE_*, the webhooks and the other secrets from the environment into Secrets Manager',
      ),
  async run({ options, project, env, json, flags, say }) {
    const { manifestOf, rotationScript, setupScript, storeSecrets } = await import('../aws/setup.ts');
    if (options.slack) {
      const slackManifest = await manifestOf(project, env);
      say(JSON.stringify(slackManifest, null, 2));
      return { document: { slackManifest } };
    }
    if (options.secrets) {
      const stored = await storeSecrets(project, env);
      say(`Stored ${stored.join(' and ')}. Check the deployment with: driftline doctor${flags}`);
      return { document: { stored } };
    }
    const script = await (options.rotateKey ? rotationScript : setupScript)(project, env, options.publicKey);
    say(script.sql.trimEnd());
    if ('slackManifest' in script && script.slackManifest)
      say(`\n-- For buttons, create a Slack app from this manifest:\n-- ${JSON.stringify(script.slackManifest)}`);
    for (const warning of json ? [] : script.warnings) {
      process.stderr.write(`${paint('yellow', 'warning:', process.stderr)} ${plain(warning)}\n`);
    }
    return { document: script };
  },
};
