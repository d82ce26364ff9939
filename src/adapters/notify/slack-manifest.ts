/** What Slack takes under "Create New App, From a manifest". The app can post to one channel, and read nothing. */
export function slackManifest(requestUrl: string, environment?: string): object {
  // Slack allows 35 characters.
  const name = `Driftline ${environment ?? ''}`.slice(0, 35).trim();
  return {
    display_information: { name, description: "Tells of partners' files, and takes decisions on those that are held." },
    features: { bot_user: { display_name: name.toLowerCase().replace(' ', '-') } },
    oauth_config: { scopes: { bot: ['incoming-webhook'] } },
    settings: { interactivity: { is_enabled: true, request_url: requestUrl } },
  };
}
