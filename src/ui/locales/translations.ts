/** The widget's words. `signedIn` and `signedOut` are only for screen readers. */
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
  /** `{time}` is replaced by the time left. */
  idleText: string;
  stay: string;
  idleNotice: string;
  expiredTitle: string;
  expiredText: string;
  leave: string;
  stepUpTitle: string;
  stepUpText: string;
  proceed: string;
  cancel: string;
  popupClosed: string;
  /** For an error that has no label of its own below. */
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
  idleNotice: 'You were signed out because you were inactive.',
  expiredTitle: 'Your session has ended',
  expiredText: 'Sign in again to go on where you left off. If you leave, unsaved changes are lost.',
  leave: 'Leave',
  stepUpTitle: 'Confirm who you are',
  stepUpText: 'This action needs you to sign in once more.',
  proceed: 'Continue',
  cancel: 'Cancel',
  popupClosed: 'The sign-in window was closed before you had signed in.',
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
    idleNotice: 'Sie wurden wegen Inaktivität abgemeldet.',
    expiredTitle: 'Ihre Sitzung ist abgelaufen',
    expiredText:
      'Melden Sie sich erneut an, um weiterzuarbeiten. Wenn Sie die Seite verlassen, gehen ungespeicherte Änderungen verloren.',
    leave: 'Verlassen',
    stepUpTitle: 'Bestätigen Sie Ihre Identität',
    stepUpText: 'Für diese Aktion müssen Sie sich noch einmal anmelden.',
    proceed: 'Weiter',
    cancel: 'Abbrechen',
    popupClosed: 'Das Anmeldefenster wurde vor der Anmeldung geschlossen.',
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
    idleNotice: 'Vous avez été déconnecté pour inactivité.',
    expiredTitle: 'Votre session a expiré',
    expiredText:
      'Reconnectez-vous pour reprendre votre travail. Si vous quittez, les modifications non enregistrées seront perdues.',
    leave: 'Quitter',
    stepUpTitle: 'Confirmez votre identité',
    stepUpText: 'Cette action nécessite une nouvelle connexion.',
    proceed: 'Continuer',
    cancel: 'Annuler',
    popupClosed: 'La fenêtre a été fermée avant la fin de la connexion.',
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
    idleNotice: 'Se cerró la sesión por inactividad.',
    expiredTitle: 'Tu sesión ha caducado',
    expiredText: 'Inicia sesión de nuevo para continuar. Si sales, se perderán los cambios sin guardar.',
    leave: 'Salir',
    stepUpTitle: 'Confirma tu identidad',
    stepUpText: 'Esta acción requiere que inicies sesión otra vez.',
    proceed: 'Continuar',
    cancel: 'Cancelar',
    popupClosed: 'La ventana se cerró antes de iniciar sesión.',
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
    idleNotice: 'A sessão foi encerrada por inatividade.',
    expiredTitle: 'Sua sessão expirou',
    expiredText:
      'Entre novamente para continuar de onde parou. Se você sair, as alterações não salvas serão perdidas.',
    leave: 'Sair',
    stepUpTitle: 'Confirme sua identidade',
    stepUpText: 'Esta ação exige que você entre mais uma vez.',
    proceed: 'Continuar',
    cancel: 'Cancelar',
    popupClosed: 'A janela foi fechada antes de concluir o login.',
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
    idleNotice: '操作がなかったためログアウトしました。',
    expiredTitle: 'セッションが終了しました',
    expiredText: '続けるには再度ログインしてください。終了すると、保存していない変更は失われます。',
    leave: '終了する',
    stepUpTitle: '本人確認',
    stepUpText: 'この操作には再度ログインが必要です。',
    proceed: '続ける',
    cancel: 'キャンセル',
    popupClosed: 'ログインの完了前に画面が閉じられました。',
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
    idleNotice: '由于长时间未操作，您已退出登录。',
    expiredTitle: '会话已结束',
    expiredText: '请重新登录以继续。如果离开，未保存的更改将丢失。',
    leave: '离开',
    stepUpTitle: '确认您的身份',
    stepUpText: '此操作需要您再次登录。',
    proceed: '继续',
    cancel: '取消',
    popupClosed: '登录窗口在登录完成前已关闭。',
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
    idleNotice: 'تم تسجيل خروجك بسبب عدم النشاط.',
    expiredTitle: 'انتهت جلستك',
    expiredText: 'سجّل الدخول مجددًا لمتابعة عملك. إذا غادرت فستفقد التغييرات غير المحفوظة.',
    leave: 'مغادرة',
    stepUpTitle: 'أكّد هويتك',
    stepUpText: 'يتطلب هذا الإجراء تسجيل الدخول مرة أخرى.',
    proceed: 'متابعة',
    cancel: 'إلغاء',
    popupClosed: 'أُغلقت النافذة قبل اكتمال تسجيل الدخول.',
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
