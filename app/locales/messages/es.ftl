# Machine-written from en.ftl.

## The address step

address-title = Inicia sesión en { $app }
address-lead = Escribe tu correo electrónico y te enviaremos un código.
address-label = Correo electrónico
address-submit = Continuar
malformed-address = Escribe un correo como nombre@example.com.
undeliverable-address = Nuestro servidor de correo no puede escribir a direcciones con acentos o letras no latinas antes de la @. Usa otra dirección.
not-human = No se superó la comprobación de seguridad. Complétala e inténtalo de nuevo.
check-needs-script = La comprobación de seguridad de esta página necesita JavaScript.
too-many-codes =
    { $minutes ->
        [one] Se enviaron demasiados correos a esta dirección. Inténtalo de nuevo en { $minutes } minuto.
       *[other] Se enviaron demasiados correos a esta dirección. Inténtalo de nuevo en { $minutes } minutos.
    }
out-of-tries = Demasiados códigos incorrectos. Empieza de nuevo para recibir otro.
login-expired = Este inicio de sesión ha caducado. Empieza de nuevo para recibir otro código.
login-finished = Ese código ya se usó. Para volver a iniciar sesión, pide otro.
other-browser = Este inicio de sesión empezó en otro navegador, o este bloquea las cookies. Permítelas y empieza de nuevo aquí.
login-refused = Esta cuenta no puede iniciar sesión en { $app } por ahora.

## The code step

code-title = Revisa tu correo
code-lead = Enviamos un código de { $digits } dígitos a
code-label = Código
code-submit = Iniciar sesión
malformed-code = Escribe los { $digits } dígitos del correo.
wrong-code =
    { $tries ->
        [one] El código no es correcto. Te queda { $tries } intento.
       *[other] El código no es correcto. Te quedan { $tries } intentos.
    }
resend = Reenviar el código
resend-in = Reenviar el código en { $time }
resent = Enviamos un código nuevo. Usa el del último correo.
other-address = Usar otra dirección
open-mailbox = Abrir el buzón de desarrollo
offline = No pudimos conectar con el servidor. Revisa tu conexión e inténtalo de nuevo.
need-help = ¿Necesitas ayuda?

## Problems

bad-link-title = Este enlace de acceso no funciona
bad-link = Vuelve a la aplicación e inténtalo de nuevo. Si sigue ocurriendo, envía el siguiente detalle a su equipo.
no-app-title = Empieza desde tu aplicación
no-app = Este es un servicio de inicio de sesión. Abre la aplicación que quieras usar y te traerá aquí.
not-found-title = Página no encontrada
not-found = No hay nada en esta dirección. Vuelve a la aplicación e inténtalo de nuevo.
bad-request-title = Eso no funcionó
bad-request = No pudimos aceptar lo que envió tu navegador. No se cambió nada.
slow-down-title = Demasiadas solicitudes
slow-down = Llegaron demasiadas solicitudes desde tu red. Espera un momento e inténtalo de nuevo.
unavailable-title = El inicio de sesión no está disponible ahora
unavailable = El fallo es nuestro. Inténtalo de nuevo en un momento.
try-again = Intentar de nuevo

## The mail with the code

mail-code-subject = Tu código de acceso a { $app }
mail-code-lead = Escribe este código para iniciar sesión en { $app }:
mail-code-validity = Sirve una sola vez, durante { $minutes } minutos. No lo compartas con nadie.
mail-validity-hours = Sirve una vez, durante { $hours } horas. No lo compartas con nadie.
mail-not-you = Si no lo pediste, puedes ignorar este correo.

## Consent

consent-title = { $app } quiere acceder a tu cuenta
may-do = Si lo apruebas, { $app } podrá:
scope-openid = Saber quién eres cuando inicias sesión
scope-profile = Ver tu perfil básico
scope-email = Ver tu correo electrónico
scope-offline = Conservar este acceso cuando cierres sesión aquí
scope-other = Usar el permiso «{ $scope }» en tu nombre
approve = Aprobar
deny = Rechazar
signed-in-as = Sesión iniciada como
other-account = Usar otra cuenta

## Devices

device-title = Conecta un dispositivo
device-lead = Escribe el código que muestra tu dispositivo.
device-code-malformed = El código tiene ocho letras, como WDJB-MJHT.
device-code-unknown = El código es incorrecto, ya se usó o caducó. Revísalo o pide otro en tu dispositivo.
too-many-guesses =
    { $minutes ->
        [one] Demasiados códigos incorrectos. Inténtalo de nuevo en { $minutes } minuto.
       *[other] Demasiados códigos incorrectos. Inténtalo de nuevo en { $minutes } minutos.
    }
device-approval-title = ¿Iniciar sesión en { $app } en tu dispositivo?
device-approval-lead = Apruébalo solo si lo iniciaste tú y el dispositivo que tienes delante muestra este código.
device-approved-title = Tu dispositivo está conectado
device-denied-title = El dispositivo no se conectó
close-page = Puedes cerrar esta página.

## Signing out, and leaving for an app

sign-out-title = ¿Quieres cerrar sesión?
sign-out = Cerrar sesión
signed-out-title = Has cerrado sesión
signed-in-title = Has iniciado sesión
bad-sign-out-title = Este enlace para cerrar sesión no funciona
bad-sign-out = No se cambió nada. Aún puedes cerrar sesión aquí.
returning-title = Volver a { $app }

## Magic links

address-lead-link = Escribe tu correo electrónico y te enviaremos un enlace.
link-lead = Abre el enlace que enviamos a
link-code-label = ¿Lo abriste en otro dispositivo? Escribe el código que muestra
link-code-malformed = Escribe los { $digits } dígitos que muestra el enlace.
resend-link = Reenviar el enlace
resend-link-in = Reenviar el enlace en { $time }
resent-link = Enviamos un enlace nuevo. Usa el del último correo.
code-instead = Prefiero recibir un código
link-instead = Prefiero recibir un enlace
link-continue-as = Continuar como
link-elsewhere = Este inicio de sesión empezó en otro navegador. Si fuiste tú, obtén aquí un código y escríbelo allí.
link-show-code = Mostrar el código
link-code-lead = Escribe este código en el navegador donde empezaste. No se lo des a nadie.
link-dead-title = Este enlace ya no funciona
link-dead = Ya se usó o caducó. Vuelve a donde empezaste y pide otro.
mail-link-subject = Tu enlace de acceso a { $app }
mail-link-lead = Abre este enlace para iniciar sesión en { $app }:

## The account page

account-title = Tu cuenta
back-to-account = Volver a tu cuenta
confirm-identity = Para continuar, confirma tu identidad iniciando sesión de nuevo.
profile-heading = Perfil
name-label = Nombre
name-malformed = Un nombre tiene una línea de 100 caracteres como máximo.
save = Guardar
change = Cambiar
saved = Se guardó tu cambio.
browsers-heading = Navegadores con sesión abierta
this-browser = Este navegador
unknown-browser = Navegador desconocido
sign-out-everywhere = Cerrar sesión en todos los navegadores y aplicaciones
apps-heading = Aplicaciones
no-apps = Ninguna aplicación tiene acceso a tu cuenta.
withdraw = Retirar el permiso
activity-heading = Actividad reciente
activity-login = Inicio de sesión en { $app }
activity-consent = Se aprobó { $app }
activity-withdrawal = Se retiró el permiso a { $app }
activity-device = Se conectó un dispositivo a { $app }
activity-sign-out = Se cerró la sesión de un navegador
activity-address = Se cambió el correo electrónico
activity-everywhere = Se cerraron todas las sesiones
activity-name = Se cambió el nombre
activity-export = Se descargaron los datos de la cuenta
export-again = Gracias. Ya puedes descargar tus datos al final de esta página.
just-now = Ahora mismo
minutes-ago =
    { $count ->
        [one] Hace { $count } minuto
       *[other] Hace { $count } minutos
    }
hours-ago =
    { $count ->
        [one] Hace { $count } hora
       *[other] Hace { $count } horas
    }
days-ago =
    { $count ->
        [one] Hace { $count } día
       *[other] Hace { $count } días
    }
data-heading = Tus datos
download-data = Descargar tus datos
delete-account = Eliminar tu cuenta
delete-lead = Se cerrarán todas tus sesiones y no se puede deshacer. Las aplicaciones conservan sus propios datos, y el registro de seguridad se guarda por un tiempo limitado.
deleted-title = Tu cuenta se eliminó
new-address-title = Cambia tu correo electrónico
new-address-lead = Escribe la nueva dirección y le enviaremos un código.
address-taken = Esa dirección ya tiene una cuenta. Usa otra o elimina antes esa cuenta.
mail-new-address-subject = Confirma tu nueva dirección para { $app }
mail-new-address-lead = Escribe este código para pasar tu cuenta de { $app } a esta dirección:
mail-moved-subject = Tu dirección para { $app } ha cambiado
mail-moved = Tu cuenta tiene ahora la dirección { $address }. Esta dirección ya no da acceso a ella.
mail-deleted = Tu cuenta de { $app } se eliminó, como pediste.
mail-was-not-you = Si no fuiste tú, contacta de inmediato con el soporte del servicio.

## Passwords

address-lead-password = Escribe tu correo electrónico para continuar.
password-title = Escribe tu contraseña
password-label = Contraseña
new-password-label = Contraseña nueva
password-instead = Prefiero usar una contraseña
wrong-password = El correo y la contraseña no coinciden.
password-locked =
    { $minutes ->
        [one] Demasiadas contraseñas incorrectas. Inténtalo en { $minutes } minuto o restablece tu contraseña por correo.
       *[other] Demasiadas contraseñas incorrectas. Inténtalo en { $minutes } minutos o restablece tu contraseña por correo.
    }
forgot-password = ¿Olvidaste tu contraseña?
register-title = Crea una cuenta
register-lead = Elige una contraseña. Después te enviaremos un código para confirmar la dirección.
back-to-sign-in = Volver al inicio de sesión
rule-length = Al menos { $count } caracteres
rule-uppercase = Una mayúscula
rule-lowercase = Una minúscula
rule-digit = Un número
rule-special = Un carácter especial
rule-uncommon = Que no sea una contraseña muy conocida
weak-password = Esa contraseña no cumple todas las reglas.
common-password = Esa contraseña es demasiado conocida. Elige otra.
long-password = Una contraseña puede tener 1024 bytes como máximo.
forgot-lead = Escribe tu correo y te enviaremos un enlace para elegir otra.
reset-sent = Si esa dirección tiene una cuenta, te llegará un enlace para elegir una contraseña nueva.
new-password-title = Elige una contraseña nueva
new-password-lead = Se cerrará tu sesión en los demás navegadores y aplicaciones.
password-saved = Tu contraseña se cambió. Inicia sesión con la nueva.
password-set = Establecida
password-unset = Sin establecer
change-password = Cambiar la contraseña
activity-password = Se cambió la contraseña
confirm-title = Confirma tu dirección
confirm-lead = Escribe la contraseña que elegiste al registrarte. Si no te registraste, cierra esta página.
confirm = Confirmar
verified-title = Dirección confirmada
address-confirmed = Tu dirección está confirmada. Ya puedes iniciar sesión.
mail-reset-subject = Restablece tu contraseña de { $app }
mail-reset-lead = Abre este enlace para elegir una contraseña nueva para { $app }:
mail-confirm-subject = Confirma tu dirección para { $app }
mail-confirm-lead = Abre este enlace para terminar de registrarte en { $app }:
mail-confirm-code-lead = Escribe este código para confirmar tu dirección en { $app }:
mail-reset-code-lead = Escribe este código para elegir una nueva contraseña en { $app }:
mail-password-subject = Tu contraseña de { $app } ha cambiado
mail-password = Tu contraseña se cambió y se cerró la sesión en tus demás navegadores y aplicaciones.
mail-sign-up-lead = Escribe este código para confirmar tu dirección en { $app }. La contraseña que acabas de elegir sustituirá a cualquier anterior:
activity-failed = Falló un inicio de sesión en { $app }
activity-reset = Se pidió restablecer la contraseña

## Passkeys

passkey = Llave de acceso
passkeys-heading = Llaves de acceso
use-passkey = Usar una llave de acceso
add-passkey = Añadir una llave
create-passkey = Crear una llave de acceso
passkey-name = Etiqueta (opcional)
no-passkeys = Con una llave de acceso entras con tu huella, tu cara o el bloqueo de pantalla.
offer-title = Entra más rápido la próxima vez
offer-lead = Una llave de acceso te identifica con tu huella, tu cara o el bloqueo de pantalla. No hay nada que escribir ni recordar.
not-now = Ahora no
passkey-not-made = No se creó ninguna llave. Puede que este dispositivo ya tenga una para tu cuenta.
passkey-not-used = No se usó ninguna llave. Vuelve a intentarlo o elige otra opción.
passkey-needs-script = Las llaves de acceso necesitan JavaScript.
passkey-expired = Se agotó el tiempo. Vuelve a intentarlo.
passkey-refused = No pudimos verificar esa llave. Vuelve a intentarlo o elige otra opción.
passkey-unknown = Esa llave se eliminó o pertenece a otra cuenta.
already-added = Ya se había añadido.
too-many-passkeys = Tu cuenta tiene el máximo de llaves. Elimina una primero.
rename = Renombrar
remove = Eliminar
never-used = Aún sin usar
last-used = Último uso: { $when }

## Two-step sign-in

two-step = Inicio de sesión en dos pasos
two-step-is-on = Activado
two-step-is-off = Desactivado
two-step-on-detail = Al desactivarlo se eliminan tu app de autenticación y tus códigos de recuperación.
two-step-off-detail = Pide una llave o un código de app después del correo o la contraseña.
turn-on = Activar
turn-off = Desactivar
set-up = Configurar
verify = Verificar
authenticator-app = App de autenticación
totp-lead = Escribe el código que muestra tu app de autenticación para
recovery-lead = Escribe uno de los códigos de recuperación que guardaste para
passkey-lead = Confirma con tu llave de acceso que eres
recovery-label = Código de recuperación
use-app = Usar la app de autenticación
use-recovery-code = Usar un código de recuperación
remember-device = Recordar este dispositivo
totp-malformed = Escribe los { $digits } dígitos de tu app.
totp-wrong = Ese código no es correcto. Si sigue fallando, revisa el reloj del dispositivo que tiene la app.
totp-reused = Ese código ya se usó. Espera al siguiente.
recovery-malformed = Un código de recuperación es como ABCD-2345.
recovery-wrong = Ese código de recuperación es incorrecto o ya se usó.
factor-locked =
    { $minutes ->
        [one] Demasiados intentos fallidos. Vuelve a intentarlo en { $minutes } minuto.
       *[other] Demasiados intentos fallidos. Vuelve a intentarlo en { $minutes } minutos.
    }
step-over = Este inicio de sesión caducó, ya terminó o se empezó en otro navegador.
start-again = Empezar de nuevo
set-up-title = Configura el inicio en dos pasos
set-up-lead = { $app } exige un segundo paso. Escanea este código con una app de autenticación.
set-up-app-title = Configura una app de autenticación
set-up-app-lead = Escanea este código con la app. Después la necesitarás cada vez que inicies sesión.
set-up-code-label = Código de la app
set-up-expired = Esa clave caducó. Quítala de tu app y escanea esta nueva.
qr-code = Código QR para tu app de autenticación
manual-key = O escribe esta clave:
passkey-instead = Crear una llave de acceso
own-passkey-instead = Usar tu llave de acceso
recovery-codes = Códigos de recuperación
codes-lead = Si pierdes tu app o tu llave, cada código te deja entrar una vez. Guárdalos bien: solo se muestran ahora.
codes-gone = Tus códigos se mostraron una vez. Si no los guardaste, genera otros en la página de tu cuenta.
no-codes = No tienes códigos de recuperación. Genera otros abajo; si no, perder la app o la llave te dejará fuera.
download-codes = Descargar
new-codes = Generar otros
codes-left =
    { $count ->
        [one] Queda { $count }
       *[other] Quedan { $count }
    }
activity-factor-added = Se añadió una llave o una app de autenticación
activity-factor-removed = Se eliminó una llave o una app de autenticación
activity-two-step-on = Se activó el inicio en dos pasos
activity-two-step-off = Se desactivó el inicio en dos pasos
activity-code-used = Se usó un código de recuperación
activity-codes-made = Se generaron códigos de recuperación
mail-factor-subject = Cambió tu forma de iniciar sesión en { $app }
mail-totp-added = Se añadió una app de autenticación a tu cuenta.
mail-passkey-added = Se añadió una llave de acceso a tu cuenta.
mail-totp-removed = Se eliminó la app de autenticación de tu cuenta.
mail-passkey-removed = Se eliminó una llave de acceso de tu cuenta.
mail-two-step-on = Se activó el inicio de sesión en dos pasos.
mail-two-step-off = Se desactivó el inicio de sesión en dos pasos.
mail-factors-reset = Un administrador ha eliminado las llaves de acceso y los segundos factores de tu cuenta, y ha cerrado todas tus sesiones.
mail-codes-replaced = Tus códigos de recuperación se sustituyeron. Los anteriores ya no sirven.

## Risk and trusted devices

login-blocked = Este inicio de sesión parece sospechoso y lo hemos detenido. Inténtalo más tarde o contacta con soporte.
unusual-sign-in = Este inicio de sesión es inusual, así que debemos confirmar que eres tú.
devices-heading = Dispositivos de confianza
no-devices = No hay dispositivos de confianza.
this-device = Este dispositivo
skips-second-step = Omite el segundo paso
forget-device = Olvidar

## Providers

continue-with = Continuar con { $provider }
or = o
buttons-lead = Elige cómo iniciar sesión.
claim-lead = { $provider } no nos dio un correo confirmado. Escribe el tuyo y te enviaremos un código.
provider-declined = El inicio de sesión se canceló o se denegó en el proveedor. Vuelve a intentarlo o elige otra opción.
provider-failed = No pudimos completar el inicio de sesión con ese proveedor. Inténtalo en un momento o elige otra opción.
outside-domains = Esa cuenta del proveedor no tiene una dirección de tu organización. Inicia sesión allí con tu cuenta de trabajo o consulta a tu administrador.
identity-taken = Esa cuenta del proveedor ya está conectada a otra cuenta aquí.
sso-required = Esa dirección la gestiona su organización y solo funciona con su inicio de sesión único.
no-sso = No hay inicio de sesión único para esta dirección.
last-way-in = Es tu única forma de iniciar sesión, así que se ha conservado.
connections-heading = Cuentas conectadas
connected = Conectada
not-connected = Sin conectar
connect = Conectar
disconnect = Desconectar
activity-linked = Se conectó una cuenta
activity-unlinked = Se desconectó una cuenta
mail-provider-lead = Escribe este código para que una cuenta de { $provider } pueda entrar en { $app } con esta dirección:
mail-provider-added = Una cuenta de { $provider } ya puede entrar en tu cuenta.
mail-provider-removed = Se desconectó una cuenta de { $provider } de tu cuenta.

## Invites and approval

invite-title = Te han invitado a { $app }
invite-lead = Acepta e inicia sesión con la dirección que quieras usar.
invite-lead-for = Acepta e inicia sesión como
accept-invite = Aceptar la invitación
have-invite = ¿Tienes un código de invitación?
invite-code-title = Escribe tu código de invitación
invite-code-lead = Es como ABCD-2345.
invite-unknown = Esa invitación es incorrecta, se agotó o caducó. Revísala o pide otra.
invited = Tu invitación es válida. Inicia sesión para usarla.
not-invited = { $app } es solo por invitación, y esta dirección no tiene ninguna.
approval-title = Pendiente de aprobación
awaits-approval = Un administrador de { $app } debe aprobar tu cuenta. Te avisaremos por correo.
welcome-title = Te damos la bienvenida a { $app }
welcome = Tu cuenta está lista.
open-app = Abrir { $app }
mail-invite-lead = Abre este enlace para unirte a { $app }:
mail-validity-days = Sirve una vez, durante { $days } días. No lo compartas con nadie.
mail-approved-subject = Ya puedes iniciar sesión en { $app }
mail-approved = Tu cuenta en { $app } fue aprobada.
