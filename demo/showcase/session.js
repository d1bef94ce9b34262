const byId = (id) => document.getElementById(id);

export function showSession(login) {
  const countDown = () => {
    if (!login.tokens) return;
    const left = Math.max(0, Math.round(login.tokens.expires_at - Date.now() / 1000));
    byId('expiry').textContent = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, '0')}`;
    Object.assign(byId('lifetime'), { max: login.tokens.user.exp - login.tokens.user.iat, value: left });
  };
  login.addEventListener('token', ({ detail: { user } }) => {
    const { name, preferred_username, email } = user;
    byId('claims').textContent = JSON.stringify({ name, preferred_username, email, ...user }, null, 2);
    countDown();
  });
  login.addEventListener('signed-out', () => (byId('claims').textContent = ''));
  setInterval(countDown, 1000);
}

const SUMMARIES = {
  token: ({ reason, actionStatus }) => (actionStatus ? `${reason}, action ${actionStatus}` : reason),
  'auth-error': ({ code }) => code,
  'signed-out': ({ reason }) => reason,
  'status-change': ({ status }) => status,
  'reauth-request': ({ reason }) => reason,
  'auth-return': ({ url }) => new URL(url).pathname,
};

export function showEvents(login) {
  const cell = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  for (const [type, summary] of Object.entries(SUMMARIES)) {
    login.addEventListener(type, ({ detail }) => {
      const row = document.createElement('li');
      row.append(
        cell('time', new Date().toTimeString().slice(0, 8)),
        cell('b', type),
        cell('span', summary(detail)),
      );
      byId('log').prepend(row);
    });
  }
}
