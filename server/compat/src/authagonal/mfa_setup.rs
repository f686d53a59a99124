//! Setting up and removing second factors.

use axum::{
    Json,
    extract::Path,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_engine::{
    OutcomeExt,
    flows::{
        completion::Pending,
        login::StepInput,
        mfa::{Enrollee, FactorRefusal, NewFactor},
        owner::{AccountOwner, RecentOwner},
    },
    policy::access::Step,
};
use postern_locales::Language;
use postern_models::{
    OneTimeCode,
    factors::{EnrolledFactor, Factor, PasskeyResponse, TOTP_DIGITS},
};
use postern_web::{http::header_text, pages::RequestContext, time::rfc3339};

use super::{
    Body,
    error::Error,
    mfa::{cookies, json_text, waiting_at},
    owner,
    replies::{FactorAdded, MfaMethod, MfaStatus, PasskeySetup, RecoveryCodes, Success, TotpSetup},
    requests::MfaConfirmation,
    required, success,
};

const SETUP_TOKEN: &str = "x-mfa-setup-token";

enum Applicant {
    SigningIn(Box<Pending>),
    Owner(Box<AccountOwner>),
}

impl Applicant {
    async fn read(ctx: &RequestContext) -> Result<Self, Error> {
        match header_text(&ctx.headers, SETUP_TOKEN) {
            "" => Ok(Self::Owner(owner(ctx).await?.into())),
            token => Ok(Self::SigningIn(
                waiting_at(ctx, token, Step::SetUp)
                    .await?
                    .ok_or_else(Error::invalid_setup_token)?
                    .into(),
            )),
        }
    }

    fn enrollee(&self, ctx: &RequestContext) -> Result<Enrollee<'_>, Error> {
        match self {
            Self::SigningIn(pending) => pending.enrollee().ok_or_else(Error::invalid_setup_token),
            Self::Owner(owner) => Ok(recent(ctx, owner)?.enrollee()),
        }
    }

    /// Adds the new factor. If the caller used a login's setup token, this also continues that
    /// login and sets the session cookie.
    async fn confirm(&self, ctx: &RequestContext, new: NewFactor) -> Result<Response, Error> {
        let engine = &ctx.state.engine;
        let caller = &ctx.caller;
        let confirmed = match self {
            Self::Owner(owner) => engine
                .mfa
                .add_factor(recent(ctx, owner)?, &new, ctx.language(), caller)
                .await
                .catch_refusal()?
                .map(|id| (id, None)),
            Self::SigningIn(pending) => engine
                .logins
                .take_step(pending, &StepInput::SetUp(new), None, &cookies(ctx), caller)
                .await
                .catch_refusal()?
                .map(|taken| (taken.factor_id, Some(taken.result))),
        };
        let (id, result) = confirmed.map_err(|refusal| refused(ctx, refusal))?;
        let mut response = Json(FactorAdded { success: true, credential_id: id }).into_response();
        if let Some(result) = &result {
            ctx.keep_cookies(&mut response, result);
        }
        Ok(response)
    }
}

pub(super) async fn status(ctx: RequestContext) -> Result<Json<MfaStatus>, Error> {
    let holder = match Applicant::read(&ctx).await {
        Ok(Applicant::SigningIn(pending)) => pending.holder(),
        Ok(Applicant::Owner(owner)) => owner.holder(),
        // A page may keep sending its setup token after the login has completed, so fall back to
        // the session cookie.
        Err(error) => owner(&ctx).await.map_err(|_| error)?.holder(),
    };
    let security = ctx.state.engine.mfa.security(&holder).await?;
    let describe = |factor: EnrolledFactor| {
        let (kind, default_name) = match factor.kind {
            Factor::Totp => ("totp", Language::English.authenticator_app()),
            _ => ("webauthn", Language::English.passkey()),
        };
        let name = if factor.name.is_empty() { default_name } else { factor.name };
        MfaMethod {
            id: factor.id,
            r#type: kind,
            name,
            created_at: rfc3339(factor.created_at),
            last_used_at: factor.used_at.map(rfc3339),
        }
    };
    Ok(Json(MfaStatus {
        enabled: security.is_two_step,
        methods: security.factors.into_iter().map(describe).collect(),
    }))
}

pub(super) async fn begin_totp(ctx: RequestContext) -> Result<Json<TotpSetup>, Error> {
    let engine = &ctx.state.engine;
    let applicant = Applicant::read(&ctx).await?;
    let enrollee = applicant.enrollee(&ctx)?;
    if engine.mfa.security(&enrollee.holder).await?.has(Factor::Totp) {
        return Err(totp_already_enrolled());
    }
    let token = engine.mfa.begin_totp(&enrollee)?;
    let key = engine.mfa.totp_key(&enrollee, &token)?.ok_or_else(Error::invalid_setup_token)?;
    Ok(Json(TotpSetup {
        setup_token: token,
        qr_code_data_uri: key.qr_code,
        manual_key: key.base32,
    }))
}

pub(super) async fn confirm_totp(
    ctx: RequestContext,
    body: Body<MfaConfirmation>,
) -> Result<Response, Error> {
    let applicant = Applicant::read(&ctx).await?;
    let MfaConfirmation { setup_token, code, .. } = body.read()?;
    let token = setup_token.ok_or_else(Error::invalid_setup_token)?;
    let code = OneTimeCode::find_in(&required(code, "code_required", "code")?, TOTP_DIGITS)
        .ok_or_else(|| Error::bad("invalid_code", "code must be six digits."))?;
    if ctx.state.engine.mfa.security(&applicant.enrollee(&ctx)?.holder).await?.has(Factor::Totp) {
        return Err(totp_already_enrolled());
    }
    applicant.confirm(&ctx, NewFactor::Totp { token, code }).await
}

pub(super) async fn begin_passkey(ctx: RequestContext) -> Result<Json<PasskeySetup>, Error> {
    let applicant = Applicant::read(&ctx).await?;
    let ceremony = ctx
        .state
        .engine
        .mfa
        .begin_registration(&applicant.enrollee(&ctx)?)
        .await
        .map_refusal(|refusal| refused(&ctx, refusal))?;
    Ok(Json(PasskeySetup {
        setup_token: ceremony.token,
        options: ceremony.options.parse().unwrap_or_default(),
    }))
}

pub(super) async fn confirm_passkey(
    ctx: RequestContext,
    body: Body<MfaConfirmation>,
) -> Result<Response, Error> {
    let applicant = Applicant::read(&ctx).await?;
    let MfaConfirmation { setup_token, attestation_response, name, .. } = body.read()?;
    let response = PasskeyResponse {
        ceremony: setup_token.ok_or_else(Error::invalid_setup_token)?,
        credential: json_text(required(
            attestation_response,
            "attestation_failed",
            "attestationResponse",
        )?),
    };
    applicant.confirm(&ctx, NewFactor::Passkey { response, name, turns_on_two_step: true }).await
}

pub(super) async fn new_recovery_codes(ctx: RequestContext) -> Result<Json<RecoveryCodes>, Error> {
    let owner = owner(&ctx).await?;
    let codes = ctx
        .state
        .engine
        .mfa
        .new_recovery_codes(recent(&ctx, &owner)?, false, ctx.language(), &ctx.caller)
        .await?;
    let codes = codes
        .ok_or_else(|| Error::bad("primary_method_required", "Set up TOTP or WebAuthn first."))?;
    Ok(Json(RecoveryCodes { codes }))
}

pub(super) async fn remove(
    ctx: RequestContext,
    Path(id): Path<String>,
) -> Result<Json<Success>, Error> {
    let owner = owner(&ctx).await?;
    let removed = ctx
        .state
        .engine
        .mfa
        .remove_factor(recent(&ctx, &owner)?, &id, ctx.language(), &ctx.caller)
        .await
        .catch_refusal()?;
    let removed = removed.map_err(|_| {
        Error::new(StatusCode::CONFLICT, "last_way_in", Language::English.last_way_in())
    })?;
    removed.then(success).ok_or_else(|| {
        Error::new(
            StatusCode::NOT_FOUND,
            "credential_not_found",
            "This user has no credential with this id.",
        )
    })
}

fn recent<'a>(ctx: &RequestContext, owner: &'a AccountOwner) -> Result<RecentOwner<'a>, Error> {
    owner.if_recent(ctx.state.engine.clock.now()).ok_or_else(|| {
        Error::new(
            StatusCode::FORBIDDEN,
            "recent_login_required",
            "This needs a login from the last 10 minutes.",
        )
    })
}

fn refused(ctx: &RequestContext, refusal: FactorRefusal) -> Error {
    match refusal {
        FactorRefusal::Expired | FactorRefusal::Closed => Error::invalid_setup_token(),
        other => Error::of_factor(ctx, other, StatusCode::BAD_REQUEST, "attestation_failed"),
    }
}

fn totp_already_enrolled() -> Error {
    Error::new(
        StatusCode::CONFLICT,
        "totp_already_enrolled",
        "Remove the present authenticator app first.",
    )
}
