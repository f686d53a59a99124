//! Refusals and notices in the words of a page.

use postern_engine::{login::GateRefusal, passwords::Weakness};
use postern_locales::Language;
use postern_models::sign_in::Notice;

pub(crate) fn refusal_in_words(language: Language, refusal: GateRefusal, app_name: &str) -> String {
    match refusal {
        GateRefusal::Blocked => language.login_blocked(),
        GateRefusal::AwaitsApproval => language.awaits_approval(app_name),
        GateRefusal::NotInvited => language.not_invited(app_name),
        GateRefusal::NotRecent => language.confirm_identity(),
        GateRefusal::SsoRequired => language.sso_required(),
        _ => language.login_refused(app_name),
    }
}

pub(crate) fn notice_of_refusal(refusal: GateRefusal) -> Notice {
    match refusal {
        GateRefusal::AddressTaken => Notice::AddressTaken,
        GateRefusal::Blocked => Notice::Blocked,
        GateRefusal::AwaitsApproval => Notice::AwaitsApproval,
        GateRefusal::NotInvited => Notice::NotInvited,
        GateRefusal::NotRecent => Notice::ConfirmIdentity,
        GateRefusal::IdentityTaken => Notice::IdentityTaken,
        GateRefusal::SsoRequired => Notice::SsoRequired,
        _ => Notice::Refused,
    }
}

/// For the notices that the sign-in page and the account page share.
pub(crate) fn notice_in_words(language: Language, notice: Notice) -> Option<String> {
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

pub(crate) fn weakness_in_words(language: Language, weakness: Weakness) -> String {
    match weakness {
        Weakness::Breaks(_) => language.weak_password(),
        Weakness::WellKnown => language.common_password(),
        Weakness::TooLong => language.long_password(),
    }
}
