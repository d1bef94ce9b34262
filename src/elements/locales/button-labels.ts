type ButtonLabels = [login: string, logout: string];

/** These are model-written. */
const TRANSLATIONS: Record<string, ButtonLabels> = {
  de: ['Anmelden', 'Abmelden'],
  fr: ['Se connecter', 'Se déconnecter'],
  es: ['Iniciar sesión', 'Cerrar sesión'],
  pt: ['Entrar', 'Sair'],
  ja: ['ログイン', 'ログアウト'],
  zh: ['登录', '退出登录'],
  ar: ['تسجيل الدخول', 'تسجيل الخروج'],
};

/** The nearest `lang`, looking out through shadow roots. */
export const nearestLang = (element?: Element): string | undefined =>
  element &&
  (element.closest('[lang]')?.getAttribute('lang') ??
    nearestLang((element.getRootNode() as ShadowRoot).host));

/** The two letters that a language tag begins with. */
export const languageOf = (lang = ''): string => /^\w\w(?![a-z])/.exec(lang.toLowerCase())?.[0] ?? '';

export function buttonLabels(lang?: string): { login: string; logout: string } {
  const [login, logout] = TRANSLATIONS[languageOf(lang)] ?? ['Sign in', 'Sign out'];
  return { login, logout };
}
