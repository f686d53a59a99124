//! Magic links. Anyone can have one mailed to anyone, so a link completes its login only in the
//! browser that started it. Any other browser is shown a code to type into the first one. A link
//! requested through an API has no such browser, and works for whoever holds it.

use std::sync::Arc;

use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter};

use super::Logins;
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome},
        secrets::Secret,
        storage::entities::challenge,
    },
    flows::{
        codes::{CodeRefusal, Login, Stage},
        destination::{Cookies, Destination, LoginResult},
    },
    records::apps::App,
};

/// A magic link that has been looked up, but not consumed.
pub struct Link {
    pub app: Arc<App>,
    pub login: Login,
    secret: Secret,
    /// False once it has been used or has expired.
    pub is_live: bool,
}

impl Link {
    /// Changes the app and destination of a link that was requested through an API. Other links are
    /// left as they are.
    pub fn divert(&mut self, app: Arc<App>, destination: Destination) {
        if self.login.is_unattended() {
            self.login.row.app_id = app.id.clone();
            (self.app, self.login.destination) = (app, destination);
        }
    }
}

pub enum LinkUse {
    Finished(LoginResult),
    Code(String),
}

impl Logins {
    /// Looks up a link without changing anything, so it is safe for a mail scanner to trigger.
    pub async fn find_magic_link(&self, token: &str) -> Result<Option<Link>, InternalError> {
        // The length check stops short codes from being guessed here, where attempts are not
        // counted.
        let parts = token
            .trim()
            .split_once('.')
            .filter(|(_, secret)| secret.len() == Secret::GENERATED_LENGTH);
        let Some((login_id, secret)) = parts else { return Ok(None) };
        let Some(login) = self.email_codes.find_login(login_id).await? else { return Ok(None) };
        let Some(app) = self.apps.enabled_app(&login.row.app_id).await? else { return Ok(None) };
        let challenge = challenge::Entity::find()
            .filter(self.live_challenge(&login, secret))
            .one(self.database.reader())
            .await?;
        // The other half of a double click may have finished the login between the two reads.
        let login = match challenge {
            Some(_) => login,
            None => self.email_codes.find_login(login_id).await?.unwrap_or(login),
        };
        let is_live = challenge.is_some() && login.stage == Stage::AwaitingCode;
        Ok(Some(Link { app, login, secret: secret.into(), is_live }))
    }

    pub async fn use_link(
        &self,
        link: &Link,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<LinkUse, CodeRefusal> {
        let (login, invalid) = (&link.login, Err(CodeRefusal::Closed(Stage::Expired)));
        if !login.is_unattended() && !login.was_started_in(cookies.browser.as_ref()) {
            return self
                .turn_into_code(link, cookies.browser.as_ref())
                .await?
                .map_or(invalid, |code| Ok(LinkUse::Code(code)))
                .map_err(Error::Refused);
        }
        // A finished login may still have the receipt for the second half of a double click.
        if !link.is_live && login.stage != Stage::Finished {
            return invalid.map_err(Error::Refused);
        }
        self.enter_secret(login, link.secret.expose(), None, cookies, caller)
            .await
            .map(LinkUse::Finished)
    }

    /// Replaces the link with a code. The code is derived from the link and the browser, so only
    /// this browser can see it again.
    async fn turn_into_code(
        &self,
        link: &Link,
        browser: Option<&Secret>,
    ) -> Result<Option<String>, InternalError> {
        let (login, secret) = (&link.login, link.secret.expose());
        if login.stage != Stage::AwaitingCode {
            return Ok(None);
        }
        let viewer = browser.cloned().unwrap_or_else(|| Secret::generate(&self.random));
        let code =
            self.vault.keyed_digits(&["link code", secret, viewer.expose()], link.app.code_length);
        // Match the viewer too. Otherwise made-up links would be uncounted guesses at the login's
        // codes.
        let viewer_hash = self.vault.keyed_hash(&["link viewer", secret, viewer.expose()]);
        let repeated =
            self.live_challenge(login, &code).add(challenge::Column::ViewerHash.eq(&viewer_hash));
        let turned = challenge::Entity::update_many()
            .col_expr(
                challenge::Column::SecretHash,
                self.email_codes.code_hash(login.id(), &code).into(),
            )
            .col_expr(challenge::Column::ViewerHash, viewer_hash.into())
            .filter(Condition::any().add(self.live_challenge(login, secret)).add(repeated))
            .exec(self.database.writer())
            .await?;
        Ok((turned.rows_affected > 0).then_some(code))
    }

    fn live_challenge(&self, login: &Login, secret: &str) -> Condition {
        Condition::all()
            .add(challenge::Column::LoginId.eq(login.id()))
            .add(challenge::Column::SecretHash.eq(self.email_codes.code_hash(login.id(), secret)))
            .add(challenge::Column::ExpiresAt.gt(self.clock.now()))
    }
}
