import { parseUrl } from '../../../oidc/url.js';
import type { Context } from '../context.js';
import { exchangeCode, needsSecondLogin } from '../login/code-grant.js';
import { createTransaction, resolveLoginOptions } from '../login/login-request.js';
import type { FrameLogin } from '../login/login.js';

const TIMEOUT_SECONDS = 5;

/** Keycloak has a page that tells whether its cookies reach a frame. Without them it answers `login_required` for everyone. */
async function cookiesReachFrames({ metadata, navigation, page }: Context): Promise<boolean> {
  const { issuer, keycloak } = await metadata.provider();
  const { origin } = new URL(issuer);
  if (origin === new URL(page.url()).origin) return true;
  const url = `${issuer}/protocol/openid-connect/3p-cookies/step1.html`;
  const isVerdict = (text: string): boolean => /^(un)?supported$/.test(text);
  return (
    !!keycloak && (await navigation.loadInFrame(url, origin, isVerdict, TIMEOUT_SECONDS)) === 'supported'
  );
}

/** The page at `silent-redirect-uri` posts its URL, which holds the authorization response, to its parent. */
export const frameLogin =
  (context: Context): FrameLogin =>
  async (options, signal, selection) => {
    const { settings, log, navigation, page } = context;
    const ask = async (): ReturnType<FrameLogin> => {
      const request = resolveLoginOptions(
        context,
        { ...options, redirectUri: settings.silentRedirectUri },
        page.url(),
      );
      const { transaction, url } = await createTransaction(context, {
        ...request,
        selection,
        silent: 'check',
        inFrame: true,
      });
      // A host may redirect the page to another path, such as one with no `.html`.
      const isResponse = (text: string): boolean =>
        parseUrl(text)?.searchParams.get('state') === transaction.state;
      const [response, hasCookies] = [
        navigation.loadInFrame(url, new URL(transaction.redirectUri).origin, isResponse, TIMEOUT_SECONDS),
        cookiesReachFrames(context),
      ];
      const query = parseUrl(await response)?.searchParams;
      if (query?.has('code')) {
        const tokenSet = await exchangeCode(context, { transaction, query }, signal);
        return needsSecondLogin(tokenSet, transaction) ? ask() : (tokenSet ?? 'declined');
      }
      if (query?.get('error') === 'login_required' && (await hasCookies)) return 'declined';
      log.write(
        'decision',
        query
          ? 'The frame cannot tell who is signed in.'
          : 'The frame did not answer. Check that silent-redirect-uri is served and registered.',
      );
      return 'unavailable';
    };
    return (await ask().catch(log.swallow('The login in a frame'))) ?? 'unavailable';
  };
