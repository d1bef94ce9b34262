const KEY = 'demo options';

export function offerTag(login) {
  const { own, options } = document.forms;
  const snippet = document.getElementById('snippet');
  const copy = document.getElementById('copy');

  function update() {
    const chosen = [...new FormData(options)];
    sessionStorage.setItem(KEY, chosen.map(([name]) => name).join());
    for (const { name, value, checked } of options.elements) login[name] = checked ? value : null;

    // An element that is never connected writes its own markup.
    const tag = document.implementation.createHTMLDocument().createElement('keycloak-login');
    for (const [name, value] of [...new FormData(own), ...chosen]) tag.setAttribute(name, value);
    snippet.textContent = `<script type="module" src="keycloak-login.js"></script>
${tag.outerHTML.replaceAll('=""', '')}`;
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
