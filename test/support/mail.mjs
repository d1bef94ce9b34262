import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { cleanUp } from './clean-up.mjs';
import { until } from './until.mjs';

const decodeQuotedPrintable = (mail) =>
  mail.replace(/=\r\n/g, '').replace(/=([\dA-F]{2})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));

/** A mail server on loopback. `settings` point a realm at it, and `link()` waits for the first mail's link. */
export async function startMailSink(t) {
  const mails = [];
  const server = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onData: (stream, _, done) => text(stream).then((mail) => done(void mails.push(mail))),
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp(t, () => server.close());
  return {
    settings: {
      smtpServer: {
        host: '127.0.0.1',
        port: `${server.server.address().port}`,
        from: 'keycloak@example.com',
      },
    },
    async link() {
      const mail = await until(() => mails[0], 'a mail');
      const body = /quoted-printable/.test(mail.split('text/html')[0]) ? decodeQuotedPrintable(mail) : mail;
      return /http:[^\s"]+/.exec(body)[0].replaceAll('&#61;', '=').replaceAll('&amp;', '&');
    },
  };
}
