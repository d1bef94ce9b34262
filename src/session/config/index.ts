// The `config` setting: a JSON file, or a promise of settings that a framework entry was given.
import { AuthError, quote, settingError } from '../../oidc/errors.js';
import { isText } from '../../oidc/values.js';
import type { Ports } from '../../platform/ports.js';
import { withTimeout } from '../../platform/timers.js';
import type { Handle } from '../first-stage/handle.js';
import { registry } from '../first-stage/registry.js';
import { checkOptions } from '../shared/check-options.js';
import { mergeOptions, sessionName } from '../shared/options.js';
import { withLoaded } from '../shared/settings.js';
import type { SessionOptions } from '../shared/types.js';
import { optionsIn, parseConfigFile } from './config-file.js';

const TIMEOUT_SECONDS = 14;
const MAX_BYTES = 2 ** 20;

async function readFile({ network, clock, page }: Ports, config: string): Promise<SessionOptions> {
  const fail = (cause: string): AuthError => settingError('config', `config is ${quote(config)}, ${cause}.`);
  const read = async (): Promise<[Response, ArrayBuffer]> => {
    const response = await network.fetch(new URL(config.trim(), page.base()).href, { cache: 'no-cache' });
    return [response, await response.arrayBuffer()];
  };
  const [response, bytes] =
    (await withTimeout(
      clock,
      TIMEOUT_SECONDS,
      read().catch(() => undefined),
    )) ?? [];
  if (!response || !bytes)
    throw Object.assign(fail('which could not be fetched. Check the URL, the connection and connect-src'), {
      recoverable: true,
    });
  if (!response.ok) throw fail(`and its server answered ${response.status}`);
  const file = bytes.byteLength <= MAX_BYTES && parseConfigFile(new Uint8Array(bytes));
  if (!file)
    throw fail(
      'which is not a JSON object of at most 1 MiB. A host may answer a missing file with index.html',
    );
  return optionsIn(file);
}

async function resolveConfig(ports: Ports, config: unknown): Promise<SessionOptions> {
  if (isText(config)) return readFile(ports, config);
  const given = await Promise.resolve(config as SessionOptions).catch((cause: unknown) => {
    throw new AuthError('invalid_setting', 'The promise of the settings was rejected.', { cause });
  });
  return mergeOptions(given?.config ? await resolveConfig(ports, given.config) : {}, { ...given });
}

/** Gives a handle the settings that its `config` holds, and the name that follows from them. */
export async function applyConfig(ports: Ports, handle: Handle): Promise<void> {
  try {
    const loaded = await resolveConfig(ports, handle.options.config);
    const options = { ...withLoaded(loaded, handle.options), config: null };
    checkOptions(options, ports.page);
    handle.loadedOptions = loaded;
    handle.options = mergeOptions(handle.defaults, options);
    handle.name = sessionName(options, ports.page.url()) as string;
  } catch (thrown) {
    const error = thrown as AuthError;
    // The handle reports one that another try may mend.
    if (!error.recoverable && handle.error?.hint !== error.hint) handle.firstStage.fail(error);
    throw error;
  }
  const existing = registry.sessions.get(handle.name);
  if (existing && existing !== handle) await existing.load();
  else registry.sessions.set(handle.name, handle);
}
