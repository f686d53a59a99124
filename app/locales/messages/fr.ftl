# Machine-written from en.ftl.

## The address step

address-title = Connexion à { $app }
address-lead = Saisissez votre adresse e-mail, nous vous enverrons un code.
address-label = Adresse e-mail
address-submit = Continuer
malformed-address = Saisissez une adresse e-mail comme nom@example.com.
undeliverable-address = Notre serveur de messagerie ne peut pas écrire aux adresses avec des accents ou des lettres non latines avant le @. Utilisez une autre adresse.
not-human = Le contrôle de sécurité a échoué. Terminez-le, puis réessayez.
check-needs-script = Le contrôle de sécurité de cette page nécessite JavaScript.
too-many-codes =
    { $minutes ->
        [one] Trop d’e-mails ont été envoyés à cette adresse. Réessayez dans { $minutes } minute.
       *[other] Trop d’e-mails ont été envoyés à cette adresse. Réessayez dans { $minutes } minutes.
    }
out-of-tries = Trop de codes incorrects. Recommencez pour en recevoir un nouveau.
login-expired = Cette connexion a expiré. Recommencez pour recevoir un nouveau code.
login-finished = Ce code a déjà servi. Pour vous reconnecter, demandez-en un nouveau.
other-browser = Cette connexion a commencé dans un autre navigateur, ou celui-ci bloque les cookies. Autorisez-les et recommencez ici.
login-refused = Ce compte ne peut pas se connecter à { $app } pour le moment.

## The code step

code-title = Consultez vos e-mails
code-lead = Nous avons envoyé un code à { $digits } chiffres à
code-label = Code
code-submit = Se connecter
malformed-code = Saisissez les { $digits } chiffres de l’e-mail.
wrong-code =
    { $tries ->
        [one] Ce code est incorrect. Il vous reste { $tries } essai.
       *[other] Ce code est incorrect. Il vous reste { $tries } essais.
    }
resend = Renvoyer le code
resend-in = Renvoyer le code dans { $time }
resent = Nous avons envoyé un nouveau code. Utilisez celui du dernier e-mail.
other-address = Utiliser une autre adresse
open-mailbox = Ouvrir la boîte de développement
offline = Le serveur est injoignable. Vérifiez votre connexion, puis réessayez.
need-help = Besoin d’aide ?

## Problems

bad-link-title = Ce lien de connexion ne fonctionne pas
bad-link = Retournez à l’application et réessayez. Si cela se reproduit, transmettez le détail ci-dessous à son équipe.
no-app-title = Commencez depuis votre application
no-app = Ceci est un service de connexion. Ouvrez l’application voulue, elle vous amènera ici.
not-found-title = Page introuvable
not-found = Il n’y a rien à cette adresse. Retournez à l’application et réessayez.
bad-request-title = Cela n’a pas fonctionné
bad-request = Nous n’avons pas pu accepter la requête de votre navigateur. Rien n’a été modifié.
slow-down-title = Trop de requêtes
slow-down = Trop de requêtes proviennent de votre réseau. Patientez un instant, puis réessayez.
unavailable-title = La connexion est momentanément indisponible
unavailable = Le problème vient de chez nous. Réessayez dans un instant.
try-again = Réessayer

## The mail with the code

mail-code-subject = Votre code de connexion à { $app }
mail-code-lead = Saisissez ce code pour vous connecter à { $app } :
mail-code-validity = Il est valable une seule fois, pendant { $minutes } minutes. Ne le communiquez à personne.
mail-validity-hours = Il sert une fois, pendant { $hours } heures. Ne le partagez avec personne.
mail-not-you = Si vous n’avez rien demandé, vous pouvez ignorer cet e-mail.

## Consent

consent-title = { $app } souhaite accéder à votre compte
may-do = Si vous acceptez, { $app } pourra :
scope-openid = Vous reconnaître quand vous vous connectez
scope-profile = Voir votre profil de base
scope-email = Voir votre adresse e-mail
scope-offline = Conserver cet accès après votre déconnexion ici
scope-other = Utiliser l’autorisation « { $scope } » en votre nom
approve = Accepter
deny = Refuser
signed-in-as = Compte utilisé :
other-account = Utiliser un autre compte

## Devices

device-title = Connecter un appareil
device-lead = Saisissez le code affiché par votre appareil.
device-code-malformed = Le code compte huit lettres, comme WDJB-MJHT.
device-code-unknown = Ce code est incorrect, déjà utilisé ou expiré. Vérifiez-le, ou demandez-en un autre sur votre appareil.
too-many-guesses =
    { $minutes ->
        [one] Trop de codes incorrects. Réessayez dans { $minutes } minute.
       *[other] Trop de codes incorrects. Réessayez dans { $minutes } minutes.
    }
device-approval-title = Se connecter à { $app } sur votre appareil ?
device-approval-lead = N’acceptez que si la demande vient de vous et que l’appareil devant vous affiche ce code.
device-approved-title = Votre appareil est connecté
device-denied-title = L’appareil n’a pas été connecté
close-page = Vous pouvez fermer cette page.

## Signing out, and leaving for an app

sign-out-title = Voulez-vous vous déconnecter ?
sign-out = Se déconnecter
signed-out-title = Votre session est fermée
signed-in-title = Votre session est ouverte
bad-sign-out-title = Ce lien de déconnexion ne fonctionne pas
bad-sign-out = Rien n’a changé. Vous pouvez tout de même vous déconnecter ici.
returning-title = Retour à { $app }

## Magic links

address-lead-link = Saisissez votre adresse e-mail, nous vous enverrons un lien.
link-lead = Ouvrez le lien que nous avons envoyé à
link-code-label = Ouvert sur un autre appareil ? Saisissez le code affiché
link-code-malformed = Saisissez les { $digits } chiffres affichés par le lien.
resend-link = Renvoyer le lien
resend-link-in = Renvoyer le lien dans { $time }
resent-link = Nous avons envoyé un nouveau lien. Utilisez celui du dernier e-mail.
code-instead = Recevoir plutôt un code
link-instead = Recevoir plutôt un lien
link-continue-as = Continuer en tant que
link-elsewhere = Cette connexion a commencé dans un autre navigateur. Si c’était vous, obtenez ici un code et saisissez-le là-bas.
link-show-code = Afficher le code
link-code-lead = Saisissez ce code dans le navigateur où vous avez commencé. Ne le donnez à personne.
link-dead-title = Ce lien ne fonctionne plus
link-dead = Il a déjà servi ou a expiré. Retournez là où vous avez commencé et demandez-en un nouveau.
mail-link-subject = Votre lien de connexion à { $app }
mail-link-lead = Ouvrez ce lien pour vous connecter à { $app } :

## The account page

account-title = Votre compte
back-to-account = Retour à votre compte
confirm-identity = Pour continuer, confirmez votre identité en vous reconnectant.
profile-heading = Profil
name-label = Nom
name-malformed = Un nom tient sur une ligne de 100 caractères au plus.
save = Enregistrer
change = Modifier
saved = Votre modification est enregistrée.
browsers-heading = Navigateurs connectés
this-browser = Ce navigateur
unknown-browser = Navigateur inconnu
sign-out-everywhere = Se déconnecter de tous les navigateurs et applications
apps-heading = Applications
no-apps = Aucune application n’a accès à votre compte.
withdraw = Retirer l’accord
activity-heading = Activité récente
activity-login = Connexion à { $app }
activity-consent = Accord donné à { $app }
activity-withdrawal = Accord retiré à { $app }
activity-device = Appareil connecté à { $app }
activity-sign-out = Navigateur déconnecté
activity-address = Adresse e-mail modifiée
activity-everywhere = Déconnexion de partout
activity-name = Nom modifié
activity-export = Données du compte téléchargées
export-again = Merci. Vous pouvez maintenant télécharger vos données en bas de cette page.
just-now = À l’instant
minutes-ago =
    { $count ->
        [one] Il y a { $count } minute
       *[other] Il y a { $count } minutes
    }
hours-ago =
    { $count ->
        [one] Il y a { $count } heure
       *[other] Il y a { $count } heures
    }
days-ago =
    { $count ->
        [one] Il y a { $count } jour
       *[other] Il y a { $count } jours
    }
data-heading = Vos données
download-data = Télécharger vos données
delete-account = Supprimer votre compte
delete-lead = Toutes vos sessions seront fermées, sans retour possible. Les applications gardent leurs propres données, et le journal de sécurité est conservé pour une durée limitée.
deleted-title = Votre compte a été supprimé
new-address-title = Modifier votre adresse e-mail
new-address-lead = Saisissez la nouvelle adresse, nous y enverrons un code.
address-taken = Cette adresse a déjà un compte. Utilisez-en une autre, ou supprimez d’abord ce compte.
mail-new-address-subject = Confirmez votre nouvelle adresse pour { $app }
mail-new-address-lead = Saisissez ce code pour transférer votre compte { $app } vers cette adresse :
mail-moved-subject = Votre adresse pour { $app } a été modifiée
mail-moved = Votre compte a désormais l’adresse { $address }. Celle-ci ne permet plus de s’y connecter.
mail-deleted = Votre compte { $app } a été supprimé, à votre demande.
mail-was-not-you = Si ce n’était pas vous, contactez immédiatement l’assistance du service.

## Passwords

address-lead-password = Saisissez votre adresse e-mail pour continuer.
password-title = Saisissez votre mot de passe
password-label = Mot de passe
new-password-label = Nouveau mot de passe
password-instead = Utiliser plutôt un mot de passe
wrong-password = L’adresse et le mot de passe ne correspondent pas.
password-locked =
    { $minutes ->
        [one] Trop de mots de passe incorrects. Réessayez dans { $minutes } minute, ou réinitialisez-le par e-mail.
       *[other] Trop de mots de passe incorrects. Réessayez dans { $minutes } minutes, ou réinitialisez-le par e-mail.
    }
forgot-password = Mot de passe oublié ?
register-title = Créer un compte
register-lead = Choisissez un mot de passe. Nous vous enverrons ensuite un code pour confirmer l’adresse.
back-to-sign-in = Retour à la connexion
rule-length = Au moins { $count } caractères
rule-uppercase = Une majuscule
rule-lowercase = Une minuscule
rule-digit = Un chiffre
rule-special = Un caractère spécial
rule-uncommon = Pas un mot de passe très répandu
weak-password = Ce mot de passe ne respecte pas toutes les règles.
common-password = Ce mot de passe est trop répandu. Choisissez-en un autre.
long-password = Un mot de passe ne peut pas dépasser 1 024 octets.
forgot-lead = Saisissez votre adresse, nous vous enverrons un lien pour en choisir un nouveau.
reset-sent = Si cette adresse a un compte, un lien pour choisir un nouveau mot de passe est en route.
new-password-title = Choisissez un nouveau mot de passe
new-password-lead = Vos autres navigateurs et applications seront déconnectés.
password-saved = Votre mot de passe a été modifié. Connectez-vous avec le nouveau.
password-set = Défini
password-unset = Non défini
change-password = Modifier le mot de passe
activity-password = Mot de passe modifié
confirm-title = Confirmez votre adresse
confirm-lead = Saisissez le mot de passe choisi à l’inscription. Si la demande ne vient pas de vous, fermez cette page.
confirm = Confirmer
verified-title = Adresse confirmée
address-confirmed = Votre adresse est confirmée. Vous pouvez vous connecter.
mail-reset-subject = Réinitialisez votre mot de passe { $app }
mail-reset-lead = Ouvrez ce lien pour choisir un nouveau mot de passe pour { $app } :
mail-confirm-subject = Confirmez votre adresse pour { $app }
mail-confirm-lead = Ouvrez ce lien pour terminer votre inscription à { $app } :
mail-confirm-code-lead = Saisissez ce code pour confirmer votre adresse pour { $app } :
mail-reset-code-lead = Saisissez ce code pour choisir un nouveau mot de passe pour { $app } :
mail-password-subject = Votre mot de passe { $app } a été modifié
mail-password = Votre mot de passe a été modifié, et vos autres navigateurs et applications ont été déconnectés.
mail-sign-up-lead = Saisissez ce code pour confirmer votre adresse pour { $app }. Le mot de passe que vous venez de choisir remplacera tout autre :
activity-failed = Une connexion à { $app } a échoué
activity-reset = Une réinitialisation du mot de passe a été demandée

## Passkeys

passkey = Clé d’accès
passkeys-heading = Clés d’accès
use-passkey = Utiliser une clé d’accès
add-passkey = Ajouter une clé
create-passkey = Créer une clé d’accès
passkey-name = Libellé (facultatif)
no-passkeys = Avec une clé d’accès, vous vous connectez par empreinte, visage ou code de verrouillage.
offer-title = Connectez-vous plus vite la prochaine fois
offer-lead = Une clé d’accès vous connecte par empreinte, visage ou code de verrouillage. Rien à saisir ni à retenir.
not-now = Pas maintenant
passkey-not-made = Aucune clé d’accès n’a été créée. Cet appareil en a peut-être déjà une pour votre compte.
passkey-not-used = Aucune clé d’accès n’a été utilisée. Réessayez ou choisissez un autre moyen.
passkey-needs-script = Les clés d’accès nécessitent JavaScript.
passkey-expired = Le délai est dépassé. Réessayez.
passkey-refused = Nous n’avons pas pu vérifier cette clé d’accès. Réessayez ou choisissez un autre moyen.
passkey-unknown = Cette clé d’accès a été supprimée ou appartient à un autre compte.
already-added = Cet élément a déjà été ajouté.
too-many-passkeys = Votre compte a le maximum de clés d’accès. Supprimez-en une d’abord.
rename = Renommer
remove = Supprimer
never-used = Jamais utilisé
last-used = Dernière utilisation : { $when }

## Two-step sign-in

two-step = Connexion en deux étapes
two-step-is-on = Activée
two-step-is-off = Désactivée
two-step-on-detail = La désactiver supprime votre application d’authentification et vos codes de secours.
two-step-off-detail = Demander une clé d’accès ou un code d’application après l’e-mail ou le mot de passe.
turn-on = Activer
turn-off = Désactiver
set-up = Configurer
verify = Vérifier
authenticator-app = Application d’authentification
totp-lead = Saisissez le code que votre application d’authentification affiche pour
recovery-lead = Saisissez l’un des codes de secours conservés pour
passkey-lead = Confirmez avec votre clé d’accès que vous êtes
recovery-label = Code de secours
use-app = Utiliser votre application
use-recovery-code = Utiliser un code de secours
remember-device = Se souvenir de cet appareil
totp-malformed = Saisissez les { $digits } chiffres de votre application.
totp-wrong = Ce code est incorrect. Si cela persiste, vérifiez l’horloge de l’appareil qui a l’application.
totp-reused = Ce code a déjà servi. Attendez le suivant.
recovery-malformed = Un code de secours ressemble à ABCD-2345.
recovery-wrong = Ce code de secours est incorrect ou a déjà servi.
factor-locked =
    { $minutes ->
        [one] Trop d’essais incorrects. Réessayez dans { $minutes } minute.
       *[other] Trop d’essais incorrects. Réessayez dans { $minutes } minutes.
    }
step-over = Cette connexion a expiré, est terminée ou a été commencée dans un autre navigateur.
start-again = Recommencer
set-up-title = Configurer la connexion en deux étapes
set-up-lead = { $app } exige une seconde étape. Scannez ce code avec une application d’authentification.
set-up-app-title = Configurer une application d’authentification
set-up-app-lead = Scannez ce code avec l’application. Elle vous sera ensuite demandée à chaque connexion.
set-up-code-label = Code de l’application
set-up-expired = Cette clé a expiré. Retirez-la de l’application et scannez celle-ci.
qr-code = Code QR pour votre application d’authentification
manual-key = Ou saisissez cette clé :
passkey-instead = Créer plutôt une clé d’accès
own-passkey-instead = Utiliser plutôt votre clé d’accès
recovery-codes = Codes de secours
codes-lead = Si vous perdez votre application ou votre clé, chacun de ces codes sert une fois. Gardez-les en lieu sûr : ils ne s’affichent que maintenant.
codes-gone = Vos codes ont été affichés une fois. Si vous ne les avez pas gardés, créez-en d’autres sur la page de votre compte.
no-codes = Vous n’avez aucun code de secours. Créez-en ci-dessous, sinon la perte de l’application ou de la clé vous bloquera.
download-codes = Télécharger
new-codes = Créer de nouveaux codes
codes-left =
    { $count ->
        [one] { $count } restant
       *[other] { $count } restants
    }
activity-factor-added = Clé d’accès ou application ajoutée
activity-factor-removed = Clé d’accès ou application supprimée
activity-two-step-on = Connexion en deux étapes activée
activity-two-step-off = Connexion en deux étapes désactivée
activity-code-used = Code de secours utilisé
activity-codes-made = Nouveaux codes de secours créés
mail-factor-subject = Votre façon de vous connecter à { $app } a changé
mail-totp-added = Une application d’authentification a été ajoutée à votre compte.
mail-passkey-added = Une clé d’accès a été ajoutée à votre compte.
mail-totp-removed = L’application d’authentification a été retirée de votre compte.
mail-passkey-removed = Une clé d’accès a été retirée de votre compte.
mail-two-step-on = La connexion en deux étapes a été activée.
mail-two-step-off = La connexion en deux étapes a été désactivée.
mail-factors-reset = Un administrateur a supprimé les clés d’accès et les seconds facteurs de votre compte, et vous a déconnecté partout.
mail-codes-replaced = Vos codes de secours ont été remplacés. Les précédents ne fonctionnent plus.

## Risk and trusted devices

login-blocked = Cette connexion semble suspecte, nous l’avons bloquée. Réessayez plus tard ou contactez l’assistance.
unusual-sign-in = Cette connexion est inhabituelle, nous devons confirmer que c’est bien vous.
devices-heading = Appareils de confiance
no-devices = Aucun appareil de confiance.
this-device = Cet appareil
skips-second-step = Passe la seconde étape
forget-device = Oublier

## Providers

continue-with = Continuer avec { $provider }
or = ou
buttons-lead = Choisissez comment vous connecter.
claim-lead = { $provider } ne nous a pas fourni d’adresse confirmée. Saisissez la vôtre, nous y enverrons un code.
provider-declined = La connexion a été annulée ou refusée chez le fournisseur. Réessayez ou choisissez un autre moyen.
provider-failed = La connexion avec ce fournisseur n’a pas abouti. Réessayez dans un instant ou choisissez un autre moyen.
outside-domains = Ce compte chez le fournisseur n’a pas d’adresse de votre organisation. Connectez-vous avec votre compte professionnel, ou contactez votre administrateur.
identity-taken = Ce compte du fournisseur est déjà associé à un autre compte ici.
sso-required = Cette adresse est gérée par son organisation et ne fonctionne qu’avec son authentification unique.
no-sso = Aucune authentification unique n’existe pour cette adresse.
last-way-in = C’est votre seul moyen de connexion, il a donc été conservé.
connections-heading = Comptes associés
connected = Associé
not-connected = Non associé
connect = Associer
disconnect = Dissocier
activity-linked = Compte associé
activity-unlinked = Compte dissocié
mail-provider-lead = Saisissez ce code pour qu’un compte { $provider } puisse se connecter à { $app } avec cette adresse :
mail-provider-added = Un compte { $provider } peut désormais se connecter à votre compte.
mail-provider-removed = Un compte { $provider } a été dissocié de votre compte.

## Invites and approval

invite-title = Invitation à { $app }
invite-lead = Acceptez, puis connectez-vous avec l’adresse de votre choix.
invite-lead-for = Acceptez, puis connectez-vous en tant que
accept-invite = Accepter l’invitation
have-invite = Vous avez un code d’invitation ?
invite-code-title = Saisissez votre code d’invitation
invite-code-lead = Il ressemble à ABCD-2345.
invite-unknown = Cette invitation est incorrecte, épuisée ou expirée. Vérifiez-la ou demandez-en une autre.
invited = Votre invitation est valable. Connectez-vous pour l’utiliser.
not-invited = { $app } est accessible sur invitation, et cette adresse n’en a pas.
approval-title = En attente d’approbation
awaits-approval = Un administrateur de { $app } doit approuver votre compte. Nous vous préviendrons par e-mail.
welcome-title = Bienvenue sur { $app }
welcome = Votre compte est prêt.
open-app = Ouvrir { $app }
mail-invite-lead = Ouvrez ce lien pour rejoindre { $app } :
mail-validity-days = Il sert une fois, pendant { $days } jours. Ne le partagez avec personne.
mail-approved-subject = Vous pouvez maintenant vous connecter à { $app }
mail-approved = Votre compte { $app } a été approuvé.
