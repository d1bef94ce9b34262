// Each step is ticked by something that the browser saw happen. No code, verifier or token is shown.

const KEY = 'demo steps';

export function showSteps(login) {
  let steps = JSON.parse(sessionStorage.getItem(KEY)) ?? {};
  const update = (next) => {
    steps = next;
    sessionStorage.setItem(KEY, JSON.stringify(steps));
    for (const item of document.querySelectorAll('#steps li')) {
      item.classList.toggle('done', item.id in steps);
      item.querySelector('output').textContent = steps[item.id] ?? '';
    }
  };
  const tick = (changes) => update({ ...steps, ...changes });

  login.addEventListener('signed-out', () => update({}));
  login.addEventListener('status-change', ({ detail }) => {
    if (detail.status === 'redirecting') update({ challenge: 'S256', redirect: 'to the login form' });
  });
  window.navigation?.addEventListener('navigate', ({ destination: { url } }) => {
    const challenge = new URL(url).searchParams.get('code_challenge');
    if (challenge)
      tick({ challenge: `S256 ${challenge.slice(0, 16)}…`, redirect: `to ${new URL(url).host}` });
  });

  const names = [...new URL(performance.getEntriesByType('navigation')[0].name).searchParams.keys()];
  tick(names.includes('code') || names.includes('error') ? { callback: names.join(', ') } : {});

  login.addEventListener('token', ({ detail }) => {
    if (detail.reason !== 'login') return;
    const request = performance.getEntriesByType('resource').findLast(({ name }) => name.endsWith('/token'));
    const took = request ? ` in ${Math.round(request.duration)} ms` : '';
    tick({ callback: steps.callback ?? 'through the popup', exchange: `${detail.token_type} token${took}` });
  });
}
