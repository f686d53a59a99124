## The address step

address-title = Sign in to { $app }
address-lead = Enter your email and we’ll send you a code.
address-label = Email address
address-submit = Continue
malformed-address = Enter an email address like name@example.com.
undeliverable-address = Our mail server can’t deliver to addresses with accents or non-Latin letters before the @. Use another address.
not-human = The security check did not pass. Complete it and try again.
check-needs-script = The security check on this page needs JavaScript.
too-many-codes =
    { $minutes ->
        [one] Too many emails were sent to this address. Try again in { $minutes } minute.
       *[other] Too many emails were sent to this address. Try again in { $minutes } minutes.
    }
out-of-tries = That was too many wrong codes. Start again to get a new one.
login-expired = This sign-in has expired. Start again to get a new code.
login-finished = That code has been used. To sign in again, get a new one.
other-browser = This sign-in was started in another browser, or this one blocks cookies. Allow cookies and start again here.
login-refused = This account can’t sign in to { $app } at the moment.

## The code step

code-title = Check your email
code-lead = We sent a { $digits }-digit code to
code-label = Code
code-submit = Sign in
malformed-code = Enter the { $digits } digits from the email.
wrong-code =
    { $tries ->
        [one] That code is not right. You have { $tries } try left.
       *[other] That code is not right. You have { $tries } tries left.
    }
resend = Resend code
resend-in = Resend code in { $time }
resent = We sent a new code. Use the one in the latest email.
other-address = Use another address
open-mailbox = Open the development mailbox
offline = We couldn’t reach the server. Check your connection and try again.
need-help = Need help?

## Problems

bad-link-title = This sign-in link doesn’t work
bad-link = Go back to the app and try again. If it keeps happening, send the detail below to its team.
no-app-title = Start from your app
no-app = This is a sign-in service. Open the app that you want to use, and it will bring you here.
not-found-title = Page not found
not-found = There is nothing at this address. Go back to the app and try again.
bad-request-title = That didn’t work
bad-request = We couldn’t accept what your browser sent. Nothing was changed.
slow-down-title = Too many requests
slow-down = Too many requests came from your network. Wait a moment and try again.
unavailable-title = Sign-in is unavailable right now
unavailable = The fault is on our side. Try again in a moment.
try-again = Try again

## The mail with the code

mail-code-subject = Your sign-in code for { $app }
mail-code-lead = Enter this code to sign in to { $app }:
mail-code-validity = It works once, for { $minutes } minutes. Don’t share it with anyone.
mail-validity-hours = It works once, for { $hours } hours. Don’t share it with anyone.
mail-not-you = If you didn’t ask for this, you can ignore this email.

## Consent

consent-title = { $app } wants access to your account
may-do = If you approve, { $app } will be able to:
scope-openid = Know who you are when you sign in
scope-profile = See your basic profile
scope-email = See your email address
scope-offline = Keep this access after you sign out here
scope-other = Use the permission “{ $scope }” on your behalf
approve = Approve
deny = Deny
signed-in-as = Signed in as
other-account = Use another account

## Devices

device-title = Connect a device
device-lead = Enter the code that your device shows.
device-code-malformed = The code has eight letters, like WDJB-MJHT.
device-code-unknown = That code is wrong, used or expired. Check it, or get a new one on your device.
too-many-guesses =
    { $minutes ->
        [one] Too many wrong codes. Try again in { $minutes } minute.
       *[other] Too many wrong codes. Try again in { $minutes } minutes.
    }
device-approval-title = Sign in to { $app } on your device?
device-approval-lead = Approve only if you started this yourself, and the device in front of you shows this code.
device-approved-title = Your device is connected
device-denied-title = The device was not connected
close-page = You can close this page.

## Signing out, and leaving for an app

sign-out-title = Do you want to sign out?
sign-out = Sign out
signed-out-title = You are signed out
signed-in-title = You are signed in
bad-sign-out-title = This sign-out link doesn’t work
bad-sign-out = Nothing has changed. You can still sign out here.
returning-title = Back to { $app }

## Magic links

address-lead-link = Enter your email and we’ll send you a link.
link-lead = Open the link that we sent to
link-code-label = Opened it on another device? Enter the code that it shows
link-code-malformed = Enter the { $digits } digits that the link shows.
resend-link = Resend link
resend-link-in = Resend link in { $time }
resent-link = We sent a new link. Use the one in the latest email.
code-instead = Email me a code instead
link-instead = Email me a link instead
link-continue-as = Continue as
link-elsewhere = This sign-in was started in another browser. If that was you, get a code here and enter it there.
link-show-code = Show the code
link-code-lead = Enter this code in the browser where you started. Never give it to anyone else.
link-dead-title = This link no longer works
link-dead = It was used or has expired. Go back to where you started, and ask for a new one.
mail-link-subject = Your sign-in link for { $app }
mail-link-lead = Open this link to sign in to { $app }:

## The account page

account-title = Your account
back-to-account = Back to your account
confirm-identity = To go on, confirm that it’s you by signing in again.
profile-heading = Profile
name-label = Name
name-malformed = A name has one line, of at most 100 characters.
save = Save
change = Change
saved = Your change was saved.
browsers-heading = Signed-in browsers
this-browser = This browser
unknown-browser = Unknown browser
sign-out-everywhere = Sign out of all browsers and apps
apps-heading = Apps
no-apps = No app has access to your account.
withdraw = Withdraw consent
activity-heading = Recent activity
activity-login = Signed in to { $app }
activity-consent = Approved { $app }
activity-withdrawal = Withdrew consent from { $app }
activity-device = Connected a device to { $app }
activity-sign-out = Signed out a browser
activity-address = Changed the email address
activity-everywhere = Signed out everywhere
activity-name = Changed the name
activity-export = Downloaded the account’s data
export-again = Thanks. You can now download your data, at the end of this page.
just-now = Just now
minutes-ago =
    { $count ->
        [one] { $count } minute ago
       *[other] { $count } minutes ago
    }
hours-ago =
    { $count ->
        [one] { $count } hour ago
       *[other] { $count } hours ago
    }
days-ago =
    { $count ->
        [one] { $count } day ago
       *[other] { $count } days ago
    }
data-heading = Your data
download-data = Download your data
delete-account = Delete your account
delete-lead = This signs you out everywhere and can’t be undone. Apps keep their own data, and the security log is kept for a limited time.
deleted-title = Your account was deleted
new-address-title = Change your email address
new-address-lead = Enter the new address and we’ll send it a code.
address-taken = That address already has an account. Use another one, or delete that account first.
mail-new-address-subject = Confirm your new address for { $app }
mail-new-address-lead = Enter this code to move your { $app } account to this address:
mail-moved-subject = Your address for { $app } was changed
mail-moved = Your account now has the address { $address }. This address no longer signs in to it.
mail-deleted = Your account at { $app } was deleted, as you asked.
mail-was-not-you = If that wasn’t you, contact the service’s support at once.

## Passwords

address-lead-password = Enter your email to continue.
password-title = Enter your password
password-label = Password
new-password-label = New password
password-instead = Use a password instead
wrong-password = That email and password don’t match.
password-locked =
    { $minutes ->
        [one] Too many wrong passwords. Try again in { $minutes } minute, or reset your password by email.
       *[other] Too many wrong passwords. Try again in { $minutes } minutes, or reset your password by email.
    }
forgot-password = Forgot your password?
register-title = Create an account
register-lead = Choose a password. We’ll then email you a code to confirm the address.
back-to-sign-in = Back to sign-in
rule-length = At least { $count } characters
rule-uppercase = Uppercase letter
rule-lowercase = Lowercase letter
rule-digit = Number
rule-special = Special character
rule-uncommon = Not a well-known password
weak-password = That password doesn’t meet every rule.
common-password = That password is too well known. Choose another.
long-password = A password can have at most 1,024 bytes.
forgot-lead = Enter your email and we’ll send you a link to choose a new one.
reset-sent = If that address has an account, a link to choose a new password is on its way.
new-password-title = Choose a new password
new-password-lead = This signs you out of your other browsers and apps.
password-saved = Your password was changed. Sign in with the new one.
password-set = Set
password-unset = Not set
change-password = Change password
activity-password = Changed the password
confirm-title = Confirm your address
confirm-lead = Enter the password that you chose when you signed up. If you didn’t sign up, close this page.
confirm = Confirm
verified-title = Address confirmed
address-confirmed = Your address is confirmed. You can sign in now.
mail-reset-subject = Reset your password for { $app }
mail-reset-lead = Open this link to choose a new password for { $app }:
mail-confirm-subject = Confirm your address for { $app }
mail-confirm-lead = Open this link to finish signing up for { $app }:
mail-confirm-code-lead = Enter this code to confirm your address for { $app }:
mail-reset-code-lead = Enter this code to choose a new password for { $app }:
mail-password-subject = Your password for { $app } was changed
mail-password = Your password was changed, and your other browsers and apps were signed out.
mail-sign-up-lead = Enter this code to confirm your address for { $app }. The password that you just chose then replaces any earlier one:
activity-failed = A sign-in to { $app } failed
activity-reset = A password reset was asked for

## Passkeys

passkey = Passkey
passkeys-heading = Passkeys
use-passkey = Use a passkey
add-passkey = Add a passkey
create-passkey = Create a passkey
passkey-name = Label (optional)
no-passkeys = With a passkey, you sign in by your fingerprint, face or screen lock.
offer-title = Sign in faster next time
offer-lead = A passkey signs you in with your fingerprint, face or screen lock. There is nothing to type or remember.
not-now = Not now
passkey-not-made = No passkey was created. This device may already have one for your account.
passkey-not-used = No passkey was used. Try again, or choose another way.
passkey-needs-script = Passkeys need JavaScript.
passkey-expired = That took too long. Try again.
passkey-refused = We couldn’t verify that passkey. Try again, or choose another way.
passkey-unknown = That passkey was removed, or belongs to another account.
already-added = That one has been added already.
too-many-passkeys = Your account has as many passkeys as it can. Remove one first.
rename = Rename
remove = Remove
never-used = Not used yet
last-used = Last used: { $when }

## Two-step sign-in

two-step = Two-step sign-in
two-step-is-on = On
two-step-is-off = Off
two-step-on-detail = Turning it off removes your authenticator app and recovery codes.
two-step-off-detail = Ask for a passkey or an app’s code after your email or password.
turn-on = Turn on
turn-off = Turn off
set-up = Set up
verify = Verify
authenticator-app = Authenticator app
totp-lead = Enter the code that your authenticator app shows for
recovery-lead = Enter one of the recovery codes that you saved for
passkey-lead = Confirm with your passkey that you are
recovery-label = Recovery code
use-app = Use your authenticator app
use-recovery-code = Use a recovery code
remember-device = Remember this device
totp-malformed = Enter the { $digits } digits from your app.
totp-wrong = That code is not right. If it keeps failing, check the clock of the device that has the app.
totp-reused = That code has been used. Wait for the next one.
recovery-malformed = A recovery code looks like ABCD-2345.
recovery-wrong = That recovery code is wrong, or has been used.
factor-locked =
    { $minutes ->
        [one] Too many wrong tries. Try again in { $minutes } minute.
       *[other] Too many wrong tries. Try again in { $minutes } minutes.
    }
step-over = This sign-in has expired, is finished, or was started in another browser.
start-again = Start again
set-up-title = Set up two-step sign-in
set-up-lead = { $app } requires a second step. Scan this code with an authenticator app.
set-up-app-title = Set up an authenticator app
set-up-app-lead = Scan this code with the app. You’ll then need the app whenever you sign in.
set-up-code-label = Code from the app
set-up-expired = That key has expired. Remove it from your app, and scan this new one.
qr-code = QR code for your authenticator app
manual-key = Or enter this key:
passkey-instead = Create a passkey instead
own-passkey-instead = Use your passkey instead
recovery-codes = Recovery codes
codes-lead = If you lose your app or passkey, each of these gets you in once. Keep them somewhere safe: they are shown only now.
codes-gone = Your codes were shown once. If you didn’t save them, get new ones on your account page.
no-codes = You have no recovery codes. Get new ones below, or a lost app or passkey will lock you out.
download-codes = Download
new-codes = Get new codes
codes-left =
    { $count ->
        [one] { $count } left
       *[other] { $count } left
    }
activity-factor-added = Added a passkey or an authenticator app
activity-factor-removed = Removed a passkey or an authenticator app
activity-two-step-on = Turned two-step sign-in on
activity-two-step-off = Turned two-step sign-in off
activity-code-used = Used a recovery code
activity-codes-made = Got new recovery codes
mail-factor-subject = The way you sign in to { $app } has changed
mail-totp-added = An authenticator app was added to your account.
mail-passkey-added = A passkey was added to your account.
mail-totp-removed = The authenticator app was removed from your account.
mail-passkey-removed = A passkey was removed from your account.
mail-two-step-on = Two-step sign-in was turned on.
mail-two-step-off = Two-step sign-in was turned off.
mail-factors-reset = An administrator has removed the passkeys and second factors of your account, and signed you out everywhere.
mail-codes-replaced = Your recovery codes were replaced. The earlier ones no longer work.

## Risk and trusted devices

login-blocked = This sign-in looks suspicious, so we stopped it. Try again later, or contact support.
unusual-sign-in = This sign-in looks unusual, so we need to confirm that it’s you.
devices-heading = Trusted devices
no-devices = No device is trusted.
this-device = This device
skips-second-step = Skips the second step
forget-device = Forget

## Providers

continue-with = Continue with { $provider }
or = or
buttons-lead = Choose how to sign in.
claim-lead = { $provider } gave us no confirmed email address. Enter yours and we’ll send it a code.
provider-declined = The sign-in was cancelled or denied at the provider. Try again, or choose another way.
provider-failed = We couldn’t complete the sign-in with that provider. Try again in a moment, or choose another way.
outside-domains = That account at the provider has no address of your organization. Sign in there with your work account, or ask your administrator.
identity-taken = That provider’s account is already connected to another account here.
sso-required = That address is managed by its organization, and works only through its single sign-on.
no-sso = No single sign-on is set up for this address.
last-way-in = That is your only way to sign in, so it was kept.
connections-heading = Connected accounts
connected = Connected
not-connected = Not connected
connect = Connect
disconnect = Disconnect
activity-linked = Connected an account
activity-unlinked = Disconnected an account
mail-provider-lead = Enter this code to let your { $provider } account sign in to { $app } with this address:
mail-provider-added = An account at { $provider } can now sign in to your account.
mail-provider-removed = An account at { $provider } was disconnected from yours.

## Invites and approval

invite-title = You’re invited to { $app }
invite-lead = Accept, and sign in with the address that you want to use.
invite-lead-for = Accept, and sign in as
accept-invite = Accept the invite
have-invite = Have an invite code?
invite-code-title = Enter your invite code
invite-code-lead = It looks like ABCD-2345.
invite-unknown = That invite is wrong, used up or expired. Check it, or ask for a new one.
invited = Your invite is good. Sign in to use it.
not-invited = { $app } is by invitation only, and this address has none.
approval-title = Waiting for approval
awaits-approval = An admin of { $app } has to approve your account. We’ll email you when they have.
welcome-title = Welcome to { $app }
welcome = Your account is ready.
open-app = Open { $app }
mail-invite-lead = Open this link to join { $app }:
mail-validity-days = It works once, for { $days } days. Don’t share it with anyone.
mail-approved-subject = You can now sign in to { $app }
mail-approved = Your account at { $app } was approved.
