//! Links an upstream identity to the account that it has signed in to.

use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter};

use super::LoginCompletion;
use crate::{
    base::{
        error::InternalError,
        events::{Event, EventType},
        storage::{
            Transaction,
            entities::{identity, user},
        },
    },
    flows::destination::LoginContext,
    records::{
        authentication::Authentication,
        identities::{NewIdentity, account_of},
        users::User,
    },
};

impl LoginCompletion {
    pub(crate) async fn link_identity(
        &self,
        transaction: &Transaction,
        login_context: &LoginContext<'_>,
        user: &User,
        authentication: &Authentication,
        new: &NewIdentity,
    ) -> Result<(), InternalError> {
        if account_of(transaction, new).await?.is_some() {
            return Ok(());
        }
        let row = identity::Model {
            id: new.row_id(),
            provider_id: new.provider_id.clone(),
            user_id: user.id.clone(),
            subject: new.subject.clone(),
            label: new.label.clone(),
            created_at: self.clock.now(),
        };
        identity::Entity::insert(row.into_active_model())
            .exec_without_returning(transaction)
            .await?;
        // An untrusted provider must not name an existing account, since other tenants' apps would
        // show that name.
        let may_name = !(new.joins_account && self.providers.is_from_untrusted_idp(authentication));
        if may_name && user.name.is_none() && new.name.is_some() {
            user::Entity::update_many()
                .col_expr(user::Column::Name, new.name.clone().into())
                .col_expr(user::Column::UpdatedAt, self.clock.now().into())
                .filter(user::Column::Id.eq(&user.id))
                .exec(transaction)
                .await?;
        }
        if new.joins_account {
            self.mailer
                .queue_security_notice(
                    transaction,
                    login_context.app,
                    &authentication.address,
                    login_context.language,
                    &login_context.language.mail_provider_added(&new.provider_name),
                )
                .await?;
        }
        self.events
            .emit(
                transaction,
                login_context.caller,
                Event::new(EventType::ProviderLinked, &login_context.app.id)
                    .user(&user.id)
                    .detail(&new.provider_id),
            )
            .await
    }
}
