import type { Ports } from '../../../../platform/ports.js';
import { storageUnavailable } from '../../../../oidc/errors.js';

const VERSION = 1;

type KeyPorts = Pick<Ports, 'database' | 'locks' | 'crypto'>;

/** The session's DPoP key, which all tabs share. Read for each proof: a logout and a login replace it. */
export function loadProofKey({ database, locks, crypto }: KeyPorts, session: string): Promise<CryptoKeyPair> {
  const name = `dpop ${session}`;
  const read = async (): Promise<CryptoKeyPair | undefined> => {
    const record = (await database.get(name)) as (CryptoKeyPair & { v: number }) | undefined;
    return record?.v === VERSION && record.privateKey ? record : undefined;
  };
  const create = async (): Promise<CryptoKeyPair> => {
    const keys = await crypto.dpop.generateProofKey();
    await database.set(name, { v: VERSION, ...keys });
    return keys;
  };
  return read()
    .then((keys) => keys ?? locks.run(name, async () => (await read()) ?? create()))
    .catch(() => {
      throw storageUnavailable('IndexedDB, which dpop needs');
    });
}

export const forgetProofKey = ({ database }: Pick<Ports, 'database'>, session: string): Promise<void> =>
  database.set(`dpop ${session}`);
