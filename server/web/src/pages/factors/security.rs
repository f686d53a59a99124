//! Handles the account page's forms for factors and linked providers.

use axum::response::Response;
use postern_app::pages::{Link, RecoveryCodesPage};
use postern_engine::{
    OutcomeExt,
    flows::{
        destination::{Destination, LoginContext},
        mfa::{FactorRefusal, NewFactor},
        owner::{AccountOwner, LastSignInMethod},
        upstream::UpstreamRequest,
    },
    records::providers::CALLBACK_PATH,
};
use postern_models::{
    account::SecurityIntent,
    factors::{Factor, FactorForm},
    sign_in::Notice,
};

use super::FactorPage;
use crate::pages::{
    PageError, RequestContext,
    account::{BAD_NAME, PATH, SAVED, owner, recent},
    providers,
};

pub(crate) const AUTHENTICATOR: &str = "/account/authenticator";
pub(crate) const RECOVERY_CODES: &str = "/account/recovery-codes";

pub async fn submit(
    ctx: &RequestContext,
    account: &AccountOwner,
    intent: SecurityIntent,
) -> Result<Response, PageError> {
    let engine = &ctx.state.engine;
    let caller = &ctx.caller;
    let language = ctx.language();
    let recent = recent(ctx, account, PATH)?;
    let page = FactorPage::new(ctx, language, &account.app().brand.name);
    let add = async |new: NewFactor, next| {
        let added = engine.mfa.add_factor(recent, &new, language, caller).await.catch_refusal()?;
        Ok(added.map_or_else(|refusal| page.refuse(&refusal), |_| ctx.send_to(next)))
    };
    match intent {
        SecurityIntent::AddPasskey { name, passkey } => {
            return match page
                .new_passkey(&recent.enrollee(), &name, passkey, false)
                .await
                .catch_refusal()?
            {
                Ok(new) => add(new, SAVED).await,
                Err(response) => Ok(response),
            };
        }
        SecurityIntent::UsePasskey { passkey: None } => {
            return Ok(page.challenge(&account.holder()).await?);
        }
        SecurityIntent::UsePasskey { passkey: Some(response) } => {
            return add(NewFactor::KnownPasskey(response), RECOVERY_CODES).await;
        }
        SecurityIntent::NewRecoveryCodes => {
            engine.mfa.ask_for_recovery_codes(recent).await?;
            return Ok(ctx.send_to(RECOVERY_CODES));
        }
        SecurityIntent::RenameFactor { id, name } => {
            let name = name.parse().map_err(|_| PageError::RedirectTo(BAD_NAME.to_owned()))?;
            engine.mfa.rename_factor(recent, &id, &name).await?;
        }
        SecurityIntent::RemoveFactor { id } => {
            _ = engine.mfa.remove_factor(recent, &id, language, caller).await.map_refusal(kept)?
        }
        SecurityIntent::UnlinkProvider { id } => engine
            .upstream
            .unlink_identity(recent, &id, language, caller)
            .await
            .map_refusal(kept)?,
        SecurityIntent::LinkProvider { id } => {
            let Some(provider) = engine
                .providers
                .providers_of(account.app())
                .into_iter()
                .find(|provider| provider.id == id)
            else {
                return Ok(ctx.send_to(PATH));
            };
            let destination = &Destination::Session { return_url: SAVED.to_owned() };
            let login_context = LoginContext {
                app: account.app(),
                api: ctx.state.engine.profiles.get(destination.api()),
                destination,
                language,
                cookies: &ctx.cookies(),
                caller,
            };
            return Ok(providers::start_upstream_login(
                ctx,
                UpstreamRequest {
                    provider: &provider,
                    login_context,
                    restart: PATH,
                    hint: None,
                    callback_path: CALLBACK_PATH,
                    owner: Some(recent),
                },
            )
            .await?);
        }
        SecurityIntent::TurnOffTwoStep => engine.mfa.turn_off(recent, language, caller).await?,
    }
    Ok(ctx.send_to(SAVED))
}

fn kept(_: LastSignInMethod) -> PageError {
    PageError::RedirectTo(format!("{PATH}?notice={}", Notice::LastWayIn.name()))
}

pub(crate) async fn set_up_app(
    ctx: &RequestContext,
    form: Option<FactorForm>,
) -> Result<Response, PageError> {
    let here = format!("{AUTHENTICATOR}?{}", ctx.query());
    let engine = &ctx.state.engine;
    let language = ctx.language();
    let account = owner(ctx, &here).await?;
    let recent = recent(ctx, &account, &here)?;
    let page = FactorPage::new(ctx, language, &account.app().brand.name);
    if engine.mfa.security(&account.holder()).await?.has(Factor::Totp) {
        return Ok(ctx.send_to(RECOVERY_CODES));
    }
    let Some(form) = form else {
        let back = Link { label: language.back_to_account(), target: PATH.to_owned() };
        return Ok(ctx.render_plain(page.set_up_page(
            &recent.enrollee(),
            language.set_up_app_title(),
            language.set_up_app_lead(),
            back,
        )?));
    };
    let Some(new) = page.new_totp(&form.code) else { return Ok(page.malformed()) };
    Ok(match engine.mfa.add_factor(recent, &new, language, &ctx.caller).await.catch_refusal()? {
        Ok(_) | Err(FactorRefusal::AlreadyAdded) => ctx.send_to(RECOVERY_CODES),
        Err(refusal) => page.refuse(&refusal),
    })
}

pub(crate) async fn show_recovery_codes(ctx: &RequestContext) -> Result<Response, PageError> {
    let account = owner(ctx, RECOVERY_CODES).await?;
    let recent = recent(ctx, &account, RECOVERY_CODES)?;
    Ok(
        match ctx
            .state
            .engine
            .mfa
            .new_recovery_codes(recent, true, ctx.language(), &ctx.caller)
            .await?
        {
            None => ctx.send_to(SAVED),
            codes => {
                ctx.render_plain(RecoveryCodesPage { action: RECOVERY_CODES.to_owned(), codes })
            }
        },
    )
}
