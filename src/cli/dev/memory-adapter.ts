import type { Adapter, AdapterPayload } from 'oidc-provider';

/** Stores one kind of oidc-provider's records. The built-in adapter keeps only a thousand, and so drops live sessions. */
export function memoryAdapter(): Adapter {
  const records = new Map<string, AdapterPayload>();
  const findBy = (fits: (record: AdapterPayload) => boolean): Promise<AdapterPayload | undefined> =>
    Promise.resolve([...records.values()].findLast(fits));
  return {
    upsert: (id, record) => Promise.resolve(void records.set(id, record)),
    find: (id) => Promise.resolve(records.get(id)),
    findByUid: (uid) => findBy((record) => record.uid === uid),
    findByUserCode: (code) => findBy((record) => record.userCode === code),
    consume: (id) =>
      Promise.resolve(void Object.assign(records.get(id) ?? {}, { consumed: Math.floor(Date.now() / 1000) })),
    destroy: (id) => Promise.resolve(void records.delete(id)),
    revokeByGrantId(grantId) {
      for (const [id, record] of records) if (record.grantId === grantId) records.delete(id);
      return Promise.resolve();
    },
  };
}
