// Reads the `config` setting. It is loaded only by a page that has one, beside the file.
import { AuthError, quote, settingError } from '../../oidc/errors.js';
import { isText } from '../../oidc/values.js';
import type { ConfigReader } from '../shared/engine.js';
import { fetchConfig, mergeOptions } from '../shared/options.js';
import type { SessionOptions } from '../shared/types.js';
import { optionsIn, parseConfigFile } from './config-file.js';

const MAX_BYTES = 2 ** 20;

async function readFile(config: string, response: Response): Promise<SessionOptions> {
  const fail = (cause: string): AuthError => settingError('config', `config is ${quote(config)}, ${cause}.`);
  if (!response.ok) throw fail(`and its server answered ${response.status}`);
  const bytes = await response.arrayBuffer();
  const file = bytes.byteLength <= MAX_BYTES && parseConfigFile(new Uint8Array(bytes));
  if (!file)
    throw fail(
      'which is not a JSON object of at most 1 MiB. A host may answer a missing file with index.html',
    );
  return optionsIn(file);
}

export const readConfig: ConfigReader['readConfig'] = async (ports, config, response) => {
  if (isText(config)) return readFile(config, await (response ?? fetchConfig(ports, config)));
  const given = await Promise.resolve(config as SessionOptions | undefined).catch((cause: unknown) => {
    throw new AuthError('invalid_setting', 'The promise of the settings was rejected.', { cause });
  });
  return mergeOptions(given?.config ? await readConfig(ports, given.config) : {}, { ...given });
};
