//! Translates refusals and notices into messages for the user.

use postern_engine::{flows::passwords::WeakPassword, policy::access::AccessDenial};
use postern_locales::Language;
use postern_models::sign_in::Notice;

pub(crate) fn refusal_message(language: Language, refusal: AccessDenial, app_name: &str) -> String {
    match refusal {
        AccessDenial::Blocked => language.login_blocked(),
        AccessDenial::AwaitsApproval => language.awaits_approval(app_name),
        AccessDenial::NotInvited => language.not_invited(app_name),
        AccessDenial::NotRecent => language.confirm_identity(),
        AccessDenial::SsoRequired => language.sso_required(),
        _ => language.login_refused(app_name),
    }
}

pub fn notice_of_refusal(refusal: AccessDenial) -> Notice {
    match refusal {
        AccessDenial::AddressTaken => Notice::AddressTaken,
        AccessDenial::Blocked => Notice::Blocked,
        AccessDenial::AwaitsApproval => Notice::AwaitsApproval,
        AccessDenial::NotInvited => Notice::NotInvited,
        AccessDenial::NotRecent => Notice::ConfirmIdentity,
        AccessDenial::IdentityTaken => Notice::IdentityTaken,
        AccessDenial::SsoRequired => Notice::SsoRequired,
        _ => Notice::Refused,
    }
}

/// Returns the text of a notice that the sign-in page and the account page share.
pub fn notice_message(language: Language, notice: Notice) -> Option<String> {
    Some(match notice {
        Notice::ProviderDeclined => language.provider_declined(),
        Notice::ProviderFailed => language.provider_failed(),
        Notice::OutsideDomains => language.outside_domains(),
        Notice::IdentityTaken => language.identity_taken(),
        Notice::SsoRequired => language.sso_required(),
        Notice::LastWayIn => language.last_way_in(),
        Notice::Refused | Notice::Blocked => language.bad_request(),
        _ => return None,
    })
}

pub fn weak_password_message(language: Language, weakness: WeakPassword) -> String {
    match weakness {
        WeakPassword::Breaks(_) => language.weak_password(),
        WeakPassword::WellKnown => language.common_password(),
        WeakPassword::TooLong => language.long_password(),
    }
}
