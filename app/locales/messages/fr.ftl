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
        [one] Trop de codes ont été envoyés à cette adresse. Réessayez dans { $minutes } minute.
       *[other] Trop de codes ont été envoyés à cette adresse. Réessayez dans { $minutes } minutes.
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
address-confirmed = Votre adresse est confirmée. Vous pouvez vous connecter.
mail-reset-subject = Réinitialisez votre mot de passe { $app }
mail-reset-lead = Ouvrez ce lien pour choisir un nouveau mot de passe pour { $app } :
mail-confirm-subject = Confirmez votre adresse pour { $app }
mail-confirm-lead = Ouvrez ce lien pour terminer votre inscription à { $app } :
mail-password-subject = Votre mot de passe { $app } a été modifié
mail-password = Votre mot de passe a été modifié, et vos autres navigateurs et applications ont été déconnectés.
mail-sign-up-lead = Saisissez ce code pour confirmer votre adresse pour { $app }. Le mot de passe que vous venez de choisir remplacera tout autre :
activity-failed = Une connexion à { $app } a échoué
activity-reset = Une réinitialisation du mot de passe a été demandée
