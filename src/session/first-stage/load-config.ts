import { quote, settingError, type AuthError } from '../../oidc/errors.js';
import { isText, textOf } from '../../oidc/values.js';
import type { ConfigTools } from '../shared/engine.js';
import { plainName } from '../shared/names.js';
import { mergeOptions, sessionName, withConfig } from '../shared/options.js';
import { parseOptions, SETTING_NAMES } from '../shared/settings.js';
import type { SessionOptions } from '../shared/types.js';
import { codeNotLoaded, Loader } from './loader.js';
import type { Registry } from './registry.js';

const configError = (config: unknown, problem: string): AuthError =>
  settingError('config', `config is ${isText(config) ? quote(config) : 'a promise'}, ${problem}.`);

export const configTools = (registry: Registry): ConfigTools => ({
  names: SETTING_NAMES,
  plainName,
  checkKeys: (values) => registry.checkNames(values, 'key'),
  warn: (line) => registry.warn(line),
});

/** `config` is the URL of a file, or a promise of settings that a framework entry was given. */
async function loadConfig(
  registry: Registry,
  config: unknown,
  beside: () => SessionOptions,
): Promise<SessionOptions> {
  const { network, page } = registry.ports;
  if (!isText(config)) {
    const given = await Promise.resolve(config as SessionOptions | undefined).catch((cause: unknown) => {
      throw Object.assign(configError(config, 'which was rejected'), { cause });
    });
    const nameError = registry.checkNames({ ...given }, 'option');
    if (nameError) throw nameError;
    return mergeOptions(
      given?.config ? await loadConfig(registry, given.config, () => mergeOptions(beside(), given)) : {},
      { ...given },
    );
  }
  const [response, { readConfig }] = await Promise.all([
    network.fetch(new URL(config.trim(), page.base()).href, { cache: 'no-cache' }),
    registry.importConfigReader().catch((cause) => Promise.reject(codeNotLoaded(cause))),
  ]);
  const file = await readConfig(response, configTools(registry), beside());
  if (isText(file)) throw configError(config, file);
  return file;
}

/** Loads the file, the code that reads it and the engine at once. `given` reads the options that have `config` among them. */
export function configLoader(
  registry: Registry,
  given: () => SessionOptions,
  onSettled: () => void,
): Loader<{ file: SessionOptions; name: string }> {
  const { ports } = registry;
  const { config } = given();
  const read = async (): Promise<{ file: SessionOptions; name: string }> => {
    const loading = loadConfig(registry, config, given);
    // Only an option beside `config` can say in time that the engine is the backend's.
    const { backend, backendType } = given();
    ((textOf(backend) ?? textOf(backendType)) ? registry.backendModule : registry.engineModule).start();
    const file = await loading;
    const options = withConfig(file, given());
    const name = sessionName(options, ports.page);
    parseOptions(options, ports.page);
    return { file, name };
  };
  const problem = 'which could not be fetched. Check the URL, the connection and connect-src';
  return new Loader(ports, read, onSettled, (cause) =>
    Object.assign(configError(config, problem), { recoverable: true, cause }),
  );
}
