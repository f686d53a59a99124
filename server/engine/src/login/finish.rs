//! Completes a login: applies the access policy, then sends the user to the destination or to the
//! next step.

use std::time::Duration;

use postern_locales::Language;
use postern_models::{Method, factors::Factor};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use serde::{Deserialize, Serialize};

use super::{
    AccessDenial, Cookies, Destination, Login, Step,
    gate::{Authenticated, Verdict},
};
use crate::{
    Caller, Engine, InternalError,
    apps::{Api, App, redirect},
    factors::factors_of,
    secrets::Secret,
    storage::{
        Transaction,
        entities::{challenge, login, user},
    },
    tokens::Authentication,
};

/// How long the browser that finished a login may repeat its form and get the same answer.
pub(super) const RECEIPT_LIFETIME: Duration = Duration::from_mins(2);
pub const PASSKEY_OFFER_PATH: &str = "/login/passkey";

/// The app, destination and request data of one login.
#[derive(Clone, Copy)]
pub struct LoginContext<'a> {
    pub app: &'a App,
    pub api: Api,
    pub destination: &'a Destination,
    pub language: Language,
    pub cookies: &'a Cookies,
    pub caller: &'a Caller,
}

#[derive(Serialize, Deserialize)]
pub enum LoginResult {
    /// The login is complete. Holds the redirect and any new cookies.
    #[serde(rename = "Arrived")]
    Complete {
        location: Secret,
        session: Option<Secret>,
        device: Option<Secret>,
        /// The code to pass to `redeem`, if the destination is tokens.
        code: Option<Secret>,
    },
    #[serde(rename = "Waits")]
    StepRequired { ticket: Secret, step: Step },
}

impl LoginResult {
    /// Builds the result for an API that returns tokens directly, from its authorization code.
    pub fn with_tokens(api: Api, code: Secret) -> Self {
        Self::Complete {
            location: handover_url(api, &code),
            session: None,
            device: None,
            code: Some(code),
        }
    }
}

fn handover_url(api: Api, code: &Secret) -> Secret {
    redirect::with_query(api.handover_path(), [("code", code.expose())]).into()
}

pub(crate) type Receipt = Result<LoginResult, AccessDenial>;

impl Engine {
    /// Applies the access policy and, if it allows the login, completes it. `remembered_by` is the
    /// user who has just passed MFA and asked to remember this device.
    pub(crate) async fn complete_login(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        authentication: Authentication,
        remembered_by: Option<&String>,
    ) -> Result<Receipt, InternalError> {
        let LoginContext { app, api, destination, cookies, caller, .. } = login_context;
        let verdict = match destination {
            Destination::App(request)
                if !app.apis.contains(api) || !app.redirects_to(&request.binding.redirect_uri) =>
            {
                Err(AccessDenial::Unregistered)
            }
            Destination::Tokens(delivery)
                if !app.apis.contains(api)
                    || delivery.redirect_uri.as_ref().is_some_and(|uri| !app.redirects_to(uri)) =>
            {
                Err(AccessDenial::Unregistered)
            }
            _ => self.admit(transaction, login_context, &authentication).await?,
        };
        let authenticated = match verdict {
            Ok(Verdict::Admitted(authenticated)) => authenticated,
            Ok(Verdict::Owes { step, user_id }) => {
                return self
                    .hold_at(transaction, login_context, step, &user_id, authentication)
                    .await
                    .map(Ok);
            }
            Err(refusal) => {
                self.audit_refusal(
                    transaction,
                    &app.id,
                    &authentication.address,
                    authentication.method_name(),
                    refusal,
                    caller,
                )
                .await?;
                return match destination.delivery() {
                    Some(delivery)
                        if refusal == AccessDenial::NotInvited
                            && *api == Api::Keymaster
                            && authentication.provider.is_some()
                            && delivery.invite_id.is_none() =>
                    {
                        self.park_for_invite(transaction, login_context, delivery, authentication)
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
                let code = self.issue_code(transaction, &authenticated, request, None).await?;
                (request.callback(&code, self.issuer()), None, None)
            }
            Destination::Tokens(delivery) => {
                let mut request = delivery.request();
                request.access.organization = authenticated.acts_for.clone();
                let code = self.issue_code(transaction, &authenticated, &request, None).await?;
                (handover_url(*api, &code), None, Some(code))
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
            (&authenticated.user().id, cookies.browser.is_some() || *api == Api::Authos);
        let device = match keeps_cookies && authenticated.earns_trust {
            true => {
                self.trust_device(transaction, user_id, remembered_by == Some(user_id), caller)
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
            && login_context.api == Api::Oidc
            && self.has_passkeys()
            && login_context.app.methods.contains(&Method::Passkey)
            && matches!(authentication.methods.first(), Some(Method::EmailCode | Method::Password))
            && authentication.is_recent(self.now())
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

    /// Ends the login and stores its result, sealed under a key that only a repeat of the same form
    /// has.
    pub(super) async fn finish(
        &self,
        transaction: &Transaction,
        login: &Login,
        receipt_key: &str,
        receipt: &Receipt,
    ) -> Result<(), InternalError> {
        // Delete all of the login's codes, so that resent ones stop working too.
        challenge::Entity::delete_many()
            .filter(challenge::Column::LoginId.eq(login.id()))
            .exec(transaction)
            .await?;
        login::Entity::update_many()
            .col_expr(
                login::Column::SealedReceipt,
                self.vault.seal(&self.ambient, receipt_key, receipt)?.into(),
            )
            .col_expr(login::Column::ExpiresAt, (self.now() + RECEIPT_LIFETIME).into())
            .filter(login::Column::Id.eq(login.id()))
            .exec(transaction)
            .await?;
        Ok(())
    }

    /// Prepares a stored receipt for replay. Drops a session cookie that has since become invalid,
    /// so that it cannot overwrite a newer one in the browser.
    pub(super) async fn repeat_receipt(
        &self,
        transaction: &Transaction,
        mut receipt: Receipt,
    ) -> Result<Receipt, InternalError> {
        if let Ok(LoginResult::Complete { session, .. }) = &mut receipt
            && self.read_session(transaction, session.as_ref()).await?.is_none()
        {
            *session = None;
        }
        Ok(receipt)
    }
}
