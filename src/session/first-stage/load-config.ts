import { quote, settingError, type AuthError } from '../../oidc/errors.js';
import { isText } from '../../oidc/values.js';
import type { FirstStagePorts } from '../../platform/ports.js';
import type { ConfigReader } from '../shared/engine.js';
import { mergeOptions } from '../shared/options.js';
import { attributeName, SETTING_NAMES } from '../shared/settings.js';
import type { SessionOptions } from '../shared/types.js';
import { codeNotLoaded } from './loader.js';

export interface ConfigContext {
  readonly ports: FirstStagePorts;
  importConfigReader(): Promise<ConfigReader>;
}

export const configError = (config: unknown, problem: string): AuthError =>
  settingError('config', `config is ${isText(config) ? quote(config) : 'a promise'}, ${problem}.`);

/** `config` is the URL of a file, or a promise of settings that a framework entry was given. */
export async function loadConfig(
  context: ConfigContext,
  config: unknown,
  beside: () => SessionOptions,
): Promise<SessionOptions> {
  const { network, page } = context.ports;
  if (!isText(config)) {
    const given = await Promise.resolve(config as SessionOptions | undefined).catch((cause: unknown) => {
      throw Object.assign(configError(config, 'which was rejected'), { cause });
    });
    return mergeOptions(
      given?.config ? await loadConfig(context, given.config, () => mergeOptions(beside(), given)) : {},
      { ...given },
    );
  }
  const [response, { readConfig }] = await Promise.all([
    network.fetch(new URL(config.trim(), page.base()).href, { cache: 'no-cache' }),
    context.importConfigReader().catch((cause) => Promise.reject(codeNotLoaded(cause))),
  ]);
  const file = await readConfig(response, SETTING_NAMES, attributeName, beside());
  if (isText(file)) throw configError(config, file);
  return file;
}
