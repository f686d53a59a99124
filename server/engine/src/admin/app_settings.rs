//! The settings of an app that can be changed while the server runs.

use std::time::Duration;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter};

use super::{AdminError, ManagedApp};
use crate::{
    Engine,
    ambient::Timestamp,
    apps::{Adjustments, App, Pause, redirect},
    audit::Event,
    storage::entities::app,
};

const MOST_ORIGINS: usize = 100;
const LONGEST_REASON: usize = 500;
const GONE: AdminError = AdminError::NotFound("There is no app with this id.");

pub enum AppChange {
    Origins(Vec<String>),
    Lifetimes { access: Option<Duration>, refresh: Option<Duration> },
    Pause { reason: Option<String> },
    Resume,
}

impl ManagedApp<'_> {
    pub(super) fn with_own_users(&self) -> Result<&App, AdminError> {
        self.app
            .directory
            .as_ref()
            .map(|_| &*self.app)
            .ok_or(AdminError::Forbidden("This is only for an app with its own users."))
    }
}

impl Engine {
    /// When the app was first seen, and when it was last changed through an API.
    pub async fn app_dates(
        &self,
        managed: &ManagedApp<'_>,
    ) -> Result<(Timestamp, Timestamp), AdminError> {
        let row = app::Entity::find_by_id(&managed.app.id)
            .one(self.database.reader())
            .await?
            .ok_or(GONE)?;
        Ok((row.created_at, row.updated_at))
    }

    /// Returns the app as it now is.
    pub async fn change_app(
        &self,
        ManagedApp { manager, app }: &ManagedApp<'_>,
        change: AppChange,
    ) -> Result<App, AdminError> {
        let transaction = self.change_catalog().await?;
        let row = app::Entity::find_by_id(&app.id).one(&transaction).await?.ok_or(GONE)?;
        let mut adjustments = serde_json::from_str(&row.adjustments)?;
        let (event, what) = apply(app, change, &mut adjustments, self.now())?;
        app::Entity::update_many()
            .col_expr(app::Column::Adjustments, serde_json::to_string(&adjustments)?.into())
            .col_expr(app::Column::UpdatedAt, self.now().into())
            .filter(app::Column::Id.eq(&app.id))
            .exec(&transaction)
            .await?;
        // A key stays published for as long as its tokens may now live.
        self.provide_keys(&transaction).await?;
        self.commit_catalog_change(transaction, manager, Event::new(event, &app.id), &what).await?;
        self.catalog_in_hand().apps.find(&app.id).map(|app| App::clone(&app)).ok_or(GONE)
    }
}

/// Returns the event and its detail.
fn apply(
    app: &App,
    change: AppChange,
    adjustments: &mut Adjustments,
    now: Timestamp,
) -> Result<(&'static str, String), AdminError> {
    let unwritten = |key, problem| {
        if app.has_written(key) { Err(AdminError::Conflict(problem)) } else { Ok(()) }
    };
    Ok(match change {
        AppChange::Origins(origins) => {
            unwritten("origins", "The origins are written in the settings file.")?;
            if !(1..=MOST_ORIGINS).contains(&origins.len()) {
                return Err(AdminError::Invalid("There must be 1 to 100 origins."));
            }
            let parsed: Result<Vec<_>, _> =
                origins.iter().map(|origin| redirect::parse_origin(origin.trim())).collect();
            let parsed = parsed
                .map_err(|invalid| AdminError::Malformed(format!("Each origin {invalid}")))?;
            ("origins_changed", adjustments.origins.insert(parsed).join(" "))
        }
        AppChange::Lifetimes { access, refresh } => {
            let (access_range, refresh_range) = App::lifetime_ranges(&app.doors);
            for (key, wanted, range, stored) in [
                (
                    "access_token_lifetime",
                    access,
                    access_range,
                    &mut adjustments.access_token_lifetime,
                ),
                (
                    "refresh_token_lifetime",
                    refresh,
                    refresh_range,
                    &mut adjustments.refresh_token_lifetime,
                ),
            ] {
                let Some(wanted) = wanted else { continue };
                unwritten(key, "That lifetime is written in the settings file.")?;
                if !range.contains(&wanted) {
                    let (least, most) = (range.start().as_secs(), range.end().as_secs() / 86_400);
                    return Err(AdminError::Malformed(format!(
                        "The {} must be from {least} s to {most} d",
                        key.replace('_', " ")
                    )));
                }
                *stored = Some(wanted);
            }
            let seconds = |lifetime: Option<Duration>| {
                lifetime
                    .map_or("unchanged".to_owned(), |lifetime| format!("{} s", lifetime.as_secs()))
            };
            (
                "lifetimes_changed",
                format!("access {}, refresh {}", seconds(access), seconds(refresh)),
            )
        }
        AppChange::Pause { reason } => {
            if reason.as_ref().is_some_and(|reason| reason.chars().count() > LONGEST_REASON) {
                return Err(AdminError::Invalid("reason must be at most 500 characters long."));
            }
            let at = adjustments.pause.as_ref().map_or(now, |pause| pause.at);
            adjustments.pause = Some(Pause { at, reason });
            ("pause_changed", "paused".to_owned())
        }
        AppChange::Resume => {
            adjustments.pause = None;
            ("pause_changed", "resumed".to_owned())
        }
    })
}
