//! What an owner does to their factors and providers on the account page.

use axum::response::Response;
use postern_app::pages::{Link, RecoveryCodesPage};
use postern_engine::{
    account::{LastWayIn, Owner},
    factors::{FactorRefusal, NewFactor},
    login::{Destination, Journey},
    providers::{CALLBACK_PATH, TripPlan},
};
use postern_models::{
    account::SecurityIntent,
    factors::{Factor, FactorForm},
    sign_in::Notice,
};

use super::FactorPage;
use crate::pages::{
    PageError, Visit,
    account::{BAD_NAME, PATH, SAVED, owner, recent},
    providers,
};

pub(crate) const AUTHENTICATOR: &str = "/account/authenticator";
pub(crate) const RECOVERY_CODES: &str = "/account/recovery-codes";

pub(crate) async fn submit(
    visit: &Visit,
    owner: &Owner,
    intent: SecurityIntent,
) -> Result<Response, PageError> {
    let (engine, caller, language) = (&visit.site.engine, &visit.caller, visit.language());
    let (recent, page) =
        (recent(visit, owner, PATH)?, FactorPage::new(visit, language, &owner.app().brand.name));
    let add = async |new: NewFactor, next| {
        let added = engine.add_factor(recent, &new, language, caller).await?;
        Ok(added.map_or_else(|refusal| page.refuse(&refusal), |_| visit.send_to(next)))
    };
    match intent {
        SecurityIntent::AddPasskey { name, passkey } => {
            return match page.new_passkey(&recent.enrollee(), &name, passkey, false).await? {
                Ok(new) => add(new, SAVED).await,
                Err(response) => Ok(response),
            };
        }
        SecurityIntent::UsePasskey { passkey: None } => {
            return Ok(page.challenge(&owner.holder()).await?);
        }
        SecurityIntent::UsePasskey { passkey: Some(response) } => {
            return add(NewFactor::KnownPasskey(response), RECOVERY_CODES).await;
        }
        SecurityIntent::NewRecoveryCodes => {
            engine.ask_for_recovery_codes(recent).await?;
            return Ok(visit.send_to(RECOVERY_CODES));
        }
        SecurityIntent::RenameFactor { id, name } => {
            let name = name.parse().map_err(|_| PageError::Detour(BAD_NAME.to_owned()))?;
            engine.rename_factor(recent, &id, &name).await?;
        }
        SecurityIntent::RemoveFactor { id } => {
            _ = engine.remove_factor(recent, &id, language, caller).await?.map_err(kept)?
        }
        SecurityIntent::UnlinkProvider { id } => {
            engine.unlink_identity(recent, &id, language, caller).await?.map_err(kept)?
        }
        SecurityIntent::LinkProvider { id } => {
            let Some(provider) =
                engine.providers_of(owner.app()).into_iter().find(|provider| provider.id == id)
            else {
                return Ok(visit.send_to(PATH));
            };
            let destination = &Destination::Session { return_url: SAVED.to_owned() };
            let journey = Journey {
                app: owner.app(),
                door: destination.door(),
                destination,
                language,
                cookies: &visit.cookies(),
                caller,
            };
            return Ok(providers::depart(
                visit,
                TripPlan {
                    provider: &provider,
                    journey,
                    restart: PATH,
                    hint: None,
                    callback_path: CALLBACK_PATH,
                    owner: Some(recent),
                },
            )
            .await?);
        }
        SecurityIntent::TurnOffTwoStep => {
            engine.turn_off_two_step(recent, language, caller).await?
        }
    }
    Ok(visit.send_to(SAVED))
}

fn kept(_: LastWayIn) -> PageError {
    PageError::Detour(format!("{PATH}?notice={}", Notice::LastWayIn.name()))
}

pub(crate) async fn set_up_app(
    visit: &Visit,
    form: Option<FactorForm>,
) -> Result<Response, PageError> {
    let here = format!("{AUTHENTICATOR}?{}", visit.query());
    let (engine, language, owner) =
        (&visit.site.engine, visit.language(), owner(visit, &here).await?);
    let (recent, page) =
        (recent(visit, &owner, &here)?, FactorPage::new(visit, language, &owner.app().brand.name));
    if engine.security(&owner.holder()).await?.has(Factor::Totp) {
        return Ok(visit.send_to(RECOVERY_CODES));
    }
    let Some(form) = form else {
        let back = Link { label: language.back_to_account(), target: PATH.to_owned() };
        return Ok(visit.render_plain(page.set_up_page(
            &recent.enrollee(),
            language.set_up_app_title(),
            language.set_up_app_lead(),
            back,
        )?));
    };
    let Some(new) = page.new_totp(&form.code) else { return Ok(page.malformed()) };
    Ok(match engine.add_factor(recent, &new, language, &visit.caller).await? {
        Ok(_) | Err(FactorRefusal::AlreadyAdded) => visit.send_to(RECOVERY_CODES),
        Err(refusal) => page.refuse(&refusal),
    })
}

pub(crate) async fn show_recovery_codes(visit: &Visit) -> Result<Response, PageError> {
    let owner = owner(visit, RECOVERY_CODES).await?;
    let recent = recent(visit, &owner, RECOVERY_CODES)?;
    Ok(
        match visit
            .site
            .engine
            .new_recovery_codes(recent, true, visit.language(), &visit.caller)
            .await?
        {
            None => visit.send_to(SAVED),
            codes => {
                visit.render_plain(RecoveryCodesPage { action: RECOVERY_CODES.to_owned(), codes })
            }
        },
    )
}
