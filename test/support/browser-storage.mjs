// Copies all that a page has stored to JSON and back, with none of the package's code. These functions run in the page.

/** Run it before the page's scripts, so that `readStorage()` can export the keys that they create. */
export function makeKeysExtractable() {
  const { subtle } = crypto;
  const [importKey, generateKey] = [subtle.importKey.bind(subtle), subtle.generateKey.bind(subtle)];
  subtle.importKey = (format, data, algorithm, _, usages) => importKey(format, data, algorithm, true, usages);
  subtle.generateKey = (algorithm, _, usages) => generateKey(algorithm, true, usages);
}

export async function readStorage() {
  const result = (request) =>
    new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
  const base64 = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes)));
  async function encode(value) {
    if (value instanceof ArrayBuffer) return { ArrayBuffer: base64(value) };
    if (value instanceof Uint8Array) return { Uint8Array: base64(value) };
    if (!(value instanceof CryptoKey)) return value;
    return { CryptoKey: await crypto.subtle.exportKey('jwk', value), algorithm: value.algorithm };
  }

  const records = {};
  if ((await indexedDB.databases()).length) {
    const database = await result(indexedDB.open('keycloak-login'));
    const store = database.transaction('records').objectStore('records');
    const [keys, values] = await Promise.all([result(store.getAllKeys()), result(store.getAll())]);
    for (const [index, key] of keys.entries()) {
      records[key] = {};
      for (const [field, value] of Object.entries(values[index])) records[key][field] = await encode(value);
    }
  }
  const cookies = document.cookie.split('; ').filter(Boolean);
  return { records, cookies, localStorage: { ...localStorage }, sessionStorage: { ...sessionStorage } };
}

export async function writeStorage(stored) {
  const bytes = (text) => Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
  function decode(value) {
    if (value?.ArrayBuffer) return bytes(value.ArrayBuffer).buffer;
    if (value?.Uint8Array) return bytes(value.Uint8Array);
    const jwk = value?.CryptoKey;
    if (!jwk) return value;
    const isPublic = jwk.kty === 'EC' && !jwk.d;
    return crypto.subtle.importKey('jwk', jwk, value.algorithm, isPublic, jwk.key_ops);
  }

  for (const cookie of stored.cookies) document.cookie = `${cookie}; Path=/; SameSite=Lax`;
  Object.assign(localStorage, stored.localStorage);
  Object.assign(sessionStorage, stored.sessionStorage);
  const opening = indexedDB.open('keycloak-login');
  opening.onupgradeneeded = () => opening.result.createObjectStore('records');
  await new Promise((resolve) => opening.addEventListener('success', resolve));
  for (const [key, fields] of Object.entries(stored.records)) {
    const record = {};
    for (const [field, value] of Object.entries(fields)) record[field] = await decode(value);
    const transaction = opening.result.transaction('records', 'readwrite');
    transaction.objectStore('records').put(record, key);
    await new Promise((resolve) => transaction.addEventListener('complete', resolve));
  }
}
