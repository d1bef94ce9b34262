/** The widget's words. `signedIn` and `signedOut` are only spoken. */
export interface Labels {
  login: string;
  logout: string;
  loading: string;
  signedIn: string;
  signedOut: string;
  retry: string;
  dismiss: string;
  menu: string;
  account: string;
  organizations: string;
  idleTitle: string;
  /** `{time}` stands for the time left. */
  idleText: string;
  stay: string;
  /** For any error that none of the labels below is about. */
  error: string;
  declined: string;
  tookTooLong: string;
  noConnection: string;
  popupBlocked: string;
  storageBlocked: string;
  setUpWrongly: string;
  notAMember: string;
}

/** The labels of the button and its placeholder are in `button-labels.ts`, because the first stage needs them. */
type LaterLabels = Omit<Labels, 'login' | 'logout' | 'loading'>;

/** An empty error label shows the error's own English message, which is more precise. */
export const ENGLISH: LaterLabels = {
  signedIn: 'Signed in',
  signedOut: 'Signed out',
  retry: 'Try again',
  dismiss: 'Dismiss',
  menu: 'Account menu',
  account: 'Manage account',
  organizations: 'Organizations',
  idleTitle: 'Are you still there?',
  idleText: 'You will be signed out in {time}.',
  stay: 'Stay signed in',
  error: '',
  declined: '',
  tookTooLong: '',
  noConnection: '',
  popupBlocked: '',
  storageBlocked: '',
  setUpWrongly: '',
  notAMember: '',
};

/** These are model-written. */
export const TRANSLATIONS: Record<string, LaterLabels> = {
  de: {
    signedIn: 'Angemeldet',
    signedOut: 'Abgemeldet',
    retry: 'Erneut versuchen',
    dismiss: 'Schließen',
    menu: 'Kontomenü',
    account: 'Konto verwalten',
    organizations: 'Organisationen',
    idleTitle: 'Sind Sie noch da?',
    idleText: 'Sie werden in {time} abgemeldet.',
    stay: 'Angemeldet bleiben',
    error: 'Problem bei der Anmeldung.',
    declined: 'Die Anmeldung wurde abgelehnt.',
    tookTooLong: 'Die Anmeldung hat zu lange gedauert.',
    noConnection: 'Keine Verbindung zum Anmeldeserver.',
    popupBlocked: 'Der Browser hat das Anmeldefenster blockiert.',
    storageBlocked: 'Der Browserspeicher ist blockiert oder voll.',
    setUpWrongly: 'Die Anmeldung ist falsch eingerichtet.',
    notAMember: 'Sie sind kein Mitglied dieser Organisation.',
  },
  fr: {
    signedIn: 'Connecté',
    signedOut: 'Déconnecté',
    retry: 'Réessayer',
    dismiss: 'Fermer',
    menu: 'Menu du compte',
    account: 'Gérer le compte',
    organizations: 'Organisations',
    idleTitle: 'Êtes-vous toujours là ?',
    idleText: 'Déconnexion dans {time}.',
    stay: 'Rester connecté',
    error: 'Problème de connexion.',
    declined: 'La connexion a été refusée.',
    tookTooLong: 'La connexion a pris trop de temps.',
    noConnection: 'Le serveur de connexion est injoignable.',
    popupBlocked: 'Le navigateur a bloqué la fenêtre de connexion.',
    storageBlocked: 'Le stockage du navigateur est bloqué ou plein.',
    setUpWrongly: 'La connexion est mal configurée.',
    notAMember: 'Vous n’êtes pas membre de cette organisation.',
  },
  es: {
    signedIn: 'Sesión iniciada',
    signedOut: 'Sesión cerrada',
    retry: 'Reintentar',
    dismiss: 'Cerrar',
    menu: 'Menú de la cuenta',
    account: 'Gestionar la cuenta',
    organizations: 'Organizaciones',
    idleTitle: '¿Sigues ahí?',
    idleText: 'La sesión se cerrará en {time}.',
    stay: 'Mantener la sesión',
    error: 'Problema al iniciar sesión.',
    declined: 'Se rechazó el inicio de sesión.',
    tookTooLong: 'El inicio de sesión tardó demasiado.',
    noConnection: 'No hay conexión con el servidor.',
    popupBlocked: 'El navegador bloqueó la ventana de inicio de sesión.',
    storageBlocked: 'El almacenamiento del navegador está bloqueado o lleno.',
    setUpWrongly: 'El inicio de sesión está mal configurado.',
    notAMember: 'No eres miembro de esta organización.',
  },
  pt: {
    signedIn: 'Sessão iniciada',
    signedOut: 'Sessão encerrada',
    retry: 'Tentar novamente',
    dismiss: 'Fechar',
    menu: 'Menu da conta',
    account: 'Gerenciar conta',
    organizations: 'Organizações',
    idleTitle: 'Você ainda está aí?',
    idleText: 'A sessão será encerrada em {time}.',
    stay: 'Manter a sessão',
    error: 'Problema ao entrar.',
    declined: 'O login foi recusado.',
    tookTooLong: 'O login demorou demais.',
    noConnection: 'Sem conexão com o servidor de login.',
    popupBlocked: 'O navegador bloqueou a janela de login.',
    storageBlocked: 'O armazenamento do navegador está bloqueado ou cheio.',
    setUpWrongly: 'O login está mal configurado.',
    notAMember: 'Você não é membro desta organização.',
  },
  ja: {
    signedIn: 'ログインしました',
    signedOut: 'ログアウトしました',
    retry: '再試行',
    dismiss: '閉じる',
    menu: 'アカウントメニュー',
    account: 'アカウントの管理',
    organizations: '組織',
    idleTitle: '操作を続けますか？',
    idleText: 'あと {time} でログアウトします。',
    stay: 'ログインを続ける',
    error: 'ログインに問題があります。',
    declined: 'ログインが拒否されました。',
    tookTooLong: 'ログインが時間切れになりました。',
    noConnection: 'サーバーに接続できません。',
    popupBlocked: 'ブラウザがログイン画面をブロックしました。',
    storageBlocked: 'ブラウザのストレージが使えません。',
    setUpWrongly: 'ログインの設定に問題があります。',
    notAMember: 'この組織のメンバーではありません。',
  },
  zh: {
    signedIn: '已登录',
    signedOut: '已退出登录',
    retry: '重试',
    dismiss: '关闭',
    menu: '账户菜单',
    account: '管理账户',
    organizations: '组织',
    idleTitle: '您还在吗？',
    idleText: '将在 {time} 后退出登录。',
    stay: '保持登录',
    error: '登录出现问题。',
    declined: '登录被拒绝。',
    tookTooLong: '登录超时。',
    noConnection: '无法连接登录服务器。',
    popupBlocked: '浏览器拦截了登录窗口。',
    storageBlocked: '浏览器存储被禁用或已满。',
    setUpWrongly: '登录配置有误。',
    notAMember: '您不是该组织的成员。',
  },
  ar: {
    signedIn: 'تم تسجيل الدخول',
    signedOut: 'تم تسجيل الخروج',
    retry: 'إعادة المحاولة',
    dismiss: 'إغلاق',
    menu: 'قائمة الحساب',
    account: 'إدارة الحساب',
    organizations: 'المؤسسات',
    idleTitle: 'هل ما زلت هنا؟',
    idleText: 'سيتم تسجيل الخروج بعد {time}.',
    stay: 'البقاء متصلًا',
    error: 'مشكلة في تسجيل الدخول.',
    declined: 'تم رفض تسجيل الدخول.',
    tookTooLong: 'انتهت مهلة تسجيل الدخول.',
    noConnection: 'تعذّر الاتصال بخادم تسجيل الدخول.',
    popupBlocked: 'حظر المتصفح نافذة تسجيل الدخول.',
    storageBlocked: 'تخزين المتصفح محظور أو ممتلئ.',
    setUpWrongly: 'إعداد تسجيل الدخول غير صحيح.',
    notAMember: 'لست عضوًا في هذه المؤسسة.',
  },
};
