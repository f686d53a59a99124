//! Sign-in with an invite code, for APIs whose contract supports it.

use std::time::Duration;

use postern_locales::Language;
use postern_models::Method;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};
use serde::{Deserialize, Serialize};

use super::{AccessDenial, Cookies, Destination, LoginContext, LoginResult};
use crate::{
    Caller, Engine, InternalError, Outcome,
    apps::redirect,
    enrollment::Invitation,
    factors::Holder,
    passwords::NewUser,
    storage::{Transaction, entities::user},
    tokens::{Authentication, Delivery},
    users::Email,
};

pub(crate) const PARKED_FOR: Duration = Duration::from_mins(10);

/// An upstream login that waits for an invite code. The user may have no account yet, so this is
/// kept in a sealed token.
#[derive(Serialize, Deserialize)]
struct Parked {
    delivery: Delivery,
    #[serde(rename = "proof")]
    authentication: Authentication,
    language: String,
    /// The id of the placeholder pending login. Set if the user has an account.
    place_id: Option<String>,
}

impl Engine {
    /// Signs in with a mailed invite. Only the recipient saw its code, so the code verifies that
    /// email address, which `new_user` must have. The password and name are kept only if the
    /// account is new to this user.
    pub async fn sign_in_with_invite(
        &self,
        login_context: &LoginContext<'_>,
        invitation: &Invitation,
        new_user: NewUser<'_>,
    ) -> Outcome<LoginResult, AccessDenial> {
        let NewUser { address, password, name } = new_user;
        let is_held = login_context
            .destination
            .delivery()
            .is_some_and(|delivery| delivery.invite_id.as_ref() == Some(&invitation.id));
        if !is_held
            || invitation.app.id != login_context.app.id
            || invitation.email.as_deref() != Some(address.canonical())
        {
            return Ok(Err(AccessDenial::NotInvited));
        }
        let transaction = self.write_for_inbox(address).await?;
        let is_new = self
            .account_at(&transaction, address)
            .await?
            .is_none_or(|account| !account.email_verified);
        let authentication = self.authentication(
            address.clone(),
            vec![Method::Invite, Method::EmailCode],
            login_context.caller,
        );
        let receipt =
            self.complete_login(&transaction, login_context, authentication, None).await?;
        if is_new && receipt.is_ok() {
            user::Entity::update_many()
                .col_expr(user::Column::PasswordHash, password.map(|hash| hash.0).into())
                .col_expr(user::Column::Name, name.into())
                .filter(self.having(address))
                .exec(&transaction)
                .await?;
        }
        transaction.commit().await?;
        Ok(receipt)
    }

    /// Suspends the login until an invite is given. The returned redirect carries the token that
    /// `resume_with_invite` takes.
    pub(super) async fn park_for_invite(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        delivery: &Delivery,
        authentication: Authentication,
    ) -> Result<LoginResult, InternalError> {
        let place_id = match self.account_at(transaction, &authentication.address).await? {
            Some(account) => Some(
                self.insert_placeholder(transaction, login_context, account.id, PARKED_FOR).await?,
            ),
            None => None,
        };
        let parked = Parked {
            delivery: delivery.clone(),
            authentication,
            language: login_context.language.tag().to_owned(),
            place_id,
        };
        let token = self.park(&Holder::app(login_context.app), &parked)?;
        let location = redirect::with_query(
            login_context.api.handover_path(),
            [("oauth_token", token.as_str()), ("app_id", &login_context.app.id)],
        );
        Ok(LoginResult::Complete {
            location: location.into(),
            session: None,
            device: None,
            code: None,
        })
    }

    /// Resumes a login that waits for an invite. Returns `None` if the token is wrong, used or
    /// expired. A denial for lack of a valid invite leaves the token usable.
    pub async fn resume_with_invite(
        &self,
        token: &str,
        invitation: &Invitation,
        name: Option<String>,
        caller: &Caller,
    ) -> Result<Option<Result<LoginResult, AccessDenial>>, InternalError> {
        let (app, transaction) = (&invitation.app, self.database.write().await?);
        let Some(Parked { delivery, authentication, language, place_id }) =
            self.unpark(&transaction, &Holder::app(app), token).await?
        else {
            return Ok(None);
        };
        if let Some(id) = place_id
            && self.lock_pending_row(&transaction, &id).await?.is_none()
        {
            return Ok(None);
        }
        let (address, destination) = (
            authentication.address.clone(),
            &Destination::Tokens(delivery.invited(invitation).into()),
        );
        let language = Language::from_tag(&language).unwrap_or_default();
        let login_context = LoginContext {
            app,
            api: destination.api(),
            destination,
            language,
            cookies: &Cookies::default(),
            caller,
        };
        let receipt =
            self.complete_login(&transaction, &login_context, authentication, None).await?;
        if matches!(receipt, Err(AccessDenial::NotInvited)) {
            return Ok(Some(receipt));
        }
        if let Some(name) = name.filter(|_| receipt.is_ok()) {
            self.name_new_account(&transaction, &address, name).await?;
        }
        transaction.commit().await?;
        self.post.announce_mail();
        Ok(Some(receipt))
    }

    async fn name_new_account(
        &self,
        transaction: &Transaction,
        address: &Email,
        name: String,
    ) -> Result<(), InternalError> {
        let just_made = user::Column::CreatedAt.gt(self.now() - PARKED_FOR);
        user::Entity::update_many()
            .col_expr(user::Column::Name, name.into())
            .filter(self.having(address))
            .filter(just_made)
            .exec(transaction)
            .await?;
        Ok(())
    }
}
