//! Completes a login: applies the access policy, then sends the user to the destination or to the
//! next step.

mod awaiting_invite;
mod link;
mod pending;
mod session;

use std::{sync::Arc, time::Duration};

pub(crate) use awaiting_invite::AwaitingInvite;
pub use pending::{Pending, PendingLogins};
use postern_models::{Method, factors::Factor};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{
    destination::{Destination, LoginContext, LoginResult, Receipt, handover_url},
    mfa::{Ceremonies, Mfa},
    tokens::Tokens,
};
use crate::{
    base::{
        clock::Clock,
        directory::Directory,
        error::{InternalError, OutcomeExt},
        events::Events,
        ids::UserId,
        random::Random,
        redirect,
        storage::{Transaction, entities::user},
    },
    policy::{
        access::{AccessDenial, AccessPolicy, Authenticated, LoginAttempt, LoginDecision, OpenTo},
        client::check_sign_in,
    },
    records::{
        apps::OIDC, authentication::Authentication, catalog::Providers, devices::TrustedDevices,
        factors::factors_of, mailer::Mailer, sessions::Sessions, users::Users,
    },
};

/// How long the browser that finished a login may repeat its form and get the same answer.
pub(crate) const RECEIPT_LIFETIME: Duration = Duration::from_mins(2);
pub const PASSKEY_OFFER_PATH: &str = "/login/passkey";

/// Takes an authentication through the access policy to its destination.
pub(crate) struct LoginCompletion {
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) directory: Arc<Directory>,
    pub(crate) events: Arc<Events>,
    pub(crate) providers: Arc<Providers>,
    pub(crate) users: Arc<Users>,
    pub(crate) sessions: Arc<Sessions>,
    pub(crate) trusted_devices: Arc<TrustedDevices>,
    pub(crate) mailer: Arc<Mailer>,
    pub(crate) access_policy: Arc<AccessPolicy>,
    pub(crate) tokens: Arc<Tokens>,
    pub(crate) ceremonies: Arc<Ceremonies>,
    pub(crate) mfa: Arc<Mfa>,
    pub(crate) pending_logins: Arc<PendingLogins>,
}

impl LoginCompletion {
    /// Applies the access policy and, if it allows the login, completes it. `remembered_by` is the
    /// user who has just passed MFA and asked to remember this device.
    pub(crate) async fn complete_login(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        authentication: Authentication,
        remembered_by: Option<&UserId>,
    ) -> Result<Receipt, InternalError> {
        let LoginContext { app, api, destination, cookies, caller, language } = *login_context;
        let delivery = destination.delivery();
        let attempt = LoginAttempt {
            app,
            api,
            authentication: &authentication,
            returns_tokens: delivery.is_some(),
            open_to: delivery.map_or(OpenTo::Anyone, |delivery| delivery.open_to),
            organization: delivery.and_then(|delivery| delivery.access.organization.as_deref()),
            invite_id: delivery.and_then(|delivery| delivery.invite_id.as_deref()),
            language,
            caller,
        };
        // The app's settings may have changed since the login began.
        let client = match destination {
            Destination::App(request) => {
                check_sign_in(app, api, Some(&request.binding.redirect_uri), None)
            }
            Destination::Tokens(delivery) => {
                check_sign_in(app, api, delivery.redirect_uri.as_deref(), None)
            }
            _ => Ok(()),
        };
        let decision = match client {
            Ok(()) => {
                self.access_policy.decide_login(transaction, attempt).await.catch_refusal()?
            }
            Err(_) => Err(AccessDenial::Unregistered),
        };
        let authenticated = match decision {
            Ok(LoginDecision::Allow(authenticated)) => authenticated,
            Ok(LoginDecision::RequireStep { step, user_id }) => {
                return self
                    .pending_logins
                    .hold_at(transaction, login_context, step, &user_id, authentication)
                    .await
                    .map(Ok);
            }
            Err(refusal) => {
                self.access_policy
                    .record_denial(
                        transaction,
                        &app.id,
                        &authentication.address,
                        authentication.method_name(),
                        refusal,
                        caller,
                    )
                    .await?;
                return match delivery {
                    Some(delivery)
                        if refusal == AccessDenial::NotInvited
                            && api.signs_in_with_invite
                            && authentication.provider.is_some()
                            && delivery.invite_id.is_none() =>
                    {
                        self.await_invite(transaction, login_context, delivery, authentication)
                            .await
                            .map(Ok)
                    }
                    _ => Ok(Err(refusal)),
                };
            }
        };
        if let Some(identity) = &authentication.new_identity {
            self.link_identity(
                transaction,
                login_context,
                authenticated.user(),
                &authentication,
                identity,
            )
            .await?;
        }
        let (location, session, code) = match destination {
            Destination::App(request) => {
                let code =
                    self.tokens.issue_code(transaction, &authenticated, request, None).await?;
                (request.callback(&code, self.directory.issuer()), None, None)
            }
            Destination::Tokens(delivery) => {
                let mut request = delivery.request();
                request.access.organization = authenticated.organization().map(str::to_owned);
                let code =
                    self.tokens.issue_code(transaction, &authenticated, &request, None).await?;
                (handover_url(api, &code), None, Some(code))
            }
            _ => {
                let session =
                    self.start_session(transaction, &authenticated, cookies, caller).await?;
                (
                    self.next_location(transaction, login_context, &authenticated).await?.into(),
                    Some(session),
                    None,
                )
            }
        };
        // One API's contract gives the device cookie to its direct callers too.
        let (user_id, keeps_cookies) =
            (&authenticated.user().id, cookies.browser.is_some() || api.trusts_api_callers_devices);
        let device = match keeps_cookies && authenticated.trusts_device() {
            true => {
                self.trusted_devices
                    .trust_device(transaction, user_id, remembered_by == Some(user_id), caller)
                    .await?
            }
            false => None,
        };
        Ok(Ok(LoginResult::Complete { location, session, device, code }))
    }

    /// Returns the URL to redirect to: the return URL or, once per account, a page that first
    /// offers a passkey.
    async fn next_location(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        authenticated: &Authenticated<'_>,
    ) -> Result<String, InternalError> {
        let (user, authentication, return_url) = (
            authenticated.user(),
            authenticated.authentication(),
            login_context.destination.return_url(),
        );
        let could_add_one = login_context.cookies.makes_passkeys
            && login_context.api == OIDC
            && self.mfa.has_passkeys()
            && login_context.app.methods.contains(&Method::Passkey)
            && matches!(authentication.methods.first(), Some(Method::EmailCode | Method::Password))
            && authentication.is_recent(self.clock.now())
            && (!user.is_two_step || authentication.factors.contains_key(&user.id));
        if !could_add_one
            || !factors_of(transaction, &user.id, Some(Factor::Passkey)).await?.is_empty()
        {
            return Ok(return_url.to_owned());
        }
        let offered = user::Entity::update_many()
            .col_expr(user::Column::PasskeyOffered, true.into())
            .filter(user::Column::Id.eq(&user.id))
            .filter(user::Column::PasskeyOffered.eq(false))
            .exec(transaction)
            .await?;
        Ok(match offered.rows_affected {
            0 => return_url.to_owned(),
            _ => redirect::with_query(PASSKEY_OFFER_PATH, [("returnUrl", return_url)]),
        })
    }

    /// Prepares a stored receipt for replay. Drops a session cookie that has since become invalid,
    /// so that it cannot overwrite a newer one in the browser.
    pub(crate) async fn repeat_receipt(
        &self,
        transaction: &Transaction,
        mut receipt: Receipt,
    ) -> Result<Receipt, InternalError> {
        if let Ok(LoginResult::Complete { session, .. }) = &mut receipt
            && self.sessions.read_session(transaction, session.as_ref()).await?.is_none()
        {
            *session = None;
        }
        Ok(receipt)
    }
}
