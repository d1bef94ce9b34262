type ButtonLabels = [login: string, logout: string, loading: string];

/** These are model-written. */
const TRANSLATIONS: Record<string, ButtonLabels> = {
  de: ['Anmelden', 'Abmelden', 'Wird geladen'],
  fr: ['Se connecter', 'Se déconnecter', 'Chargement'],
  es: ['Iniciar sesión', 'Cerrar sesión', 'Cargando'],
  pt: ['Entrar', 'Sair', 'Carregando'],
  ja: ['ログイン', 'ログアウト', '読み込み中'],
  zh: ['登录', '退出登录', '加载中'],
  ar: ['تسجيل الدخول', 'تسجيل الخروج', 'جارٍ التحميل'],
};

/** The nearest `lang` attribute, also across shadow roots. */
export const nearestLang = (element?: Element): string | undefined =>
  element &&
  (element.closest('[lang]')?.getAttribute('lang') ??
    nearestLang((element.getRootNode() as ShadowRoot).host));

/** The two letters that a language tag begins with. */
export const languageOf = (lang = ''): string => /^\w\w(?![a-z])/.exec(lang.toLowerCase())?.[0] ?? '';

export function buttonLabels(lang?: string): { login: string; logout: string; loading: string } {
  const [login, logout, loading] = TRANSLATIONS[languageOf(lang)] ?? ['Sign in', 'Sign out', 'Loading'];
  return { login, logout, loading };
}
