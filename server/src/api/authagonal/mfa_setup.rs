//! Setting up and removing second factors.

use axum::{
    Json,
    body::Bytes,
    extract::Path,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_engine::{
    account::{Owner, RecentOwner},
    factors::{Enrollee, FactorRefusal, NewFactor},
    login::{Pending, Step, StepInput},
};
use postern_locales::Language;
use postern_models::{
    OneTimeCode,
    authagonal::MfaConfirmation,
    factors::{EnrolledFactor, Factor, PasskeyResponse, TOTP_DIGITS},
    replies::authagonal::{
        FactorAdded, MfaMethod, MfaStatus, PasskeySetup, RecoveryCodes, Success, TotpSetup,
    },
};

use super::{
    error::Error,
    mfa::{cookies, json_text, waiting_at},
    owner, read, required, success,
};
use crate::{http::header_text, pages::Visit, time::rfc3339};

const SETUP_TOKEN: &str = "x-mfa-setup-token";

enum Applicant {
    SigningIn(Box<Pending>),
    Owner(Box<Owner>),
}

impl Applicant {
    async fn read(visit: &Visit) -> Result<Self, Error> {
        match header_text(&visit.headers, SETUP_TOKEN) {
            "" => Ok(Self::Owner(owner(visit).await?.into())),
            token => Ok(Self::SigningIn(
                waiting_at(visit, token, Step::SetUp)
                    .await?
                    .ok_or_else(Error::invalid_setup_token)?
                    .into(),
            )),
        }
    }

    fn enrollee(&self, visit: &Visit) -> Result<Enrollee<'_>, Error> {
        match self {
            Self::SigningIn(pending) => pending.enrollee().ok_or_else(Error::invalid_setup_token),
            Self::Owner(owner) => Ok(recent(visit, owner)?.enrollee()),
        }
    }

    /// With the login's setup token, this also sets the cookie.
    async fn confirm(&self, visit: &Visit, new: NewFactor) -> Result<Response, Error> {
        let (engine, caller) = (&visit.site.engine, &visit.caller);
        let confirmed = match self {
            Self::Owner(owner) => engine
                .add_factor(recent(visit, owner)?, &new, visit.language(), caller)
                .await?
                .map(|id| (id, None)),
            Self::SigningIn(pending) => engine
                .take_step(pending, &StepInput::SetUp(new), None, &cookies(visit), caller)
                .await?
                .map(|taken| (taken.factor_id, Some(taken.finish))),
        };
        let (id, finish) = confirmed.map_err(|refusal| refused(visit, refusal))?;
        let mut response = Json(FactorAdded { success: true, credential_id: id }).into_response();
        if let Some(finish) = &finish {
            visit.keep_cookies(&mut response, finish);
        }
        Ok(response)
    }
}

pub(super) async fn status(visit: Visit) -> Result<Json<MfaStatus>, Error> {
    let holder = match Applicant::read(&visit).await {
        Ok(Applicant::SigningIn(pending)) => pending.holder(),
        Ok(Applicant::Owner(owner)) => owner.holder(),
        // A page may go on sending the token that has just become its cookie.
        Err(error) => owner(&visit).await.map_err(|_| error)?.holder(),
    };
    let security = visit.site.engine.security(&holder).await?;
    let describe = |factor: EnrolledFactor| {
        let (kind, usual_name) = match factor.kind {
            Factor::Totp => ("totp", Language::English.authenticator_app()),
            _ => ("webauthn", Language::English.passkey()),
        };
        let name = if factor.name.is_empty() { usual_name } else { factor.name };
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

pub(super) async fn begin_totp(visit: Visit) -> Result<Json<TotpSetup>, Error> {
    let (engine, applicant) = (&visit.site.engine, Applicant::read(&visit).await?);
    let enrollee = applicant.enrollee(&visit)?;
    if engine.security(&enrollee.holder).await?.has(Factor::Totp) {
        return Err(totp_already_enrolled());
    }
    let token = engine.begin_totp(&enrollee)?;
    let key = engine.totp_key(&enrollee, &token)?.ok_or_else(Error::invalid_setup_token)?;
    Ok(Json(TotpSetup {
        setup_token: token,
        qr_code_data_uri: key.qr_code,
        manual_key: key.base32,
    }))
}

pub(super) async fn confirm_totp(visit: Visit, body: Bytes) -> Result<Response, Error> {
    let (applicant, MfaConfirmation { setup_token, code, .. }) =
        (Applicant::read(&visit).await?, read(&body)?);
    let token = setup_token.ok_or_else(Error::invalid_setup_token)?;
    let code = OneTimeCode::find_in(&required(code, "code_required", "code")?, TOTP_DIGITS)
        .ok_or_else(|| Error::bad("invalid_code", "code must be six digits."))?;
    if visit.site.engine.security(&applicant.enrollee(&visit)?.holder).await?.has(Factor::Totp) {
        return Err(totp_already_enrolled());
    }
    applicant.confirm(&visit, NewFactor::Totp { token, code }).await
}

pub(super) async fn begin_passkey(visit: Visit) -> Result<Json<PasskeySetup>, Error> {
    let applicant = Applicant::read(&visit).await?;
    let ceremony = visit
        .site
        .engine
        .begin_registration(&applicant.enrollee(&visit)?)
        .await?
        .map_err(|refusal| refused(&visit, refusal))?;
    Ok(Json(PasskeySetup {
        setup_token: ceremony.token,
        options: ceremony.options.parse().unwrap_or_default(),
    }))
}

pub(super) async fn confirm_passkey(visit: Visit, body: Bytes) -> Result<Response, Error> {
    let (applicant, MfaConfirmation { setup_token, attestation_response, name, .. }) =
        (Applicant::read(&visit).await?, read(&body)?);
    let response = PasskeyResponse {
        ceremony: setup_token.ok_or_else(Error::invalid_setup_token)?,
        credential: json_text(required(
            attestation_response,
            "attestation_failed",
            "attestationResponse",
        )?),
    };
    applicant.confirm(&visit, NewFactor::Passkey { response, name, turns_on_two_step: true }).await
}

pub(super) async fn new_recovery_codes(visit: Visit) -> Result<Json<RecoveryCodes>, Error> {
    let owner = owner(&visit).await?;
    let codes = visit
        .site
        .engine
        .new_recovery_codes(recent(&visit, &owner)?, false, visit.language(), &visit.caller)
        .await?;
    let codes = codes
        .ok_or_else(|| Error::bad("primary_method_required", "Set up TOTP or WebAuthn first."))?;
    Ok(Json(RecoveryCodes { codes }))
}

pub(super) async fn remove(visit: Visit, Path(id): Path<String>) -> Result<Json<Success>, Error> {
    let owner = owner(&visit).await?;
    let removed = visit
        .site
        .engine
        .remove_factor(recent(&visit, &owner)?, &id, visit.language(), &visit.caller)
        .await?;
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

fn recent<'a>(visit: &Visit, owner: &'a Owner) -> Result<RecentOwner<'a>, Error> {
    owner.if_recent(visit.site.engine.now()).ok_or_else(|| {
        Error::new(
            StatusCode::FORBIDDEN,
            "recent_login_required",
            "This needs a login from the last 10 minutes.",
        )
    })
}

fn refused(visit: &Visit, refusal: FactorRefusal) -> Error {
    match refusal {
        FactorRefusal::Expired | FactorRefusal::Closed => Error::invalid_setup_token(),
        other => Error::of_factor(visit, other, StatusCode::BAD_REQUEST, "attestation_failed"),
    }
}

fn totp_already_enrolled() -> Error {
    Error::new(
        StatusCode::CONFLICT,
        "totp_already_enrolled",
        "Remove the present authenticator app first.",
    )
}
