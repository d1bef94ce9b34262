import { readText } from '../oidc/http.js';
import { parseUrl } from '../oidc/url.js';
import { isText, parseObject, type JsonObject } from '../oidc/values.js';

/** One deadline for the whole run, so that it ends within ten seconds if the server does not answer. */
const DEADLINE_MS = 8000;

export interface ServerResponse {
  status: number;
  headers: Headers;
  body?: JsonObject;
  /** The OAuth error, from the body or from the address redirected to. */
  error?: string;
  description: string;
}

/** A request that told nothing about the settings. */
export class NoResponse extends Error {
  constructor(
    message: string,
    readonly fix = 'Check the address, and that Keycloak and any proxy in front of it are running.',
  ) {
    super(message);
  }
}

export type SendRequest = (request: Request) => Promise<ServerResponse>;

function explain(error: unknown, origin: string): NoResponse {
  const { name, cause } = error as { name: string; cause?: { code?: string; message?: string } };
  if (name === 'TimeoutError')
    return new NoResponse(`${origin} did not answer within ${DEADLINE_MS / 1000} s.`);
  const reason = cause?.code ?? cause?.message ?? name;
  return /CERT|SELF_SIGNED|SIGNATURE/.test(reason)
    ? new NoResponse(
        `The certificate of ${origin} is not trusted (${reason}).`,
        'Give the server a valid certificate for this name. For a private authority, set NODE_EXTRA_CA_CERTS.',
      )
    : new NoResponse(`${origin} cannot be reached (${reason}).`);
}

/** Returns a function that sends requests. They follow no redirects, and share one deadline. */
export function connect(): SendRequest {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  return async (request) => {
    const { origin, pathname } = new URL(request.url);
    let response, body;
    try {
      response = await fetch(request, { redirect: 'manual', signal });
      body = parseObject(await readText(response));
    } catch (error) {
      throw explain(error, origin);
    }
    const { status, headers } = response;
    if (status >= 500 || status === 429) throw new NoResponse(`${origin}${pathname} answered ${status}.`);

    const location = parseUrl(headers.get('Location'));
    const { error, error_description } =
      body ?? Object.fromEntries(new URLSearchParams(location?.hash.slice(1) || location?.search));
    const description = isText(error_description) ? error_description : '';
    return { status, headers, body, error: isText(error) ? error : undefined, description };
  };
}
