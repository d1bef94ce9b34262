const KEY = 'demo options';

const escapeHtml = (text) => text.replace(/[&<"]/g, (char) => `&#${char.charCodeAt(0)};`);

export function offerTag(login) {
  const { own, options } = document.forms;
  const snippet = document.getElementById('snippet');
  const copy = document.getElementById('copy');

  function update() {
    const chosen = [...new FormData(options)];
    sessionStorage.setItem(KEY, chosen.map(([name]) => name).join());
    for (const { name, value, checked } of options.elements) login[name] = checked ? value : null;

    const attributes = [...new FormData(own)]
      .concat(chosen)
      .map(([name, value]) => (value ? `${name}="${escapeHtml(value)}"` : name));
    snippet.textContent = `<script type="module" src="keycloak-login.js"></script>
<keycloak-login ${attributes.join(' ')}></keycloak-login>`;
    copy.textContent = 'Copy';
  }

  const saved = sessionStorage.getItem(KEY)?.split(',') ?? [];
  for (const box of options.elements) box.checked = saved.includes(box.name);
  for (const form of [own, options]) form.addEventListener('input', update);
  copy.addEventListener('click', async () => {
    await navigator.clipboard.writeText(snippet.textContent);
    copy.textContent = 'Copied';
  });
  update();
}
