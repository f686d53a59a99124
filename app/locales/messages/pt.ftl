# Machine-written from en.ftl.

## The address step

address-title = Entrar em { $app }
address-lead = Digite seu endereço de e-mail e enviaremos um código.
address-label = Endereço de e-mail
address-submit = Continuar
malformed-address = Digite um e-mail como nome@example.com.
undeliverable-address = Nosso servidor de e-mail não entrega a endereços com acentos ou letras não latinas antes do @. Use outro endereço.
not-human = A verificação de segurança falhou. Conclua-a e tente novamente.
check-needs-script = A verificação de segurança desta página precisa de JavaScript.
too-many-codes =
    { $minutes ->
        [one] Foram enviados e-mails demais para este endereço. Tente novamente em { $minutes } minuto.
       *[other] Foram enviados e-mails demais para este endereço. Tente novamente em { $minutes } minutos.
    }
out-of-tries = Muitos códigos incorretos. Comece de novo para receber outro.
login-expired = Este acesso expirou. Comece de novo para receber outro código.
login-finished = Esse código já foi usado. Para entrar de novo, peça outro.
other-browser = Este acesso começou em outro navegador, ou este bloqueia cookies. Permita os cookies e comece de novo aqui.
login-refused = Esta conta não pode entrar em { $app } no momento.

## The code step

code-title = Verifique seu e-mail
code-lead = Enviamos um código de { $digits } dígitos para
code-label = Código
code-submit = Entrar
malformed-code = Digite os { $digits } dígitos do e-mail.
wrong-code =
    { $tries ->
        [one] O código não está correto. Resta { $tries } tentativa.
       *[other] O código não está correto. Restam { $tries } tentativas.
    }
resend = Reenviar código
resend-in = Reenviar código em { $time }
resent = Enviamos um novo código. Use o do e-mail mais recente.
other-address = Usar outro endereço
open-mailbox = Abrir a caixa de desenvolvimento
offline = Não foi possível contatar o servidor. Verifique sua conexão e tente novamente.
need-help = Precisa de ajuda?

## Problems

bad-link-title = Este link de acesso não funciona
bad-link = Volte ao aplicativo e tente novamente. Se continuar acontecendo, envie o detalhe abaixo à equipe dele.
no-app-title = Comece pelo seu aplicativo
no-app = Este é um serviço de acesso. Abra o aplicativo que deseja usar e ele trará você até aqui.
not-found-title = Página não encontrada
not-found = Não há nada neste endereço. Volte ao aplicativo e tente novamente.
bad-request-title = Isso não funcionou
bad-request = Não foi possível aceitar o que seu navegador enviou. Nada foi alterado.
slow-down-title = Solicitações demais
slow-down = Chegaram solicitações demais da sua rede. Aguarde um momento e tente novamente.
unavailable-title = O acesso está indisponível no momento
unavailable = A falha é nossa. Tente novamente em instantes.
try-again = Tentar novamente

## The mail with the code

mail-code-subject = Seu código de acesso para { $app }
mail-code-lead = Digite este código para entrar em { $app }:
mail-code-validity = Ele vale uma única vez, por { $minutes } minutos. Não o compartilhe com ninguém.
mail-validity-hours = Ele funciona uma vez, por { $hours } horas. Não o compartilhe com ninguém.
mail-not-you = Se você não fez esse pedido, pode ignorar este e-mail.

## Consent

consent-title = { $app } quer acessar sua conta
may-do = Se você aprovar, { $app } poderá:
scope-openid = Saber quem você é ao entrar
scope-profile = Ver seu perfil básico
scope-email = Ver seu endereço de e-mail
scope-offline = Manter este acesso depois que você sair daqui
scope-other = Usar a permissão “{ $scope }” em seu nome
approve = Aprovar
deny = Recusar
signed-in-as = Conectado como
other-account = Usar outra conta

## Devices

device-title = Conectar um dispositivo
device-lead = Digite o código que seu dispositivo mostra.
device-code-malformed = O código tem oito letras, como WDJB-MJHT.
device-code-unknown = O código está errado, já foi usado ou expirou. Confira-o ou peça outro no seu dispositivo.
too-many-guesses =
    { $minutes ->
        [one] Muitos códigos incorretos. Tente novamente em { $minutes } minuto.
       *[other] Muitos códigos incorretos. Tente novamente em { $minutes } minutos.
    }
device-approval-title = Entrar em { $app } no seu dispositivo?
device-approval-lead = Aprove apenas se foi você quem começou e o dispositivo à sua frente mostra este código.
device-approved-title = Seu dispositivo está conectado
device-denied-title = O dispositivo não foi conectado
close-page = Você pode fechar esta página.

## Signing out, and leaving for an app

sign-out-title = Deseja sair?
sign-out = Sair
signed-out-title = Você saiu
signed-in-title = Você entrou
bad-sign-out-title = Este link de saída não funciona
bad-sign-out = Nada mudou. Você ainda pode sair por aqui.
returning-title = Voltar para { $app }

## Magic links

address-lead-link = Digite seu endereço de e-mail e enviaremos um link.
link-lead = Abra o link que enviamos para
link-code-label = Abriu em outro dispositivo? Digite o código que ele mostra
link-code-malformed = Digite os { $digits } dígitos que o link mostra.
resend-link = Reenviar link
resend-link-in = Reenviar link em { $time }
resent-link = Enviamos um novo link. Use o do e-mail mais recente.
code-instead = Prefiro receber um código
link-instead = Prefiro receber um link
link-continue-as = Continuar como
link-elsewhere = Este acesso começou em outro navegador. Se foi você, obtenha um código aqui e digite-o lá.
link-show-code = Mostrar o código
link-code-lead = Digite este código no navegador em que você começou. Nunca o passe a outra pessoa.
link-dead-title = Este link não funciona mais
link-dead = Ele já foi usado ou expirou. Volte para onde começou e peça outro.
mail-link-subject = Seu link de acesso para { $app }
mail-link-lead = Abra este link para entrar em { $app }:

## The account page

account-title = Sua conta
back-to-account = Voltar à sua conta
confirm-identity = Para continuar, confirme sua identidade entrando de novo.
profile-heading = Perfil
name-label = Nome
name-malformed = Um nome tem uma linha de no máximo 100 caracteres.
save = Salvar
change = Alterar
saved = Sua alteração foi salva.
browsers-heading = Navegadores conectados
this-browser = Este navegador
unknown-browser = Navegador desconhecido
sign-out-everywhere = Sair de todos os navegadores e aplicativos
apps-heading = Aplicativos
no-apps = Nenhum aplicativo tem acesso à sua conta.
withdraw = Retirar a permissão
activity-heading = Atividade recente
activity-login = Entrada em { $app }
activity-consent = { $app } foi aprovado
activity-withdrawal = Permissão retirada de { $app }
activity-device = Dispositivo conectado a { $app }
activity-sign-out = Um navegador foi desconectado
activity-address = O endereço de e-mail foi alterado
activity-everywhere = Saiu de todos os lugares
activity-name = Nome alterado
activity-export = Dados da conta baixados
export-again = Obrigado. Agora você pode baixar seus dados no fim desta página.
just-now = Agora mesmo
minutes-ago =
    { $count ->
        [one] Há { $count } minuto
       *[other] Há { $count } minutos
    }
hours-ago =
    { $count ->
        [one] Há { $count } hora
       *[other] Há { $count } horas
    }
days-ago =
    { $count ->
        [one] Há { $count } dia
       *[other] Há { $count } dias
    }
data-heading = Seus dados
download-data = Baixar seus dados
delete-account = Excluir sua conta
delete-lead = Você sairá de todos os lugares e isso não pode ser desfeito. Os aplicativos mantêm seus próprios dados, e o registro de segurança é guardado por tempo limitado.
deleted-title = Sua conta foi excluída
new-address-title = Altere seu endereço de e-mail
new-address-lead = Digite o novo endereço e enviaremos um código para ele.
address-taken = Esse endereço já tem uma conta. Use outro ou exclua essa conta antes.
mail-new-address-subject = Confirme seu novo endereço para { $app }
mail-new-address-lead = Digite este código para passar sua conta de { $app } para este endereço:
mail-moved-subject = Seu endereço para { $app } foi alterado
mail-moved = Sua conta agora tem o endereço { $address }. Este endereço não dá mais acesso a ela.
mail-deleted = Sua conta de { $app } foi excluída, como você pediu.
mail-was-not-you = Se não foi você, fale imediatamente com o suporte do serviço.

## Passwords

address-lead-password = Digite seu endereço de e-mail para continuar.
password-title = Digite sua senha
password-label = Senha
new-password-label = Nova senha
password-instead = Prefiro usar uma senha
wrong-password = O e-mail e a senha não conferem.
password-locked =
    { $minutes ->
        [one] Muitas senhas incorretas. Tente novamente em { $minutes } minuto ou redefina sua senha por e-mail.
       *[other] Muitas senhas incorretas. Tente novamente em { $minutes } minutos ou redefina sua senha por e-mail.
    }
forgot-password = Esqueceu sua senha?
register-title = Criar uma conta
register-lead = Escolha uma senha. Depois enviaremos um código para confirmar o endereço.
back-to-sign-in = Voltar para a entrada
rule-length = Pelo menos { $count } caracteres
rule-uppercase = Uma letra maiúscula
rule-lowercase = Uma letra minúscula
rule-digit = Um número
rule-special = Um caractere especial
rule-uncommon = Não ser uma senha muito conhecida
weak-password = Essa senha não cumpre todas as regras.
common-password = Essa senha é conhecida demais. Escolha outra.
long-password = Uma senha pode ter no máximo 1.024 bytes.
forgot-lead = Digite seu e-mail e enviaremos um link para escolher outra.
reset-sent = Se esse endereço tiver uma conta, um link para escolher uma nova senha está a caminho.
new-password-title = Escolha uma nova senha
new-password-lead = Você sairá dos seus outros navegadores e aplicativos.
password-saved = Sua senha foi alterada. Entre com a nova.
password-set = Definida
password-unset = Não definida
change-password = Alterar a senha
activity-password = A senha foi alterada
confirm-title = Confirme seu endereço
confirm-lead = Digite a senha que você escolheu no cadastro. Se não se cadastrou, feche esta página.
confirm = Confirmar
verified-title = Endereço confirmado
address-confirmed = Seu endereço está confirmado. Você já pode entrar.
mail-reset-subject = Redefina sua senha de { $app }
mail-reset-lead = Abra este link para escolher uma nova senha para { $app }:
mail-confirm-subject = Confirme seu endereço para { $app }
mail-confirm-lead = Abra este link para concluir seu cadastro em { $app }:
mail-confirm-code-lead = Digite este código para confirmar seu endereço em { $app }:
mail-reset-code-lead = Digite este código para escolher uma nova senha em { $app }:
mail-password-subject = Sua senha de { $app } foi alterada
mail-password = Sua senha foi alterada, e seus outros navegadores e aplicativos foram desconectados.
mail-sign-up-lead = Digite este código para confirmar seu endereço em { $app }. A senha que você acabou de escolher substituirá qualquer anterior:
activity-failed = Um login em { $app } falhou
activity-reset = Foi pedida a redefinição da senha

## Passkeys

passkey = Chave de acesso
passkeys-heading = Chaves de acesso
use-passkey = Usar uma chave de acesso
add-passkey = Adicionar uma chave
create-passkey = Criar uma chave de acesso
passkey-name = Rótulo (opcional)
no-passkeys = Com uma chave de acesso, você entra com a digital, o rosto ou o bloqueio de tela.
offer-title = Entre mais rápido na próxima vez
offer-lead = Uma chave de acesso usa sua digital, seu rosto ou o bloqueio de tela. Não há nada para digitar nem lembrar.
not-now = Agora não
passkey-not-made = Nenhuma chave foi criada. Talvez este dispositivo já tenha uma para a sua conta.
passkey-not-used = Nenhuma chave foi usada. Tente de novo ou escolha outra opção.
passkey-needs-script = Chaves de acesso precisam de JavaScript.
passkey-expired = O tempo se esgotou. Tente de novo.
passkey-refused = Não conseguimos verificar essa chave. Tente de novo ou escolha outra opção.
passkey-unknown = Essa chave foi removida ou pertence a outra conta.
already-added = Esse item já foi adicionado.
too-many-passkeys = Sua conta tem o máximo de chaves. Remova uma primeiro.
rename = Renomear
remove = Remover
never-used = Ainda sem uso
last-used = Último uso: { $when }

## Two-step sign-in

two-step = Login em duas etapas
two-step-is-on = Ativado
two-step-is-off = Desativado
two-step-on-detail = Desativar remove seu app autenticador e seus códigos de recuperação.
two-step-off-detail = Peça uma chave ou um código de app depois do e-mail ou da senha.
turn-on = Ativar
turn-off = Desativar
set-up = Configurar
verify = Verificar
authenticator-app = App autenticador
totp-lead = Digite o código que seu app autenticador mostra para
recovery-lead = Digite um dos códigos de recuperação que você guardou para
passkey-lead = Confirme com sua chave de acesso que você é
recovery-label = Código de recuperação
use-app = Usar o app autenticador
use-recovery-code = Usar um código de recuperação
remember-device = Lembrar este dispositivo
totp-malformed = Digite os { $digits } dígitos do seu app.
totp-wrong = Esse código não está certo. Se continuar falhando, confira o relógio do dispositivo que tem o app.
totp-reused = Esse código já foi usado. Aguarde o próximo.
recovery-malformed = Um código de recuperação é como ABCD-2345.
recovery-wrong = Esse código de recuperação está errado ou já foi usado.
factor-locked =
    { $minutes ->
        [one] Muitas tentativas erradas. Tente de novo em { $minutes } minuto.
       *[other] Muitas tentativas erradas. Tente de novo em { $minutes } minutos.
    }
step-over = Este login expirou, já terminou ou começou em outro navegador.
start-again = Recomeçar
set-up-title = Configure o login em duas etapas
set-up-lead = { $app } exige uma segunda etapa. Leia este código com um app autenticador.
set-up-app-title = Configure um app autenticador
set-up-app-lead = Leia este código com o app. Depois, você precisará dele sempre que entrar.
set-up-code-label = Código do app
set-up-expired = Essa chave expirou. Remova-a do app e leia esta nova.
qr-code = Código QR para seu app autenticador
manual-key = Ou digite esta chave:
passkey-instead = Criar uma chave de acesso
own-passkey-instead = Usar sua chave de acesso
recovery-codes = Códigos de recuperação
codes-lead = Se você perder o app ou a chave, cada código serve para entrar uma vez. Guarde-os bem: eles só aparecem agora.
codes-gone = Seus códigos foram mostrados uma vez. Se não os guardou, gere novos na página da sua conta.
no-codes = Você não tem códigos de recuperação. Gere novos abaixo, ou perder o app ou a chave vai bloquear seu acesso.
download-codes = Baixar
new-codes = Gerar novos
codes-left =
    { $count ->
        [one] Resta { $count }
       *[other] Restam { $count }
    }
activity-factor-added = Chave de acesso ou app autenticador adicionado
activity-factor-removed = Chave de acesso ou app autenticador removido
activity-two-step-on = Login em duas etapas ativado
activity-two-step-off = Login em duas etapas desativado
activity-code-used = Código de recuperação usado
activity-codes-made = Novos códigos de recuperação gerados
mail-factor-subject = Sua forma de entrar em { $app } mudou
mail-totp-added = Um app autenticador foi adicionado à sua conta.
mail-passkey-added = Uma chave de acesso foi adicionada à sua conta.
mail-totp-removed = O app autenticador foi removido da sua conta.
mail-passkey-removed = Uma chave de acesso foi removida da sua conta.
mail-two-step-on = O login em duas etapas foi ativado.
mail-two-step-off = O login em duas etapas foi desativado.
mail-factors-reset = Um administrador removeu as chaves de acesso e os segundos fatores da sua conta e encerrou todas as suas sessões.
mail-codes-replaced = Seus códigos de recuperação foram substituídos. Os anteriores não funcionam mais.

## Risk and trusted devices

login-blocked = Este login parece suspeito, por isso o interrompemos. Tente mais tarde ou fale com o suporte.
unusual-sign-in = Este login parece incomum, então precisamos confirmar que é você.
devices-heading = Dispositivos confiáveis
no-devices = Nenhum dispositivo confiável.
this-device = Este dispositivo
skips-second-step = Pula a segunda etapa
forget-device = Esquecer

## Providers

continue-with = Continuar com { $provider }
or = ou
buttons-lead = Escolha como entrar.
claim-lead = { $provider } não nos informou um e-mail confirmado. Digite o seu e enviaremos um código.
provider-declined = O login foi cancelado ou negado no provedor. Tente de novo ou escolha outra opção.
provider-failed = Não conseguimos concluir o login com esse provedor. Tente de novo em instantes ou escolha outra opção.
outside-domains = Essa conta no provedor não tem um endereço da sua organização. Entre lá com sua conta de trabalho ou fale com seu administrador.
identity-taken = Essa conta do provedor já está conectada a outra conta aqui.
sso-required = Esse endereço é gerenciado pela organização e só funciona com o login único dela.
no-sso = Não há login único para este endereço.
last-way-in = Essa é sua única forma de entrar, por isso foi mantida.
connections-heading = Contas conectadas
connected = Conectada
not-connected = Não conectada
connect = Conectar
disconnect = Desconectar
activity-linked = Conta conectada
activity-unlinked = Conta desconectada
mail-provider-lead = Digite este código para que uma conta { $provider } possa entrar em { $app } com este endereço:
mail-provider-added = Uma conta { $provider } agora pode entrar na sua conta.
mail-provider-removed = Uma conta { $provider } foi desconectada da sua conta.

## Invites and approval

invite-title = Convite para { $app }
invite-lead = Aceite e entre com o endereço que quiser usar.
invite-lead-for = Aceite e entre como
accept-invite = Aceitar o convite
have-invite = Tem um código de convite?
invite-code-title = Digite seu código de convite
invite-code-lead = Ele é como ABCD-2345.
invite-unknown = Esse convite está errado, esgotado ou expirado. Confira ou peça outro.
invited = Seu convite é válido. Entre para usá-lo.
not-invited = { $app } é só para convidados, e este endereço não tem convite.
approval-title = Aguardando aprovação
awaits-approval = Um administrador de { $app } precisa aprovar sua conta. Avisaremos por e-mail.
welcome-title = Boas-vindas a { $app }
welcome = Sua conta está pronta.
open-app = Abrir { $app }
mail-invite-lead = Abra este link para participar de { $app }:
mail-validity-days = Ele funciona uma vez, por { $days } dias. Não o compartilhe com ninguém.
mail-approved-subject = Agora você pode entrar em { $app }
mail-approved = Sua conta em { $app } foi aprovada.
