//! Deciding again on a user who was let in earlier, before a token is issued or vouched for.

use sea_orm::ConnectionTrait;

use super::{AccessDenial, Authenticated, weighs_whole_inbox};
use crate::{
    Engine, Outcome,
    apps::App,
    enrollment::{active_entitlements, check_suspensions, enrollments_of},
    providers::ProviderOwner,
    storage::entities::{enrollment, user},
    tokens::{GrantData, Grantee, OpenTo},
    users::User,
};

impl Engine {
    pub(crate) async fn readmit<'a>(
        &self,
        connection: &impl ConnectionTrait,
        app: &'a App,
        terms: &GrantData,
        user_id: &str,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        let accounts = if weighs_whole_inbox(terms.access.api) {
            self.accounts_folding_to(connection, &terms.authentication.address).await?
        } else {
            Vec::from_iter(self.account_by_id(connection, user_id).await?)
        };
        let enrollments = enrollments_of(connection, app, &accounts).await?;
        self.weigh_again(connection, app, terms, user_id, accounts, enrollments).await
    }

    /// Like [`Self::readmit`], with the rows that were read along with a grant.
    pub(crate) async fn readmit_grantee<'a>(
        &self,
        connection: &impl ConnectionTrait,
        app: &'a App,
        terms: &GrantData,
        Grantee { account, enrollment }: Grantee,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        // A holding is read without regard to directories, and `readmit` finds no account of another.
        if weighs_whole_inbox(terms.access.api) || account.directory_id != self.directory.id {
            return Box::pin(self.readmit(connection, app, terms, &account.id)).await;
        }
        let (id, enrollments) = (account.id.clone(), Vec::from_iter(enrollment));
        self.weigh_again(connection, app, terms, &id, vec![account], enrollments).await
    }

    async fn weigh_again<'a>(
        &self,
        connection: &impl ConnectionTrait,
        app: &'a App,
        GrantData { access, authentication }: &GrantData,
        user_id: &str,
        accounts: Vec<user::Model>,
        enrollments: Vec<enrollment::Model>,
    ) -> Outcome<Authenticated<'a>, AccessDenial> {
        if let Err(refusal) = check_suspensions(connection, app, &accounts, &enrollments).await? {
            return Ok(Err(refusal));
        }
        let Some(account) = accounts.into_iter().find(|account| account.id == user_id) else {
            return Ok(Err(AccessDenial::SignedOut));
        };
        let Some(enrollment) = enrollments.into_iter().find(|row| row.user_id == user_id) else {
            return Ok(Err(AccessDenial::NotEnrolled));
        };
        let acts_for = self
            .acting_for(connection, &account.email, access.organization.as_deref(), OpenTo::Anyone)
            .await?;
        Ok(active_entitlements(connection, app, enrollment).await?.and_then(|entitlements| {
            self.check_sso(app, &account.email, authentication)?;
            // It may have counted here only for a domain whose approval has been withdrawn.
            if authentication
                .provider
                .as_deref()
                .is_some_and(ProviderOwner::belongs_to_organization)
            {
                self.check_method(app, access.api, authentication)?;
            }
            Ok(Authenticated {
                app,
                user: User::from_row(account),
                authentication: authentication.clone(),
                entitlements,
                acts_for: acts_for?,
                earns_trust: false,
            })
        }))
    }
}
