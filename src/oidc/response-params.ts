const PARAMETER = /^(code|state|session_state|iss|error(_description|_uri)?|kc_action(_status)?)(=|$)/;

/** The URL without the parameters of an authorization response. The others keep their exact spelling. */
export function withoutCallback(href: string): string {
  const url = new URL(href);
  url.search = url.search
    .slice(1)
    .split('&')
    .filter((pair) => !PARAMETER.test(pair))
    .join('&');
  return url.href;
}
