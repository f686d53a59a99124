//! The password step of a hosted login.

use postern_models::Method;
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{AccessDenial, Cookies, Login, LoginResult, SendRefusal, Stage, unfinished};
use crate::{
    Caller, Engine, Outcome,
    apps::App,
    passwords::{Password, PasswordRefusal},
    storage::entities::login,
};

pub enum PasswordStep {
    Finished(LoginResult),
    /// The password belongs to an unverified sign-up. Holds the result of mailing a verification
    /// code.
    NeedsCode(Result<(), SendRefusal>),
    Closed,
}

impl Engine {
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
            return Ok(Ok(PasswordStep::Closed));
        }
        let hash = match self.check_password(app, &login.address, password, form, caller).await? {
            Ok(hash) => hash,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let (transaction, receipt_key) =
            (self.database.write().await?, self.code_hash(login.id(), hash.as_str()));
        let claimed = login::Entity::update_many()
            .col_expr(login::Column::PasswordHash, hash.as_str().into())
            .filter(unfinished(self.now()).add(login::Column::Id.eq(login.id())))
            .exec(&transaction)
            .await?;
        if claimed.rows_affected == 0 {
            let repeated = self.repeat_answer(&transaction, login, &receipt_key, cookies).await?;
            return Ok(Ok(repeated.map_or(PasswordStep::Closed, PasswordStep::Finished)));
        }
        let Some(authentication) =
            self.password_authentication(&transaction, &login.address, &hash, caller).await?
        else {
            return Ok(Err(PasswordRefusal::Wrong));
        };

        let receipt = self
            .complete_login(
                &transaction,
                &login.login_context(app, cookies, caller),
                authentication,
                None,
            )
            .await?;
        if matches!(receipt, Err(AccessDenial::EmailUnverified)) {
            transaction.commit().await?;
            let sent =
                self.resend_code(app, login, Method::EmailCode, login.codes_sent(), caller).await?;
            return Ok(Ok(PasswordStep::NeedsCode(sent)));
        }
        self.finish(&transaction, login, &receipt_key, &receipt).await?;
        transaction.commit().await?;
        Ok(receipt.map(PasswordStep::Finished).map_err(PasswordRefusal::Denied))
    }
}
