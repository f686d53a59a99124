//! Sign-in with an invite code, for APIs whose contract supports it.

use postern_locales::Language;
use postern_models::Method;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::Logins;
use crate::{
    base::{
        caller::Caller,
        email::Email,
        error::{Error, InternalError, Outcome},
        storage::{Transaction, entities::user},
    },
    flows::{
        completion::AwaitingInvite,
        destination::{Cookies, Destination, LoginContext, LoginResult},
        mfa::{AWAITING_INVITE_LIFETIME, Holder},
        passwords::NewUser,
    },
    policy::access::AccessDenial,
    records::{authentication::Authentication, invites::Invitation},
};

impl Logins {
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
            return Err(Error::Refused(AccessDenial::NotInvited));
        }
        let transaction = self.email_codes.write_for_inbox(address).await?;
        let is_new = self
            .users
            .account_at(&transaction, address)
            .await?
            .is_none_or(|account| !account.email_verified);
        let authentication = Authentication::new(
            self.clock.now(),
            address.clone(),
            vec![Method::Invite, Method::EmailCode],
            login_context.caller,
        );
        let receipt = self
            .login_completion
            .complete_login(&transaction, login_context, authentication, None)
            .await?;
        if is_new && receipt.is_ok() {
            user::Entity::update_many()
                .col_expr(user::Column::PasswordHash, password.map(|hash| hash.0).into())
                .col_expr(user::Column::Name, name.into())
                .filter(self.users.having(address))
                .exec(&transaction)
                .await?;
        }
        transaction.commit().await?;
        receipt.map_err(Error::Refused)
    }

    /// Resumes a login that waits for an invite. Returns `None` if the token is wrong, used or
    /// expired. A denial for lack of a valid invite leaves the token usable.
    pub async fn resume_with_invite(
        &self,
        token: &str,
        invitation: &Invitation,
        name: Option<String>,
        caller: &Caller,
    ) -> Outcome<Option<LoginResult>, AccessDenial> {
        let (app, transaction) = (&invitation.app, self.database.write().await?);
        let Some(AwaitingInvite { delivery, authentication, language, placeholder_id }) =
            self.ceremonies.resume_login(&transaction, &Holder::app(app), token).await?
        else {
            return Ok(None);
        };
        if let Some(id) = placeholder_id
            && self.pending_logins.lock_pending_row(&transaction, &id).await?.is_none()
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
            api: self.profiles.get(destination.api()),
            destination,
            language,
            cookies: &Cookies::default(),
            caller,
        };
        let receipt = self
            .login_completion
            .complete_login(&transaction, &login_context, authentication, None)
            .await?;
        if matches!(receipt, Err(AccessDenial::NotInvited)) {
            return Err(Error::Refused(AccessDenial::NotInvited));
        }
        if let Some(name) = name.filter(|_| receipt.is_ok()) {
            self.name_new_account(&transaction, &address, name).await?;
        }
        transaction.commit().await?;
        receipt.map(Some).map_err(Error::Refused)
    }

    async fn name_new_account(
        &self,
        transaction: &Transaction,
        address: &Email,
        name: String,
    ) -> Result<(), InternalError> {
        let just_made = user::Column::CreatedAt.gt(self.clock.now() - AWAITING_INVITE_LIFETIME);
        user::Entity::update_many()
            .col_expr(user::Column::Name, name.into())
            .filter(self.users.having(address))
            .filter(just_made)
            .exec(transaction)
            .await?;
        Ok(())
    }
}
