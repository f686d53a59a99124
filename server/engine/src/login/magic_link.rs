//! Magic links. Anyone can have one mailed to anyone, so a link finishes its login only in the
//! browser that started it. In any other it turns into a code, to be typed into that one. A link
//! that an API asked for has no such browser, and is for whoever holds it.

use std::{sync::Arc, time::Duration};

use sea_orm::{ColumnTrait, Condition, EntityTrait, QueryFilter};

use super::{CodeRefusal, Cookies, Destination, Finish, Login, Stage};
use crate::{
    Caller, Engine, Fault, Outcome, apps::App, secrets::Secret, storage::entities::challenge,
};

pub const LINK_PATH: &str = "/login/link";
pub(crate) const LIFETIME: Duration = Duration::from_mins(15);

/// A link that has been looked at, and not used.
pub struct Link {
    pub app: Arc<App>,
    pub login: Login,
    secret: Secret,
    /// False once it has been used or has expired.
    pub is_live: bool,
}

impl Link {
    /// Has an API's link lead to another app or place than it was asked for.
    pub fn divert(&mut self, app: Arc<App>, destination: Destination) {
        if self.login.is_unattended() {
            self.login.row.app_id = app.id.clone();
            (self.app, self.login.destination) = (app, destination);
        }
    }
}

pub enum LinkUse {
    Finished(Finish),
    Code(String),
}

impl Engine {
    pub(super) fn link_url(&self, login: &Login, secret: &str) -> String {
        format!("{}{LINK_PATH}?token={}.{secret}", self.issuer(), login.id())
    }

    /// Changes nothing, so a mail scanner may cause it.
    pub async fn look_at_link(&self, token: &str) -> Result<Option<Link>, Fault> {
        // The length keeps a typed code from being tried here, where tries are not counted.
        let parts = token
            .trim()
            .split_once('.')
            .filter(|(_, secret)| secret.len() == Secret::GENERATED_LENGTH);
        let Some((login_id, secret)) = parts else { return Ok(None) };
        let Some(login) = self.login(login_id).await? else { return Ok(None) };
        let Some(app) = self.enabled_app(&login.row.app_id).await? else { return Ok(None) };
        let challenge = challenge::Entity::find()
            .filter(self.live_challenge(&login, secret))
            .one(self.database.reader())
            .await?;
        let is_live = challenge.is_some() && login.stage == Stage::AwaitingCode;
        Ok(Some(Link { app, login, secret: secret.into(), is_live }))
    }

    pub async fn use_link(
        &self,
        link: &Link,
        cookies: &Cookies,
        caller: &Caller,
    ) -> Outcome<LinkUse, CodeRefusal> {
        let (login, dead) = (&link.login, Err(CodeRefusal::Closed(Stage::Expired)));
        if !login.is_unattended() && !login.was_started_in(cookies.browser.as_ref()) {
            return Ok(self
                .turn_into_code(link, cookies.browser.as_ref())
                .await?
                .map_or(dead, |code| Ok(LinkUse::Code(code))));
        }
        // A finished login may still have the receipt for the second half of a double click.
        if !link.is_live && login.stage != Stage::Finished {
            return Ok(dead);
        }
        Ok(self
            .enter_secret(login, link.secret.expose(), None, cookies, caller)
            .await?
            .map(LinkUse::Finished))
    }

    /// The code follows from the link and the browser, so that only this browser can see it again.
    async fn turn_into_code(
        &self,
        link: &Link,
        browser: Option<&Secret>,
    ) -> Result<Option<String>, Fault> {
        let (login, secret) = (&link.login, link.secret.expose());
        if login.stage != Stage::AwaitingCode {
            return Ok(None);
        }
        let viewer = browser.cloned().unwrap_or_else(|| Secret::generate(&self.ambient));
        let code =
            self.vault.keyed_digits(&["link code", secret, viewer.expose()], link.app.code_length);
        // Matching by the code alone would make invented links free guesses at the login's codes.
        let viewer_hash = self.vault.keyed_hash(&["link viewer", secret, viewer.expose()]);
        let repeated =
            self.live_challenge(login, &code).add(challenge::Column::ViewerHash.eq(&viewer_hash));
        let turned = challenge::Entity::update_many()
            .col_expr(challenge::Column::SecretHash, self.code_hash(login.id(), &code).into())
            .col_expr(challenge::Column::ViewerHash, viewer_hash.into())
            .filter(Condition::any().add(self.live_challenge(login, secret)).add(repeated))
            .exec(self.database.writer())
            .await?;
        Ok((turned.rows_affected > 0).then_some(code))
    }

    fn live_challenge(&self, login: &Login, secret: &str) -> Condition {
        Condition::all()
            .add(challenge::Column::LoginId.eq(login.id()))
            .add(challenge::Column::SecretHash.eq(self.code_hash(login.id(), secret)))
            .add(challenge::Column::ExpiresAt.gt(self.now()))
    }
}
