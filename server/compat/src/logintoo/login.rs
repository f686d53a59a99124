//! The front channel: `POST /auth` mails a code, and `POST /otp` verifies it.

use axum::{
    Json,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use postern_engine::{
    OutcomeExt,
    base::{email::Email, redirect},
    flows::{
        codes::{CodeRefusal, NewLogin},
        destination::{Cookies, Destination, LoginResult},
    },
    policy::client::{ClientAction, ClientRequest, ScopeRequest},
    records::grants::{Access, AuthorizationRequest, Binding},
};
use postern_locales::Language;
use postern_models::{EmailAddress, Method};
use postern_web::{
    api::{input::JsonBody, unmailable},
    http::{
        accepts_json,
        fields::{BadField, Fields},
        header_text,
    },
    pages::{RequestContext, factors::step},
};

use super::{
    API, OK,
    error::Error,
    page,
    replies::{Location, LogintooStatus},
    requests::{Applicant, Authorization, ClientId, OtpRequest},
};

/// Mails a sign-in code. The response is the same whether or not one was sent, so it reveals
/// nothing about apps or email addresses.
pub(super) async fn auth(
    RequestContext { state, caller, headers, .. }: RequestContext,
    authorization: JsonBody<Authorization>,
    applicant: JsonBody<Applicant>,
) -> Result<Json<LogintooStatus>, Error> {
    let engine = &state.engine;
    let (client_id, request) = read_authorization(authorization.fields()?)?;
    let Applicant { email, cf_turnstile_response } = applicant.read()?;
    let address = read_address(email)?;
    let captcha = engine.captcha.verify(cf_turnstile_response.as_deref(), None, &caller).await?;
    let captcha = captcha.ok_or(Error::NotHuman)?;
    if !engine.mailer.can_mail(&address).await {
        return Err(unmailable().into());
    }

    let action = authorize_action(&request);
    let client =
        engine.client_policy.authorize(ClientRequest::new(API, client_id.as_str(), action)).await;
    match client.catch_refusal()? {
        Ok(client) => {
            let language = choose_language(&request, &headers);
            let login = NewLogin {
                app: client.app(),
                destination: &Destination::App(request.into()),
                address: &address,
                language,
                method: Method::EmailCode,
                password: None,
                browser: None,
            };
            _ = engine.email_codes.start_login(login, captcha, &caller).await.catch_refusal()?;
        }
        Err(refusal) => tracing::warn!(app = client_id.as_str(), %refusal, "request dropped"),
    }
    Ok(Json(LogintooStatus { status_code: Some(200), status_message: OK }))
}

pub(super) async fn otp(
    RequestContext { state, caller, headers, .. }: RequestContext,
    body: JsonBody<OtpRequest>,
) -> Result<Response, Error> {
    let OtpRequest { client_id, code_challenge, email, otp } = body.read()?;
    let address = read_address(email)?;
    let login = state
        .engine
        .email_codes
        .login_by_challenge(API, client_id.as_str(), &address, code_challenge.as_str())
        .await?;
    let login = login.ok_or(Error::Code)?;
    let entered =
        state.engine.logins.enter_code(&login, &otp, None, &Cookies::default(), &caller).await;
    let result = entered.map_refusal(|refusal| match refusal {
        CodeRefusal::Wrong { .. } | CodeRefusal::Closed(_) => Error::Code,
        CodeRefusal::Denied(_) => Error::Denied,
    })?;
    let location = match result {
        LoginResult::Complete { location, .. } => location,
        // The contract has no response for a further step, so the hosted page handles it and then
        // redirects to the app.
        LoginResult::StepRequired { ticket, .. } => format!(
            "{}{}",
            state.engine.directory.issuer(),
            step::url(&ticket, &page::url(&client_id, &login.destination))
        )
        .into(),
    };
    Ok(if accepts_json(&headers) {
        Json(Location { location: location.expose().to_owned() }).into_response()
    } else {
        (StatusCode::FOUND, [(header::LOCATION, location.expose())]).into_response()
    })
}

pub(super) fn read_authorization(
    fields: &Fields,
) -> Result<(ClientId, AuthorizationRequest), BadField> {
    let Authorization { client_id, redirect_uri, code_challenge, state, language, locale, .. } =
        fields.read()?;
    check_redirect_uri(&redirect_uri)?;
    let access = Access {
        language: language.map(String::from),
        locale: locale.map(String::from),
        ..Access::new(API, Vec::new())
    };
    let binding = Binding {
        redirect_uri,
        code_challenge: Some(code_challenge.into()),
        state: Some(state.into()),
        nonce: None,
    };
    Ok((client_id, AuthorizationRequest { access, binding }))
}

pub(super) fn authorize_action(request: &AuthorizationRequest) -> ClientAction<'_> {
    ClientAction::Authorize {
        redirect_uri: &request.binding.redirect_uri,
        has_code_challenge: request.binding.code_challenge.is_some(),
        scope: ScopeRequest::default(),
    }
}

pub(super) fn check_redirect_uri(uri: &str) -> Result<(), BadField> {
    redirect::parse_secure(uri).map(drop).map_err(|invalid| BadField::new("redirect_uri", invalid))
}

fn choose_language(request: &AuthorizationRequest, headers: &HeaderMap) -> Language {
    let requested = [&request.access.language, &request.access.locale]
        .into_iter()
        .flatten()
        .map(String::as_str);
    Language::choose(requested, header_text(headers, header::ACCEPT_LANGUAGE))
}

fn read_address(email: EmailAddress) -> Result<Email, BadField> {
    email.try_into().map_err(|invalid| BadField::new("email", invalid))
}
