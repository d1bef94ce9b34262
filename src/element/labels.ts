import { invalidSetting } from '../protocol/errors.js';
import { isText, parseObject } from '../protocol/bytes.js';

const NAMES = ['login', 'logout', 'loading', 'signedIn', 'signedOut', 'error', 'retry'] as const;

/** The widget's words. `signedIn` and `signedOut` are only spoken, and `error` stands in for a message. */
export type Labels = Record<(typeof NAMES)[number], string>;

/** In the order of `NAMES`. The translations are model-written. English shows the error's own message. */
const TRANSLATIONS: Record<string, string> = {
  en: 'Sign in|Sign out|Loading|Signed in|Signed out||Try again',
  de: 'Anmelden|Abmelden|Wird geladen|Angemeldet|Abgemeldet|Problem bei der Anmeldung.|Erneut versuchen',
  fr: 'Se connecter|Se déconnecter|Chargement|Connecté|Déconnecté|Problème de connexion.|Réessayer',
  es: 'Iniciar sesión|Cerrar sesión|Cargando|Sesión iniciada|Sesión cerrada|Problema al iniciar sesión.|Reintentar',
  pt: 'Entrar|Sair|Carregando|Sessão iniciada|Sessão encerrada|Problema ao entrar.|Tentar novamente',
  ja: 'ログイン|ログアウト|読み込み中|ログインしました|ログアウトしました|ログインに問題があります。|再試行',
  zh: '登录|退出登录|加载中|已登录|已退出登录|登录出现问题。|重试',
  ar: 'تسجيل الدخول|تسجيل الخروج|جارٍ التحميل|تم تسجيل الدخول|تم تسجيل الخروج|مشكلة في تسجيل الدخول.|إعادة المحاولة',
};

/** The nearest `lang`, looking out through shadow roots. */
export function nearestLang(element?: Element): string | undefined {
  return (
    element &&
    (element.closest('[lang]')?.getAttribute('lang') ??
      nearestLang((element.getRootNode() as ShadowRoot).host))
  );
}

/** Reads the `labels` property, which holds JSON when it came from the attribute. */
export function parseLabels(value?: Partial<Labels> | string | null): Partial<Labels> {
  const labels = typeof value === 'string' ? parseObject(value) : (value ?? {});
  const known: readonly string[] = NAMES;
  if (!labels || Object.entries(labels).some(([name, text]) => !known.includes(name) || !isText(text))) {
    throw invalidSetting('labels', value, `a JSON object of texts named ${NAMES.join(', ')}`);
  }
  return labels;
}

export function labelsFor(lang = ''): Labels {
  const code = lang.toLowerCase().split(/[-_]/)[0] ?? '';
  const texts = TRANSLATIONS[Object.hasOwn(TRANSLATIONS, code) ? code : 'en']?.split('|');
  return Object.fromEntries(NAMES.map((name, index) => [name, texts?.[index]])) as Labels;
}
