//! The rate limits that the APIs specify. Requests are counted in the database, so all nodes share
//! the counts.

use std::{collections::HashMap, time::Duration};

use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, IntoActiveModel,
    sea_query::{Expr, OnConflict},
};

use crate::{Engine, Outcome, storage::entities::request_count as count};

#[derive(Clone, Copy)]
pub struct Rate {
    pub requests: u16,
    pub within: Duration,
}

#[derive(Clone, Copy)]
pub struct Limit {
    /// The limit's key in the settings file.
    pub name: &'static str,
    usual: Rate,
}

/// The rates that the operator has configured, by limit name.
pub type Rates = HashMap<&'static str, Rate>;

macro_rules! limits {
    ($($constant:ident = $name:literal, $requests:literal in $minutes:literal;)*) => {
        impl Limit {
            $(pub const $constant: Self = Self { name: $name, usual: Rate { requests: $requests, within: Duration::from_mins($minutes) } };)*
            pub const ALL: &[Self] = &[$(Self::$constant),*];
        }
    };
}

limits! {
    AUTHAGONAL_REGISTER = "authagonal_register", 5 in 60;
    AUTHOS_AUTH = "authos_auth", 100 in 15;
    AUTHOS_DEVICE = "authos_device", 20 in 1;
    BUTTERBASE_SIGNUP = "butterbase_signup", 5 in 15;
    BUTTERBASE_LOGIN = "butterbase_login", 10 in 15;
    BUTTERBASE_MAGIC_LINK = "butterbase_magic_link", 5 in 15;
    BUTTERBASE_MAGIC_LINK_VERIFY = "butterbase_magic_link_verify", 10 in 15;
    BUTTERBASE_REFRESH = "butterbase_refresh", 20 in 15;
    BUTTERBASE_VERIFY_EMAIL = "butterbase_verify_email", 10 in 15;
    BUTTERBASE_FORGOT_PASSWORD = "butterbase_forgot_password", 3 in 15;
    BUTTERBASE_RESET_PASSWORD = "butterbase_reset_password", 5 in 15;
    KEYMASTER_LOGIN_PER_EMAIL = "keymaster_login_per_email", 5 in 15;
    KEYMASTER_LOGIN = "keymaster_login", 20 in 15;
    KEYMASTER_SIGNUP = "keymaster_signup", 20 in 15;
    KEYMASTER_SERVICE_TOKEN = "keymaster_service_token", 10 in 15;
}

impl Engine {
    /// Counts a request against `subject` in this directory, or returns how long to wait if the
    /// limit is reached. The window starts with the first request. A refused request is not
    /// counted.
    pub async fn count_request(&self, limit: Limit, subject: &str) -> Outcome<(), Duration> {
        let Some(rates) = &self.rates else { return Ok(Ok(())) };
        let (rate, now) = (rates.get(limit.name).unwrap_or(&limit.usual), self.now());
        let first = count::Model {
            id: self.vault.keyed_hash(&["rate", limit.name, subject]),
            requests: 1,
            expires_at: now + rate.within,
        };
        let is_over = || count::Column::ExpiresAt.lte(now);
        let stored = |column| Expr::col((count::Entity, column));
        let further = OnConflict::column(count::Column::Id)
            .value(
                count::Column::Requests,
                Expr::case(is_over(), 1).finally(stored(count::Column::Requests).add(1)),
            )
            .value(
                count::Column::ExpiresAt,
                Expr::case(is_over(), first.expires_at).finally(stored(count::Column::ExpiresAt)),
            )
            .action_and_where(is_over().or(count::Column::Requests.lt(i32::from(rate.requests))))
            .to_owned();
        let insert = count::Entity::insert(first.clone().into_active_model()).on_conflict(further);
        if insert.exec_without_returning(self.database.writer()).await? == 1 {
            return Ok(Ok(()));
        }
        let full = count::Entity::find_by_id(first.id).one(self.database.reader()).await?;
        Ok(Err(full.map_or(Duration::ZERO, |row| row.expires_at.since(now))))
    }
}
