import { expect } from '@open-wc/testing';
import { decodeBase64url } from '../../../dist/lib/oidc/bytes.js';
import { generateProofKey, thumbprint } from '../../../dist/lib/oidc/dpop.js';
import { firstStagePorts } from '../../../dist/lib/platform/browser/first-stage-ports.js';
import { browser } from '../../../dist/lib/platform/browser/index.js';
import { TabStateStore } from '../../../dist/lib/session/engine/core/tab-state.js';
import { loadProofKey } from '../../../dist/lib/session/engine/features/dpop/key-store.js';
import { EncryptedRecord } from '../../../dist/lib/session/engine/storage/encrypted-record.js';
import { readInitialUrl } from '../../../dist/lib/session/first-stage/initial-url.js';
import { getSession } from '../../../dist/lib/session/index.js';
import stored from '../../fixtures/stored-v1.js';

/** Writes as format 1 did, with none of the package's code. */
function put(key, value) {
  const request = indexedDB.open('keycloak-login');
  request.onupgradeneeded = () => request.result.createObjectStore('records');
  return new Promise((resolve) => {
    request.onsuccess = () => {
      const transaction = request.result.transaction('records', 'readwrite');
      transaction.objectStore('records').put(value, key);
      transaction.oncomplete = resolve;
    };
  });
}

const record = {
  ...stored.record,
  iv: decodeBase64url(stored.record.iv),
  box: decodeBase64url(stored.record.box).buffer,
};
const read = (name = stored.name) => new EncryptedRecord(browser, name).read();

describe('what format 1 stored', () => {
  it('opens whole with the key beside the record, and only under its own name', async () => {
    const key = await crypto.subtle.importKey('raw', decodeBase64url(stored.secret), 'AES-GCM', false, [
      'decrypt',
    ]);
    await put(stored.name, { ...record, key });
    expect(await read()).to.deep.equal(stored.grant);
    await put('another client', { ...record, key });
    expect(await read('another client')).to.equal('unreadable');
  });

  it('opens whole with the key in the cookie, and not without', async () => {
    await put(stored.name, record);
    expect(await read()).to.equal('unreadable');
    document.cookie = `${stored.cookie.replace('PORT', location.port)}=${stored.secret}; Path=/`;
    expect(await read()).to.deep.equal(stored.grant);

    const session = getSession({ ...stored.options, recheck: 'never' });
    await session.ready;
    expect([session.user.name, session.hasRole('admin')]).to.deep.equal(['Fixture User', true]);
  });

  it('still says that a session ended', async () => {
    await put('ended', { v: 1 });
    expect(await read('ended')).to.equal('ended');
  });

  it('gives back the DPoP key', async () => {
    const keys = await generateProofKey();
    await put(`dpop ${stored.name}`, { v: 1, ...keys });
    expect(await thumbprint(await loadProofKey(browser, stored.name))).to.equal(await thumbprint(keys));
  });

  it("gives back a tab's notes, and its pending login once", () => {
    for (const [key, value] of Object.entries(stored.sessionStorage))
      sessionStorage.setItem(key, JSON.stringify(value));
    const [pending, notes] = Object.values(stored.sessionStorage);
    const { left, spent, asked, ...rest } = notes;
    const opened = new TabStateStore(browser.tabStorage, stored.name);
    expect(opened.read()).to.deep.equal({
      ...rest,
      leftForLogin: { from: left[0], returnTo: left[1] },
      lastCallback: { stateEnd: spent[0], returnTo: spent[1] },
      checkedSilently: asked,
    });
    opened.add({});
    expect(JSON.parse(sessionStorage.getItem(`keycloak-login notes ${stored.name}`))).to.deep.equal(notes);
    const callback = `${location.origin}/?code=c&state=${pending.state}`;
    const take = () =>
      readInitialUrl({
        ...firstStagePorts,
        page: { ...firstStagePorts.page, url: () => callback },
        navigation: { replaceUrl() {} },
      }).transaction;
    expect(take()).to.deep.equal(pending);
    expect(take()).to.equal(undefined);
  });
});
