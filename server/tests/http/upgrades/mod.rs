//! A database from one release must open in every later one. `server/tests/formats` has a folder
//! for each format: a dump for each kind of database, and the tokens and cookies that its users and
//! apps held.
//! The saved files fix the JSON keys for those, such as `doors` and `trip`.

mod fill;
mod resume;

use std::{env, fs, path::Path, process::Command};

use serde_json::Value;

use crate::support::{
    CLIENT_ID, World, app, oidc::SECRET, saml, saml::SIGNERS, tenancy, tenancy::ADMIN_TOKEN,
    two_apps, upstream::StandIn,
};

const OLD_KEY: &str = "kkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkk";
const NEW_KEY: &str = "secret_key = 'another key of at least 32 characters'";
const CY: &str = "cy@example.com";
const LOCKED_OUT: &str = "dee@example.com";
const IMPORTED: &str = "eve@example.com";

async fn provider() -> StandIn {
    let provider = StandIn::start().await;
    provider.answer("/metadata", 200, saml::metadata(&SIGNERS[0].descriptor("")));
    provider
}

fn settings(top: &str, provider: &StandIn) -> String {
    let common = format!(
        "secret = '{SECRET}'\nmethods = ['password', 'email_code', 'magic_link', 'passkey', 'social']\norganization = 'acme'"
    );
    let grants =
        "grants = ['authorization_code', 'refresh_token', 'device_code', 'client_credentials']";
    [
        format!("{top}\nlimits.burst = 10000\nadmin_token = '{ADMIN_TOKEN}'\norganizations = [{{ slug = 'acme', name = 'Acme' }}]\n"),
        app("web", &format!("{common}\n{grants}\napis = ['oidc', 'authagonal', 'authos']\nsigning_alg = 'ES256'")),
        app("asking", &format!("{common}\nconsent = true\nsigning_alg = 'EdDSA'")),
        app(CLIENT_ID, &format!("{common}\napis = ['logintoo', 'keymaster']")),
        app("shop", &format!("{common}\nown_users = true\napis = ['butterbase']")),
        provider.settings("oidc", "").replace("'idp'", "'social'"),
        format!("[[providers]]\nid = 'idp'\nkind = 'saml'\nmetadata = '{}/metadata'\ndomains = ['acme.example']", provider.url),
    ]
    .concat()
}

fn kind() -> &'static str {
    if env::var_os("TEST_POSTGRES_URL").is_some() { "postgres" } else { "sqlite" }
}

/// Returns a server with every kind of record, and its users' and apps' secrets. `top` adds
/// top-level settings.
pub(crate) async fn filled(top: &str) -> (World, Value) {
    let provider = provider().await;
    let world = World::first_start(&settings(top, &provider)).await;
    let held = fill::fill(&world, &provider).await;
    (world, held)
}

/// `scripts/save-format` sets `SAVE_FORMAT` to the folder for the result.
#[tokio::test]
async fn every_kind_of_record_is_made_through_the_routes() {
    let (world, held) = filled("").await;
    for table in world.database.tables().await {
        assert_ne!(world.database.count(&table).await, 0, "nothing has filled {table}");
    }
    if let Some(folder) = env::var_os("SAVE_FORMAT") {
        let file = Path::new(&folder).join(kind());
        let source = world
            .database
            .url()
            .unwrap_or_else(|| format!("{}/data/postern.db", world.database.folder().display()));
        let dump = Command::new("../scripts/dump-database").arg(source).output().unwrap();
        assert!(dump.status.success(), "{dump:?}");
        fs::write(file.with_extension("sql"), dump.stdout).unwrap();
        fs::write(file.with_extension("json"), format!("{held:#}\n")).unwrap();
    }
}

fn formats() -> Vec<(String, Value)> {
    let read = |folder: fs::DirEntry| {
        let text =
            |ending| fs::read_to_string(folder.path().join(kind()).with_extension(ending)).unwrap();
        (text("sql"), text("json").parse().unwrap())
    };
    let all: Vec<_> =
        fs::read_dir("tests/formats").unwrap().map(Result::unwrap).map(read).collect();
    assert!(!all.is_empty());
    all
}

#[tokio::test]
async fn each_format_opens_and_all_in_it_still_works() {
    for (dump, held) in formats() {
        let provider = provider().await;
        resume::resume(&World::restored(&dump, &settings("", &provider)).await, &provider, &held)
            .await;
    }
}

#[tokio::test]
async fn a_new_secret_key_loses_nothing_and_shuts_the_old_one_out() {
    for (dump, held) in formats() {
        let provider = provider().await;
        let both = format!("{NEW_KEY}\nprevious_secret_key = '{OLD_KEY}'");
        let changing = World::restored(&dump, &settings(&both, &provider)).await;
        let refusal = changing.node(&settings("", &provider)).await.err().unwrap();
        assert!(
            refusal.to_string().contains("the secret key does not open this database"),
            "{refusal}"
        );
        resume::resume(
            &changing.node(&settings(NEW_KEY, &provider)).await.unwrap(),
            &provider,
            &held,
        )
        .await;
    }
}

#[tokio::test]
async fn while_the_secret_key_changes_old_and_new_nodes_work_together() {
    let old = World::first_start(&two_apps("")).await;
    let with_keys =
        async |keys: &str| old.node(&format!("{keys}\n{}", app(CLIENT_ID, ""))).await.unwrap();
    let changing = with_keys(&format!("{NEW_KEY}\nprevious_secret_key = '{OLD_KEY}'")).await;
    let changed = with_keys(NEW_KEY).await;
    old.advance(1);
    for (asked, other) in
        [(&old, &changing), (&changing, &old), (&changing, &changed), (&changed, &changing)]
    {
        let attempt = asked.attempt(serde_json::json!({}));
        attempt.auth().await.ok();
        let callback = attempt.otp(&other.code().await).await;
        other.refresh(&attempt.exchange(callback.header("location")).await.ok()).await.ok();
    }
    changed.attempt(serde_json::json!({ "email": tenancy::BEN })).auth().await.ok();
    assert!(old.mail().await.is_empty(), "the old keys have opened a new mail");
}
