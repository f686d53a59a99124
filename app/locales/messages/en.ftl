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
        [one] Too many codes were sent to this address. Try again in { $minutes } minute.
       *[other] Too many codes were sent to this address. Try again in { $minutes } minutes.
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
mail-not-you = If you didn’t ask for this, you can ignore this email.
