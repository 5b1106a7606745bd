/** What walls say, in the languages that most of the web is written in. All in lower case. */

function anyOf(...patterns: string[]): RegExp {
  return new RegExp(patterns.join("|"));
}

export const CONSENT = anyOf(
  "cookie|consent|ciasteczk|çerez|куки|クッキー|쿠키|ملفات تعريف الارتباط|einwilligung|toestemming",
  "we and our partners|personal data|your privacy|(accept|agree to) (our|the) (\\w+ )?(terms|privacy)",
  "personenbezogene|données personnelles|datos personales|dati personali|персональных данных",
);

export const AGE = anyOf(
  "age (verification|check|gate|restrict)|age-restricted|(verify|confirm) your age|of legal (drinking )?age",
  "(are you|you must be|you are|i am|i'm) (at least |over |aged )?(18|21)|adults only|(adult|mature) content",
  "enter your (date of birth|birth ?date)|old enough to",
  "(mindestens|über|bist du|sind sie) (schon |bereits )?18|alters(prüfung|verifi|nachweis|bestätig)|volljährig",
  "(plus de|au moins|avez-vous) 18|êtes(-vous)? majeur|mayor de (18|edad)|maior de (18|idade)|mais de 18",
  "maggiorenne|almeno 18|18 jaar of ouder|ukończone 18|pełnoletni|18 yaşından",
  "(есть|исполнилось|старше) 18|18\\s?(歳以上|歳未満|周?[岁歲])|年齢(確認|認証)|성인 ?인증|19세 (이상|미만)",
);

export const PAYMENT = anyOf(
  "(subscribe|subscription|become a member|upgrade|pay)\\b.{0,40} to (continue|keep reading|unlock|(read|view|see|access) (on|this|the (rest|full|whole)))",
  "to (continue|keep) reading.{0,40}(subscri|member)|subscription (is )?required",
  "(is|are) (only |exclusively |available |reserved ){0,3}(for|to) (our )?(paid |paying |premium )?(subscribers|members|patrons)",
  "(subscribers?|members?)[- ]only (content|post|article|story)|(reached|used).{0,30}(free (articles|stories)|article limit)",
  "(nur|exklusiv) für abonnenten|abonnieren.{0,40}weiterzulesen|weiterlesen mit|réservée? aux abonné|abonnez-vous pour (lire|continuer)",
  "(exclusivo|solo|sólo) para (suscriptores|assinantes)|suscríbete para (seguir|continuar|leer)|assine para (continuar|ler)",
  "riservato agli abbonati|abbonati per (continuare|leggere)|alleen voor abonnees|tylko dla (prenumerator|subskrybent)",
  "только (для )?подписчик|подписку, чтобы|有料会員|会員限定|订阅后|付费(阅读|内容)|訂閱後|구독자 전용|유료 회원|للمشتركين فقط",
);

export const PASSWORD = anyOf(
  "password[- ](protected|required)|protected (by|with) a password|enter (the|a) pass(word|code)|password to (view|see|continue|access)",
  "passwortgeschützt|protégée? par (un )?mot de passe|protegid[oa] (por|con|com) (contraseña|senha)",
  "protetto da password|beveiligd met een wachtwoord|chronion. hasłem|защищен.? паролем|パスワードで保護|密[码碼]保[护護]|비밀번호로 보호",
);

/** These point at the thing that was asked for. A general invitation to log in is on any page. */
export const LOGIN = anyOf(
  "(log ?in|sign[- ]?(in|up)|logged[- ]in|signed[- ]in|register|create an? (free )?account)\\b.{0,40} to (continue|keep reading|(see|view|read|watch|access|open|download) (it\\b|this|the (rest|full|whole|post|page|content|photo|file)))",
  "to (continue|(see|view|read|access) this).{0,40}(log ?in|sign in|logged in)|(login|sign-in) required",
  "only (visible|available) to (logged-in|signed-in|registered)",
  "(melde|anmeld|einlogg|angemeldet).{0,40}um (diese|weiterzu|fortzu)|(connectez-vous|connecter|connecté) pour (continuer|(voir|lire|accéder à) (ce|la suite))",
  "inici\\w+ sesión para (continuar|(ver|leer) est)|(login|entre|sessão) para (continuar|(ver|ler) es[ts])",
  "accedi per (continuare|(vedere|leggere|visualizzare) quest)|log in om (dit|deze|verder)|zaloguj się,? aby (zobaczyć t|kontynu)",
  "(войдите|авторизуйтесь).{0,30}чтобы (продолжить|(увидеть|посмотреть|прочитать) эт)|görmek için giriş",
  "(見る|閲覧する|読む|表示する)には.{0,8}ログイン|ログインが必要|登[录錄入][后後].{0,4}(查看|可见|阅读|继续)|请先登录|로그인이 필요|로그인 후 (이용|확인)",
);

export const REGION = anyOf(
  "(not |n't |un)(\\w+ ){0,3}(available|accessible|offered).{0,30}(in|from|to) (your|most european|the eu\\b|europe|(visitors|readers|users) (in|from)) ?(current )?(country|region|location|area|countries|the eu|europe|\\W|$)",
  "(blocked|restricted|denied|banned).{0,30}(in|from|for) your (country|region|location)|(banned|blocked) (the|your) (country|region)|geo-?(blocked|restricted)",
  "in (ihrem|deinem) land nicht|in (ihrer|deiner) region nicht|(pas |in)disponible dans votre (pays|région)",
  "no está disponible en (tu|su) (país|región)|não está disponível n[oa] (seu país|sua região)|non è disponibile nel(la)? tu[oa]",
  "niet beschikbaar in (jouw|je|uw) (land|regio)|niedostępn.{1,3} w twoim (kraju|regionie)|ülkenizde kullanılam",
  "недоступ.{1,4} в ваше[йм] (стране|регионе)|お住まいの(国|地域)(では|から)|所在的?(地区|国家|地區).{0,8}(不|无法|無法)|(국가|지역)에서는.{0,20}없|غير متاح في (بلدك|منطقتك)",
);

export const WAITING = anyOf(
  "you('re| are) (now )?in (line|(a|the|our) (virtual )?(queue|waiting room))|virtual (queue|waiting room)|^waiting room$",
  "estimated wait(ing)? time|your (place|position|number) in (the )?(line|queue)",
  "(down|closed|unavailable) for (scheduled )?maintenance|(under|undergoing) (scheduled )?maintenance",
  "in der warteschlange|virtuellen? warteraum|wartungsarbeiten|dans la file d'attente|(cola|fila|sala de espera) virtual|estás en la (cola|fila)",
  "sei in coda|in de wachtrij|jesteś w kolejce|вы в очереди|仮想待合室|順番にご案内|正在排队|排队中|접속 대기",
);

export const INTERSTITIAL = anyOf(
  "(content|sensitive content) warning|(may contain|contains) sensitive|skip (this )?ad\\b|(disable|turn off) your ad ?block",
  "continue to (the )?(article|post|content|story)|will (load|appear|continue|begin|start) (in \\d|after|shortly)",
  "weiter zum (artikel|beitrag)|continuer vers l'article|continuar al artículo",
);

export const AGREE = anyOf(
  "\\b(accept|agree\\b|allow\\b|i consent|got it|ok\\b|okay)|akzeptier|zustimm|stimme zu|einverstanden",
  "acept|aceit|concord|accett|akkoord|akcept|zgadzam|kabul|godkänn|souhlas|setuju|принять|принима|соглас|同意|接受|동의|موافق|قبول",
);

/** The label of a button or a link that lets a visitor through. */
export const PASS = anyOf(
  AGREE.source,
  "\\b(continu|proceed|confirm|verify|(enter|yes|i understand|skip|submit|i am|i'm|show|view)\\b)",
  "weiter|bestätig|\\b(ja|oui|sim|tak|evet|entr[ea]r?)\\b|^s[íì]|продолж|^да|继续|繼續|进入|はい|続[けき行]|계속|확인",
);

/** The label of one that leads to an account or to a payment. */
export const JOIN = anyOf(
  "log ?in|sign[- ]?(in|up)|register|account|subscri|member|join|upgrade|unlock|trial|buy",
  "anmeld|einlogg|abo|connect|connexion|sesión|suscr|assin|entrar|accedi|abbona|inloggen|zaloguj|giriş",
  "войти|войдите|подпис|ログイン|登録|購読|登[录錄入]|订阅|訂閱|로그인|구독|اشترك",
);

/** A page that says this has answered, whatever else it shows. */
export const DELETED = anyOf(
  "not found|\\b(404|410)\\b|(was|were|been|is|got) (\\w+ )?(deleted|removed|taken down|unpublished)|\\[(deleted|removed)\\]",
  "(post|page|photo|file|content|article) (deleted|removed|is gone|has expired)|(deleted|removed) (this|the|their) (post|page|photo)|(deleted|removed) by",
  "no longer (exists|here|online|available(?! (in|to) ))|(does not|doesn't) exist|(n't|not) (be found|find (th|what))|nothing (was )?(found|here)|no such ",
  "nicht gefunden|wurde.{0,30} (gelöscht|entfernt)|existiert nicht|introuvable|non trouvée?|été supprimé|n'existe (pas|plus)",
  "no encontrad|(sido|fue|foi) (eliminad|borrad|removid|excluíd|apagad)|n(o|ão) existe|não encontrad|non trovat|stat[oa] (eliminat|rimoss|cancellat)",
  "niet gevonden|is verwijderd|nie znaleziono|został.? usunięt|bulunamadı|silindi|не найден|удал[её]н|не существует",
  "見つかりません|削除され|不存在|[已被][删刪]除|未找到|找不到|삭제(된|되었)|찾을 수 없|غير موجود|تم حذف",
);
