import { Option } from 'commander';
import type { CliCommand } from './command.ts';
import { paint, plain } from './print/text.ts';

export const setup: CliCommand<{ publicKey?: string; secrets?: boolean; rotateKey?: boolean }> = {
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
      .option(
        '--secrets',
        'copy SNOWFLAKE_*, the webhooks, the LLM key, the salt and the PGP keys from the environment into Secrets Manager',
      ),
  async run({ options, project, env, json, flags, say }) {
    const { rotationScript, setupScript, storeSecrets } = await import('../aws/setup.ts');
    if (options.secrets) {
      const stored = await storeSecrets(project, env);
      say(`Stored ${stored.join(' and ')}. Check the deployment with: driftline doctor${flags}`);
      return { document: { stored } };
    }
    const script = await (options.rotateKey ? rotationScript : setupScript)(project, env, options.publicKey);
    say(script.sql.trimEnd());
    for (const warning of json ? [] : script.warnings) {
      process.stderr.write(`${paint('yellow', 'warning:', process.stderr)} ${plain(warning)}\n`);
    }
    return { document: script };
  },
};
