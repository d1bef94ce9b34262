// One read of IndexedDB and nothing else: the least that a session shared by tabs can cost.
const opening = indexedDB.open('floor');
opening.onupgradeneeded = () => opening.result.createObjectStore('records');
opening.onsuccess = () => {
  opening.result.transaction('records').objectStore('records').get('record').onsuccess = () =>
    window.answer(false);
};
