# Machine-written from en.ftl.

## The address step

address-title = Bei { $app } anmelden
address-lead = Geben Sie Ihre E-Mail-Adresse ein. Wir senden Ihnen einen Code.
address-label = E-Mail-Adresse
address-submit = Weiter
malformed-address = Geben Sie eine E-Mail-Adresse wie name@example.com ein.
undeliverable-address = Unser Mailserver kann Adressen mit Umlauten oder nicht lateinischen Zeichen vor dem @ nicht beliefern. Verwenden Sie eine andere Adresse.
not-human = Die Sicherheitsprüfung ist fehlgeschlagen. Schließen Sie sie ab und versuchen Sie es erneut.
check-needs-script = Die Sicherheitsprüfung auf dieser Seite benötigt JavaScript.
too-many-codes =
    { $minutes ->
        [one] An diese Adresse wurden zu viele E-Mails gesendet. Versuchen Sie es in { $minutes } Minute erneut.
       *[other] An diese Adresse wurden zu viele E-Mails gesendet. Versuchen Sie es in { $minutes } Minuten erneut.
    }
out-of-tries = Das waren zu viele falsche Codes. Beginnen Sie neu, um einen neuen zu erhalten.
login-expired = Diese Anmeldung ist abgelaufen. Beginnen Sie neu, um einen neuen Code zu erhalten.
login-finished = Dieser Code wurde bereits verwendet. Fordern Sie für eine weitere Anmeldung einen neuen an.
other-browser = Diese Anmeldung wurde in einem anderen Browser begonnen, oder dieser blockiert Cookies. Erlauben Sie Cookies und beginnen Sie hier neu.
login-refused = Dieses Konto kann sich derzeit nicht bei { $app } anmelden.

## The code step

code-title = Sehen Sie in Ihr Postfach
code-lead = Wir haben einen { $digits }-stelligen Code gesendet an
code-label = Code
code-submit = Anmelden
malformed-code = Geben Sie die { $digits } Ziffern aus der E-Mail ein.
wrong-code =
    { $tries ->
        [one] Der Code stimmt nicht. Sie haben noch { $tries } Versuch.
       *[other] Der Code stimmt nicht. Sie haben noch { $tries } Versuche.
    }
resend = Code erneut senden
resend-in = Code erneut senden in { $time }
resent = Wir haben einen neuen Code gesendet. Verwenden Sie den aus der neuesten E-Mail.
other-address = Andere Adresse verwenden
open-mailbox = Entwicklungspostfach öffnen
offline = Der Server ist nicht erreichbar. Prüfen Sie Ihre Verbindung und versuchen Sie es erneut.
need-help = Brauchen Sie Hilfe?

## Problems

bad-link-title = Dieser Anmeldelink funktioniert nicht
bad-link = Kehren Sie zur App zurück und versuchen Sie es erneut. Passiert das wieder, senden Sie das folgende Detail an deren Team.
no-app-title = Beginnen Sie in Ihrer App
no-app = Dies ist ein Anmeldedienst. Öffnen Sie die gewünschte App, sie führt Sie hierher.
not-found-title = Seite nicht gefunden
not-found = Unter dieser Adresse gibt es nichts. Kehren Sie zur App zurück und versuchen Sie es erneut.
bad-request-title = Das hat nicht geklappt
bad-request = Wir konnten die Anfrage Ihres Browsers nicht annehmen. Es wurde nichts geändert.
slow-down-title = Zu viele Anfragen
slow-down = Aus Ihrem Netzwerk kamen zu viele Anfragen. Warten Sie kurz und versuchen Sie es erneut.
unavailable-title = Die Anmeldung ist gerade nicht verfügbar
unavailable = Der Fehler liegt bei uns. Versuchen Sie es gleich noch einmal.
try-again = Erneut versuchen

## The mail with the code

mail-code-subject = Ihr Anmeldecode für { $app }
mail-code-lead = Geben Sie diesen Code ein, um sich bei { $app } anzumelden:
mail-code-validity = Er gilt einmal und { $minutes } Minuten lang. Geben Sie ihn niemandem weiter.
mail-validity-hours = Er gilt einmal und { $hours } Stunden lang. Geben Sie ihn nicht weiter.
mail-not-you = Wenn Sie das nicht angefordert haben, können Sie diese E-Mail ignorieren.

## Consent

consent-title = { $app } möchte auf Ihr Konto zugreifen
may-do = Wenn Sie zustimmen, kann { $app }:
scope-openid = Sie bei der Anmeldung wiedererkennen
scope-profile = Ihre grundlegenden Profildaten sehen
scope-email = Ihre E-Mail-Adresse sehen
scope-offline = Diesen Zugriff behalten, nachdem Sie sich hier abmelden
scope-other = Die Berechtigung „{ $scope }“ in Ihrem Namen nutzen
approve = Zustimmen
deny = Ablehnen
signed-in-as = Angemeldet als
other-account = Anderes Konto verwenden

## Devices

device-title = Gerät verbinden
device-lead = Geben Sie den Code ein, den Ihr Gerät anzeigt.
device-code-malformed = Der Code hat acht Buchstaben, etwa WDJB-MJHT.
device-code-unknown = Der Code ist falsch, verbraucht oder abgelaufen. Prüfen Sie ihn, oder fordern Sie auf Ihrem Gerät einen neuen an.
too-many-guesses =
    { $minutes ->
        [one] Zu viele falsche Codes. Versuchen Sie es in { $minutes } Minute erneut.
       *[other] Zu viele falsche Codes. Versuchen Sie es in { $minutes } Minuten erneut.
    }
device-approval-title = Auf Ihrem Gerät bei { $app } anmelden?
device-approval-lead = Stimmen Sie nur zu, wenn Sie das selbst begonnen haben und das Gerät vor Ihnen diesen Code zeigt.
device-approved-title = Ihr Gerät ist verbunden
device-denied-title = Das Gerät wurde nicht verbunden
close-page = Sie können diese Seite schließen.

## Signing out, and leaving for an app

sign-out-title = Möchten Sie sich abmelden?
sign-out = Abmelden
signed-out-title = Sie sind abgemeldet
signed-in-title = Sie sind angemeldet
bad-sign-out-title = Dieser Abmeldelink funktioniert nicht
bad-sign-out = Es wurde nichts geändert. Sie können sich hier trotzdem abmelden.
returning-title = Zurück zu { $app }

## Magic links

address-lead-link = Geben Sie Ihre E-Mail-Adresse ein. Wir senden Ihnen einen Link.
link-lead = Öffnen Sie den Link in unserer E-Mail an
link-code-label = Auf einem anderen Gerät geöffnet? Geben Sie den dort angezeigten Code ein
link-code-malformed = Geben Sie die { $digits } Ziffern ein, die der Link anzeigt.
resend-link = Link erneut senden
resend-link-in = Link erneut senden in { $time }
resent-link = Wir haben einen neuen Link gesendet. Verwenden Sie den aus der neuesten E-Mail.
code-instead = Stattdessen einen Code senden
link-instead = Stattdessen einen Link senden
link-continue-as = Weiter als
link-elsewhere = Diese Anmeldung wurde in einem anderen Browser begonnen. Wenn Sie das waren, holen Sie sich hier einen Code und geben Sie ihn dort ein.
link-show-code = Code anzeigen
link-code-lead = Geben Sie diesen Code in dem Browser ein, in dem Sie begonnen haben. Geben Sie ihn niemandem weiter.
link-dead-title = Dieser Link gilt nicht mehr
link-dead = Er wurde verwendet oder ist abgelaufen. Fordern Sie dort, wo Sie begonnen haben, einen neuen an.
mail-link-subject = Ihr Anmeldelink für { $app }
mail-link-lead = Öffnen Sie diesen Link, um sich bei { $app } anzumelden:

## The account page

account-title = Ihr Konto
back-to-account = Zurück zu Ihrem Konto
confirm-identity = Bestätigen Sie zum Fortfahren Ihre Identität, indem Sie sich erneut anmelden.
profile-heading = Profil
name-label = Name
name-malformed = Ein Name hat eine Zeile mit höchstens 100 Zeichen.
save = Speichern
change = Ändern
saved = Ihre Änderung wurde gespeichert.
browsers-heading = Angemeldete Browser
this-browser = Dieser Browser
unknown-browser = Unbekannter Browser
sign-out-everywhere = Von allen Browsern und Apps abmelden
apps-heading = Apps
no-apps = Keine App hat Zugriff auf Ihr Konto.
withdraw = Zustimmung widerrufen
activity-heading = Letzte Aktivitäten
activity-login = Bei { $app } angemeldet
activity-consent = { $app } zugestimmt
activity-withdrawal = Zustimmung für { $app } widerrufen
activity-device = Gerät mit { $app } verbunden
activity-sign-out = Browser abgemeldet
activity-address = E-Mail-Adresse geändert
activity-everywhere = Überall abgemeldet
activity-name = Name geändert
activity-export = Kontodaten heruntergeladen
export-again = Danke. Sie können Ihre Daten jetzt am Ende dieser Seite herunterladen.
just-now = Gerade eben
minutes-ago =
    { $count ->
        [one] Vor { $count } Minute
       *[other] Vor { $count } Minuten
    }
hours-ago =
    { $count ->
        [one] Vor { $count } Stunde
       *[other] Vor { $count } Stunden
    }
days-ago =
    { $count ->
        [one] Vor { $count } Tag
       *[other] Vor { $count } Tagen
    }
data-heading = Ihre Daten
download-data = Daten herunterladen
delete-account = Konto löschen
delete-lead = Sie werden überall abgemeldet. Das lässt sich nicht rückgängig machen. Apps behalten ihre eigenen Daten, und das Sicherheitsprotokoll bleibt für begrenzte Zeit erhalten.
deleted-title = Ihr Konto wurde gelöscht
new-address-title = E-Mail-Adresse ändern
new-address-lead = Geben Sie die neue Adresse ein. Wir senden einen Code dorthin.
address-taken = Zu dieser Adresse gibt es schon ein Konto. Verwenden Sie eine andere, oder löschen Sie zuerst jenes Konto.
mail-new-address-subject = Bestätigen Sie Ihre neue Adresse für { $app }
mail-new-address-lead = Geben Sie diesen Code ein, um Ihr Konto bei { $app } auf diese Adresse umzustellen:
mail-moved-subject = Ihre Adresse für { $app } wurde geändert
mail-moved = Ihr Konto hat jetzt die Adresse { $address }. Mit dieser Adresse ist keine Anmeldung mehr möglich.
mail-deleted = Ihr Konto bei { $app } wurde wie gewünscht gelöscht.
mail-was-not-you = Wenn Sie das nicht waren, wenden Sie sich sofort an den Support des Dienstes.

## Passwords

address-lead-password = Geben Sie zum Fortfahren Ihre E-Mail-Adresse ein.
password-title = Geben Sie Ihr Passwort ein
password-label = Passwort
new-password-label = Neues Passwort
password-instead = Stattdessen ein Passwort verwenden
wrong-password = E-Mail-Adresse und Passwort passen nicht zusammen.
password-locked =
    { $minutes ->
        [one] Zu viele falsche Passwörter. Versuchen Sie es in { $minutes } Minute erneut, oder setzen Sie Ihr Passwort per E-Mail zurück.
       *[other] Zu viele falsche Passwörter. Versuchen Sie es in { $minutes } Minuten erneut, oder setzen Sie Ihr Passwort per E-Mail zurück.
    }
forgot-password = Passwort vergessen?
register-title = Konto erstellen
register-lead = Wählen Sie ein Passwort. Danach senden wir Ihnen einen Code, der die Adresse bestätigt.
back-to-sign-in = Zurück zur Anmeldung
rule-length = Mindestens { $count } Zeichen
rule-uppercase = Großbuchstabe
rule-lowercase = Kleinbuchstabe
rule-digit = Ziffer
rule-special = Sonderzeichen
rule-uncommon = Kein allgemein bekanntes Passwort
weak-password = Das Passwort erfüllt nicht alle Regeln.
common-password = Dieses Passwort ist zu bekannt. Wählen Sie ein anderes.
long-password = Ein Passwort darf höchstens 1.024 Bytes lang sein.
forgot-lead = Geben Sie Ihre E-Mail-Adresse ein. Wir senden Ihnen einen Link, mit dem Sie ein neues wählen.
reset-sent = Falls es zu dieser Adresse ein Konto gibt, ist ein Link zum Wählen eines neuen Passworts unterwegs.
new-password-title = Wählen Sie ein neues Passwort
new-password-lead = Dadurch werden Sie in Ihren anderen Browsern und Apps abgemeldet.
password-saved = Ihr Passwort wurde geändert. Melden Sie sich mit dem neuen an.
password-set = Festgelegt
password-unset = Nicht festgelegt
change-password = Passwort ändern
activity-password = Passwort geändert
confirm-title = Bestätigen Sie Ihre Adresse
confirm-lead = Geben Sie das Passwort ein, das Sie bei der Registrierung gewählt haben. Wenn Sie sich nicht registriert haben, schließen Sie diese Seite.
confirm = Bestätigen
verified-title = Adresse bestätigt
address-confirmed = Ihre Adresse ist bestätigt. Sie können sich jetzt anmelden.
mail-reset-subject = Setzen Sie Ihr Passwort für { $app } zurück
mail-reset-lead = Öffnen Sie diesen Link, um ein neues Passwort für { $app } zu wählen:
mail-confirm-subject = Bestätigen Sie Ihre Adresse für { $app }
mail-confirm-lead = Öffnen Sie diesen Link, um die Registrierung bei { $app } abzuschließen:
mail-confirm-code-lead = Geben Sie diesen Code ein, um Ihre Adresse für { $app } zu bestätigen:
mail-reset-code-lead = Geben Sie diesen Code ein, um ein neues Passwort für { $app } zu wählen:
mail-password-subject = Ihr Passwort für { $app } wurde geändert
mail-password = Ihr Passwort wurde geändert, und Ihre anderen Browser und Apps wurden abgemeldet.
mail-sign-up-lead = Geben Sie diesen Code ein, um Ihre Adresse für { $app } zu bestätigen. Das eben gewählte Passwort ersetzt dann jedes frühere:
activity-failed = Eine Anmeldung bei { $app } ist fehlgeschlagen
activity-reset = Das Zurücksetzen des Passworts wurde angefordert

## Passkeys

passkey = Passkey
passkeys-heading = Passkeys
use-passkey = Passkey verwenden
add-passkey = Passkey hinzufügen
create-passkey = Passkey erstellen
passkey-name = Bezeichnung (optional)
no-passkeys = Mit einem Passkey melden Sie sich per Fingerabdruck, Gesicht oder Displaysperre an.
offer-title = Nächstes Mal schneller anmelden
offer-lead = Ein Passkey meldet Sie per Fingerabdruck, Gesicht oder Displaysperre an. Sie müssen nichts eingeben und sich nichts merken.
not-now = Jetzt nicht
passkey-not-made = Es wurde kein Passkey erstellt. Vielleicht hat dieses Gerät schon einen für Ihr Konto.
passkey-not-used = Es wurde kein Passkey verwendet. Versuchen Sie es erneut oder wählen Sie einen anderen Weg.
passkey-needs-script = Passkeys benötigen JavaScript.
passkey-expired = Das hat zu lange gedauert. Versuchen Sie es erneut.
passkey-refused = Dieser Passkey ließ sich nicht prüfen. Versuchen Sie es erneut oder wählen Sie einen anderen Weg.
passkey-unknown = Dieser Passkey wurde entfernt oder gehört zu einem anderen Konto.
already-added = Das wurde bereits hinzugefügt.
too-many-passkeys = Ihr Konto hat die Höchstzahl an Passkeys. Entfernen Sie zuerst einen.
rename = Umbenennen
remove = Entfernen
never-used = Noch nicht verwendet
last-used = Zuletzt verwendet: { $when }

## Two-step sign-in

two-step = Anmeldung in zwei Schritten
two-step-is-on = Aktiviert
two-step-is-off = Deaktiviert
two-step-on-detail = Beim Deaktivieren werden Ihre Authenticator-App und die Wiederherstellungscodes entfernt.
two-step-off-detail = Nach E-Mail oder Passwort zusätzlich einen Passkey oder App-Code verlangen.
turn-on = Aktivieren
turn-off = Deaktivieren
set-up = Einrichten
verify = Bestätigen
authenticator-app = Authenticator-App
totp-lead = Geben Sie den Code aus Ihrer Authenticator-App ein für
recovery-lead = Geben Sie einen Ihrer Wiederherstellungscodes ein für
passkey-lead = Bestätigen Sie mit Ihrem Passkey die Anmeldung als
recovery-label = Wiederherstellungscode
use-app = Authenticator-App verwenden
use-recovery-code = Wiederherstellungscode verwenden
remember-device = Dieses Gerät merken
totp-malformed = Geben Sie die { $digits } Ziffern aus Ihrer App ein.
totp-wrong = Der Code stimmt nicht. Falls das öfter passiert, prüfen Sie die Uhr des Geräts mit der App.
totp-reused = Dieser Code wurde schon verwendet. Warten Sie auf den nächsten.
recovery-malformed = Ein Wiederherstellungscode sieht so aus: ABCD-2345.
recovery-wrong = Dieser Wiederherstellungscode ist falsch oder schon verwendet.
factor-locked =
    { $minutes ->
        [one] Zu viele Fehlversuche. Versuchen Sie es in { $minutes } Minute erneut.
       *[other] Zu viele Fehlversuche. Versuchen Sie es in { $minutes } Minuten erneut.
    }
step-over = Diese Anmeldung ist abgelaufen, abgeschlossen oder wurde in einem anderen Browser begonnen.
start-again = Neu beginnen
set-up-title = Zwei-Schritt-Anmeldung einrichten
set-up-lead = { $app } verlangt einen zweiten Schritt. Scannen Sie diesen Code mit einer Authenticator-App.
set-up-app-title = Authenticator-App einrichten
set-up-app-lead = Scannen Sie diesen Code mit der App. Danach brauchen Sie die App bei jeder Anmeldung.
set-up-code-label = Code aus der App
set-up-expired = Dieser Schlüssel ist abgelaufen. Entfernen Sie ihn aus der App und scannen Sie diesen neuen.
qr-code = QR-Code für Ihre Authenticator-App
manual-key = Oder geben Sie diesen Schlüssel ein:
passkey-instead = Stattdessen Passkey erstellen
own-passkey-instead = Stattdessen Ihren Passkey verwenden
recovery-codes = Wiederherstellungscodes
codes-lead = Falls Sie App oder Passkey verlieren, hilft jeder dieser Codes einmal. Bewahren Sie sie sicher auf: Sie werden nur jetzt angezeigt.
codes-gone = Ihre Codes wurden einmal angezeigt. Falls Sie sie nicht gespeichert haben, erstellen Sie auf Ihrer Kontoseite neue.
no-codes = Sie haben keine Wiederherstellungscodes. Erstellen Sie unten neue, sonst sperrt Sie ein Verlust von App oder Passkey aus.
download-codes = Herunterladen
new-codes = Neue Codes erstellen
codes-left =
    { $count ->
        [one] { $count } übrig
       *[other] { $count } übrig
    }
activity-factor-added = Passkey oder Authenticator-App hinzugefügt
activity-factor-removed = Passkey oder Authenticator-App entfernt
activity-two-step-on = Zwei-Schritt-Anmeldung aktiviert
activity-two-step-off = Zwei-Schritt-Anmeldung deaktiviert
activity-code-used = Wiederherstellungscode verwendet
activity-codes-made = Neue Wiederherstellungscodes erstellt
mail-factor-subject = Ihre Anmeldung bei { $app } wurde geändert
mail-totp-added = Ihrem Konto wurde eine Authenticator-App hinzugefügt.
mail-passkey-added = Ihrem Konto wurde ein Passkey hinzugefügt.
mail-totp-removed = Die Authenticator-App wurde aus Ihrem Konto entfernt.
mail-passkey-removed = Ein Passkey wurde aus Ihrem Konto entfernt.
mail-two-step-on = Die Anmeldung in zwei Schritten wurde aktiviert.
mail-two-step-off = Die Anmeldung in zwei Schritten wurde deaktiviert.
mail-factors-reset = Ein Administrator hat die Passkeys und zweiten Faktoren Ihres Kontos entfernt und Sie überall abgemeldet.
mail-codes-replaced = Ihre Wiederherstellungscodes wurden ersetzt. Die früheren gelten nicht mehr.

## Risk and trusted devices

login-blocked = Diese Anmeldung wirkt verdächtig und wurde gestoppt. Versuchen Sie es später erneut oder wenden Sie sich an den Support.
unusual-sign-in = Diese Anmeldung ist ungewöhnlich. Bitte bestätigen Sie, dass Sie es sind.
devices-heading = Vertrauenswürdige Geräte
no-devices = Keinem Gerät wird vertraut.
this-device = Dieses Gerät
skips-second-step = Überspringt den zweiten Schritt
forget-device = Vergessen

## Providers

continue-with = Weiter mit { $provider }
or = oder
buttons-lead = Wählen Sie, wie Sie sich anmelden.
claim-lead = { $provider } hat uns keine bestätigte E-Mail-Adresse genannt. Geben Sie Ihre ein, wir senden einen Code dorthin.
provider-declined = Die Anmeldung wurde beim Anbieter abgebrochen oder abgelehnt. Versuchen Sie es erneut oder wählen Sie einen anderen Weg.
provider-failed = Die Anmeldung bei diesem Anbieter ließ sich nicht abschließen. Versuchen Sie es gleich erneut oder wählen Sie einen anderen Weg.
outside-domains = Dieses Konto beim Anbieter hat keine Adresse Ihrer Organisation. Melden Sie sich dort mit Ihrem Arbeitskonto an oder fragen Sie Ihre Administration.
identity-taken = Dieses Anbieterkonto ist hier schon mit einem anderen Konto verbunden.
sso-required = Diese Adresse wird von ihrer Organisation verwaltet und funktioniert nur über deren Single Sign-on.
no-sso = Für diese Adresse ist kein Single Sign-on eingerichtet.
last-way-in = Das ist Ihre einzige Anmeldemöglichkeit, daher bleibt sie bestehen.
connections-heading = Verbundene Konten
connected = Verbunden
not-connected = Nicht verbunden
connect = Verbinden
disconnect = Trennen
activity-linked = Ein Konto verbunden
activity-unlinked = Ein Konto getrennt
mail-provider-lead = Geben Sie diesen Code ein, damit sich ein { $provider }-Konto mit dieser Adresse bei { $app } anmelden darf:
mail-provider-added = Ein { $provider }-Konto kann sich jetzt bei Ihrem Konto anmelden.
mail-provider-removed = Ein { $provider }-Konto wurde von Ihrem Konto getrennt.

## Invites and approval

invite-title = Einladung zu { $app }
invite-lead = Nehmen Sie an und melden Sie sich mit der gewünschten Adresse an.
invite-lead-for = Nehmen Sie an und melden Sie sich an als
accept-invite = Einladung annehmen
have-invite = Haben Sie einen Einladungscode?
invite-code-title = Einladungscode eingeben
invite-code-lead = Er sieht so aus: ABCD-2345.
invite-unknown = Diese Einladung ist falsch, aufgebraucht oder abgelaufen. Prüfen Sie sie oder bitten Sie um eine neue.
invited = Ihre Einladung ist gültig. Melden Sie sich an, um sie einzulösen.
not-invited = { $app } ist nur auf Einladung zugänglich, und diese Adresse hat keine.
approval-title = Freigabe steht aus
awaits-approval = Ein Admin von { $app } muss Ihr Konto freigeben. Wir benachrichtigen Sie dann per E-Mail.
welcome-title = Willkommen bei { $app }
welcome = Ihr Konto ist bereit.
open-app = { $app } öffnen
mail-invite-lead = Öffnen Sie diesen Link, um { $app } beizutreten:
mail-validity-days = Er gilt einmal und { $days } Tage lang. Geben Sie ihn nicht weiter.
mail-approved-subject = Sie können sich jetzt bei { $app } anmelden
mail-approved = Ihr Konto bei { $app } wurde freigegeben.
