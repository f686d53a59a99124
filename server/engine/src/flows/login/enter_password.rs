//! The password step of a hosted login.

use postern_models::Method;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::Logins;
use crate::{
    base::{
        caller::Caller,
        error::{Error, Outcome, OutcomeExt},
        storage::entities::login,
    },
    flows::{
        codes::{Login, SendRefusal, Stage, unfinished},
        destination::{Cookies, LoginResult},
        passwords::{Password, PasswordRefusal},
    },
    policy::access::AccessDenial,
    records::apps::App,
};

pub enum PasswordStep {
    Finished(LoginResult),
    /// The password belongs to an unverified sign-up. Holds the result of mailing a verification
    /// code.
    NeedsCode(Result<(), SendRefusal>),
    Closed,
}

impl Logins {
    pub async fn enter_password(
        &self,
        app: &App,
        login: &Login,
        password: &Password,
        form: Option<&str>,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<PasswordStep, PasswordRefusal> {
        if login.stage == Stage::Expired {
            return Ok(PasswordStep::Closed);
        }
        let hash =
            self.passwords.check_password(app, &login.address, password, form, caller).await?;
        let (transaction, receipt_key) =
            (self.database.write().await?, self.email_codes.code_hash(login.id(), hash.as_str()));
        let claimed = login::Entity::update_many()
            .col_expr(login::Column::PasswordHash, hash.as_str().into())
            .filter(unfinished(self.clock.now()).add(login::Column::Id.eq(login.id())))
            .exec(&transaction)
            .await?;
        if claimed.rows_affected == 0 {
            let repeated = self
                .email_codes
                .repeat_answer(&transaction, login, &receipt_key, cookies)
                .await
                .catch_refusal()?;
            return Ok(repeated.map_or(PasswordStep::Closed, PasswordStep::Finished));
        }
        let Some(authentication) = self
            .passwords
            .password_authentication(&transaction, &login.address, &hash, caller)
            .await?
        else {
            return Err(Error::Refused(PasswordRefusal::Wrong));
        };

        let receipt = self
            .login_completion
            .complete_login(
                &transaction,
                &login.login_context(app, self.profiles, cookies, caller),
                authentication,
                None,
            )
            .await?;
        if matches!(receipt, Err(AccessDenial::EmailUnverified)) {
            transaction.commit().await?;
            let sent = self
                .email_codes
                .resend_code(app, login, Method::EmailCode, login.codes_sent(), caller)
                .await
                .catch_refusal()?;
            return Ok(PasswordStep::NeedsCode(sent));
        }
        self.email_codes.store_receipt(&transaction, login, &receipt_key, &receipt).await?;
        transaction.commit().await?;
        receipt.map(PasswordStep::Finished).map_err(PasswordRefusal::Denied).map_err(Error::Refused)
    }
}
