//! Passkeys. User verification, by PIN or biometrics, is always required, so a passkey counts as
//! two factors.

use postern_models::factors::{Ceremony, Factor, PasskeyResponse};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use url::Url;
use webauthn_rs::prelude::{
    Credential, PublicKeyCredential, Webauthn, WebauthnBuilder, WebauthnError,
};

use super::{
    FactorRefusal, Mfa,
    ceremony::{Holder, Purpose},
    enroll::Enrollee,
    unreadable_factor,
};
use crate::{
    base::{
        caller::Caller,
        error::{Error, InternalError, Outcome},
        events::{Event, EventType},
        ids::UserId,
        secrets::{Secret, base64url, uuid_of},
        storage::{
            Transaction,
            entities::{factor, user},
        },
    },
    records::{factors::factors_of, users::lock_account},
};

const MAX_PER_USER: usize = 20;
/// The offset of the flags in the authenticator data, after the hash of the relying party id.
const FLAGS_AT: usize = 32;
const BACKUP_ELIGIBLE: u8 = 0b1000;

/// Builds the WebAuthn relying party. Returns `None` if the issuer's host is an IP address, for
/// which browsers do not support passkeys.
pub(crate) fn relying_party(issuer: &str) -> Option<Webauthn> {
    let origin = Url::parse(issuer).ok()?;
    WebauthnBuilder::new(origin.domain()?, &origin).ok()?.build().ok()
}

impl Mfa {
    pub fn has_passkeys(&self) -> bool {
        self.webauthn.is_some()
    }

    pub async fn begin_registration(
        &self,
        enrollee: &Enrollee<'_>,
    ) -> Outcome<Ceremony, FactorRefusal> {
        let Some(webauthn) = &self.webauthn else { return Err(Error::Refused(unavailable())) };
        let (known, email) =
            (self.descriptors(enrollee.user_id).await?, enrollee.address().canonical());
        if known.len() >= MAX_PER_USER {
            return Err(Error::Refused(FactorRefusal::TooMany));
        }
        let (challenge, state) = webauthn
            .start_passkey_registration(uuid_of(enrollee.user_id), email, email, None)
            .map_err(internal)?;
        let mut options = serde_json::to_value(challenge.public_key)?;
        options["rp"]["name"] = enrollee.app.brand.name.as_str().into();
        options["excludeCredentials"] = known.into();
        // Only a discoverable credential can sign in without an email address. It is not required,
        // so that older security keys still work as a second factor.
        options["authenticatorSelection"]["residentKey"] = "preferred".into();
        Ok(Ceremony {
            token: self.ceremonies.seal_state(Purpose::Registration, &enrollee.holder, &state)?,
            options: options.to_string(),
        })
    }

    /// Starts a passkey assertion. If the user is not known yet, any passkey for this relying party
    /// is allowed.
    pub async fn begin_assertion(&self, holder: &Holder) -> Outcome<Ceremony, FactorRefusal> {
        let Some(webauthn) = &self.webauthn else { return Err(Error::Refused(unavailable())) };
        let (mut challenge, state) =
            webauthn.start_discoverable_authentication().map_err(internal)?;
        challenge.public_key.extensions = None;
        let mut options = serde_json::to_value(challenge.public_key)?;
        if let Some(user_id) = &holder.user_id {
            options["allowCredentials"] = self.descriptors(user_id).await?.into();
        }
        Ok(Ceremony {
            token: self.ceremonies.seal_state(Purpose::Assertion, holder, &state)?,
            options: options.to_string(),
        })
    }

    /// Verifies a passkey registration, and returns `blank` with the credential filled in.
    pub(super) async fn confirm_passkey(
        &self,
        transaction: &Transaction,
        holder: &Holder,
        response: &PasskeyResponse,
        blank: factor::Model,
    ) -> Outcome<factor::Model, FactorRefusal> {
        let state = self
            .ceremonies
            .spend_state(transaction, Purpose::Registration, holder, &response.ceremony)
            .await?;
        let Some((webauthn, state)) = self.webauthn.as_ref().zip(state) else {
            return Err(Error::Refused(FactorRefusal::Expired));
        };
        let registered = parse(&response.credential)
            .and_then(|made| webauthn.finish_passkey_registration(&made, &state).map_err(rejected));
        let credential: Credential = match registered {
            Ok(passkey) => passkey.into(),
            Err(refusal) => return Err(Error::Refused(refusal)),
        };
        if find_passkey(transaction, &credential.cred_id).await?.is_some() {
            return Err(Error::Refused(FactorRefusal::AlreadyAdded));
        }
        if factors_of(transaction, &blank.user_id, Some(Factor::Passkey)).await?.len()
            >= MAX_PER_USER
        {
            return Err(Error::Refused(FactorRefusal::TooMany));
        }
        Ok(factor::Model {
            kind: Factor::Passkey.name().to_owned(),
            credential_hash: Some(credential_hash(&credential.cred_id)),
            sealed: self.vault.seal(&self.random, &blank.id, &credential)?,
            ..blank
        })
    }

    /// Verifies a passkey assertion, and returns its account, locked. The caller must commit even
    /// after a refusal, to mark the challenge as used.
    pub(crate) async fn check_passkey(
        &self,
        transaction: &Transaction,
        holder: &Holder,
        response: &PasskeyResponse,
        caller: &Caller,
    ) -> Outcome<user::Model, FactorRefusal> {
        let state = self
            .ceremonies
            .spend_state(transaction, Purpose::Assertion, holder, &response.ceremony)
            .await?;
        let Some((webauthn, state)) = self.webauthn.as_ref().zip(state) else {
            return Err(Error::Refused(FactorRefusal::Expired));
        };
        let assertion: PublicKeyCredential = parse(&response.credential).map_err(Error::Refused)?;
        // All directories share one relying party id, so the browser may offer a passkey from
        // another directory.
        let found = lock_passkey(transaction, holder, &assertion).await?;
        let Some((account, row)) =
            found.filter(|(account, _)| account.directory_id == self.directory.id)
        else {
            return Err(Error::Refused(FactorRefusal::UnknownPasskey));
        };
        let mut credential: Credential =
            self.vault.open(&row.id, &row.sealed).ok_or_else(unreadable_factor)?;

        // Syncing a passkey or moving it to another app changes the backup eligibility flag, which
        // the library would reject. The signature covers the flag, so it is safe to accept the new
        // value.
        let was_eligible = credential.backup_eligible;
        credential.backup_eligible = assertion
            .response
            .authenticator_data
            .get(FLAGS_AT)
            .is_some_and(|flags| flags & BACKUP_ELIGIBLE != 0);
        let result =
            match webauthn.finish_discoverable_authentication_v2(&assertion, state, &credential) {
                Ok(result) => result,
                Err(error) => return Err(Error::Refused(rejected(error))),
            };
        (credential.counter, credential.backup_state) = (result.counter(), result.backup_state());
        factor::Entity::update_many()
            .col_expr(
                factor::Column::Sealed,
                self.vault.seal(&self.random, &row.id, &credential)?.into(),
            )
            .col_expr(factor::Column::UsedAt, self.clock.now().into())
            .filter(factor::Column::Id.eq(&row.id))
            .exec(transaction)
            .await?;
        if was_eligible != credential.backup_eligible {
            let detail = if was_eligible {
                "no longer eligible for backup"
            } else {
                "now eligible for backup"
            };
            self.events
                .emit(
                    transaction,
                    caller,
                    Event::without_app(EventType::PasskeyChanged).user(&account.id).detail(detail),
                )
                .await?;
        }
        Ok(account)
    }

    async fn descriptors(&self, user_id: &UserId) -> Result<Vec<Value>, InternalError> {
        let describe = |row: factor::Model| {
            let credential: Credential =
                self.vault.open(&row.id, &row.sealed).ok_or_else(unreadable_factor)?;
            Ok(
                json!({ "type": "public-key", "id": base64url(&credential.cred_id), "transports": credential.transports.unwrap_or_default() }),
            )
        };
        factors_of(self.database.reader(), user_id, Some(Factor::Passkey))
            .await?
            .into_iter()
            .map(describe)
            .collect()
    }
}

/// Finds the passkey and locks its account. The passkey is read again under the lock, so that its
/// signature counter is current.
async fn lock_passkey(
    transaction: &Transaction,
    holder: &Holder,
    assertion: &PublicKeyCredential,
) -> Result<Option<(user::Model, factor::Model)>, InternalError> {
    let is_expected = |row: &factor::Model| {
        let handle = assertion.get_user_unique_id().filter(|handle| !handle.is_empty());
        holder.user_id.as_ref().is_none_or(|id| *id == row.user_id)
            && handle.is_none_or(|handle| handle == uuid_of(&row.user_id).as_bytes())
    };
    let Some(row) = find_passkey(transaction, &assertion.raw_id).await?.filter(is_expected) else {
        return Ok(None);
    };
    let account = lock_account(transaction, &row.user_id).await?;
    Ok(account.zip(factor::Entity::find_by_id(row.id).one(transaction).await?))
}

async fn find_passkey(
    connection: &impl ConnectionTrait,
    credential_id: &[u8],
) -> Result<Option<factor::Model>, InternalError> {
    Ok(factor::Entity::find()
        .filter(factor::Column::CredentialHash.eq(credential_hash(credential_id)))
        .one(connection)
        .await?)
}

/// Hashes a credential id for lookup, because the id itself can be too long for a PostgreSQL index.
fn credential_hash(credential_id: &[u8]) -> String {
    Secret::from(base64url(credential_id)).hash()
}

fn parse<T: DeserializeOwned>(credential: &str) -> Result<T, FactorRefusal> {
    serde_json::from_str(credential).map_err(|_| {
        FactorRefusal::BadPasskey(
            "it is not a WebAuthn response in JSON, with its bytes in base64url".into(),
        )
    })
}

fn rejected(error: WebauthnError) -> FactorRefusal {
    FactorRefusal::BadPasskey(error.to_string())
}

fn unavailable() -> FactorRefusal {
    FactorRefusal::BadPasskey("passkeys need an issuer with a host name, not an IP address".into())
}

fn internal(error: WebauthnError) -> InternalError {
    InternalError::during("WebAuthn")(error)
}
