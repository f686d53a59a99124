//! Account endpoints for the signed-in user: profile, password and MFA.

use axum::Json;
use postern_engine::{
    OutcomeExt,
    flows::{
        mfa::{FactorRefusal, Holder, NewFactor},
        owner::{AccountOwner, RecentOwner},
        passwords::{ExchangeRefusal, Password},
    },
    policy::access::AccessDenial,
};
use postern_models::{
    Method, OneTimeCode,
    factors::{Factor, TOTP_DIGITS},
};
use postern_web::time::rfc3339;

use super::{
    API,
    replies::{AuthosUser, BackupCodes, Entitlements, MfaKey, MfaOff, MfaState, Subscription},
    requests::{PasswordChange, SetupCode},
    session::{NO_PLAN, entitlements},
};
use crate::direct::{Body, Call, Error, message, replies::Message, require_method, tokens::Bearer};

pub(super) async fn owner(call: &Call) -> Result<AccountOwner, Error> {
    let Bearer { app, grant } = call.user(API).await?;
    Ok(call.engine().account_access.open_account_with(&app, grant, call.caller()).await?)
}

/// Requires a recent sign-in. Fails with 403, because on a 401 the SDK would refresh the token and
/// retry.
pub(super) fn recent<'a>(call: &Call, owner: &'a AccountOwner) -> Result<RecentOwner<'a>, Error> {
    owner.if_recent(call.engine().clock.now()).ok_or_else(|| {
        Error::forbidden("This needs a sign-in from the last 10 minutes. Sign in again.")
    })
}

pub(super) async fn user(call: Call) -> Result<Json<AuthosUser>, Error> {
    let Bearer { app, grant } = call.user(API).await?;
    Ok(Json(AuthosUser {
        entitlements: entitlements(call.engine(), &app, &grant),
        id: grant.user.id.into(),
        email: grant.user.email,
        created_at: rfc3339(grant.user.created_at.seconds()),
        permissions: grant.entitlements.roles,
    }))
}

pub(super) async fn subscription(call: Call) -> Result<Json<Subscription>, Error> {
    let Bearer { app, grant } = call.user(API).await?;
    let Entitlements { service, plan, features, .. } = entitlements(call.engine(), &app, &grant);
    Ok(Json(Subscription {
        service,
        plan: plan.unwrap_or(NO_PLAN.to_owned()),
        features,
        status: "active",
    }))
}

pub(super) async fn change_password(
    call: Call,
    body: Body<PasswordChange>,
) -> Result<Json<Message>, Error> {
    let engine = call.engine();
    let owner = owner(&call).await?;
    let PasswordChange { current_password, new_password } = body.read()?;
    require_method(owner.app(), API, Method::Password)?;
    if !owner.may_set_password() {
        return Err(Error::Denied(AccessDenial::SsoRequired));
    }
    let present = Password::new(&current_password);
    let new = Password::new(&new_password);
    match engine
        .passwords
        .exchange_password(&owner, &present, &new, call.ctx.language(), call.caller())
        .await
        .catch_refusal()?
    {
        Ok(()) => Ok(message("Password changed successfully")),
        Err(ExchangeRefusal::New(weakness)) => {
            Err(Error::weak(weakness, &new_password, engine.passwords.password_policy()))
        }
        Err(ExchangeRefusal::Current(refusal)) => {
            Err(match Error::of_password(refusal, engine.clock.now()) {
                Error::WrongPassword => Error::unauthorized("Current password is incorrect"),
                other => other,
            })
        }
    }
}

pub(super) async fn mfa_status(call: Call) -> Result<Json<MfaState>, Error> {
    let security =
        call.engine().mfa.security(&Holder::named(&call.user(API).await?.grant.user.id)).await?;
    Ok(Json(MfaState {
        enabled: security.is_two_step,
        has_backup_codes: security.has(Factor::RecoveryCode),
    }))
}

pub(super) async fn begin_mfa(call: Call) -> Result<Json<MfaKey>, Error> {
    let engine = call.engine();
    let owner = owner(&call).await?;
    if owner.user().is_two_step {
        return Err(Error::bad("MFA is already enabled"));
    }
    let enrollee = recent(&call, &owner)?.enrollee();
    let token = engine.mfa.begin_totp(&enrollee)?;
    engine.mfa.keep_totp_setup(&enrollee, &token).await?;
    let key = engine.mfa.totp_key(&enrollee, &token)?.ok_or_else(no_setup)?;
    Ok(Json(MfaKey { secret: key.base32, qr_code_svg: key.qr_code_svg, qr_code_uri: key.uri }))
}

pub(super) async fn confirm_mfa(
    call: Call,
    body: Body<SetupCode>,
) -> Result<Json<BackupCodes>, Error> {
    let engine = call.engine();
    let owner = owner(&call).await?;
    let SetupCode { code } = body.read()?;
    let recent = recent(&call, &owner)?;
    let wrong = || Error::bad("Invalid MFA code");
    let token = engine.mfa.kept_totp_setup(&recent.enrollee()).await?.ok_or_else(no_setup)?;
    let new = NewFactor::Totp {
        token,
        code: OneTimeCode::find_in(&code, TOTP_DIGITS).ok_or_else(wrong)?,
    };
    engine.mfa.add_factor(recent, &new, call.ctx.language(), call.caller()).await.map_refusal(
        |refusal| match refusal {
            FactorRefusal::Wrong => wrong(),
            FactorRefusal::AlreadyAdded => Error::bad("MFA is already enabled"),
            _ => no_setup(),
        },
    )?;
    Ok(Json(BackupCodes { enabled: Some(true), backup_codes: backup_codes(&call).await? }))
}

pub(super) async fn new_backup_codes(call: Call) -> Result<Json<BackupCodes>, Error> {
    Ok(Json(BackupCodes { enabled: None, backup_codes: backup_codes(&call).await? }))
}

pub(super) async fn turn_off_mfa(call: Call) -> Result<Json<MfaOff>, Error> {
    let owner = owner(&call).await?;
    call.engine().mfa.turn_off(recent(&call, &owner)?, call.ctx.language(), call.caller()).await?;
    Ok(Json(MfaOff { success: true, message: "MFA has been disabled" }))
}

/// Generates new backup codes. Reloads the account owner first, because confirming a factor may
/// just have added it to the token's authentication.
async fn backup_codes(call: &Call) -> Result<Vec<String>, Error> {
    let owner = owner(call).await?;
    let codes = call
        .engine()
        .mfa
        .new_recovery_codes(recent(call, &owner)?, false, call.ctx.language(), call.caller())
        .await?;
    codes.ok_or_else(|| Error::bad("MFA is not enabled"))
}

fn no_setup() -> Error {
    Error::bad("No MFA setup is under way for this session. Start it again.")
}
