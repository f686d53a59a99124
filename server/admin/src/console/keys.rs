//! A directory's signing keys.

use postern_app::pages::console::{Cell, ConsolePage, Panel, Part, Tone};
use postern_engine::{admin::types::SigningKey, records::keys::KeyState};

use super::{
    Console, PageResult,
    action::Action,
    cells::{badge, or_dash, time, titled, whole},
    commands::{Command, DirectoryCommand},
};

pub(super) async fn page(console: &Console<'_>) -> PageResult {
    let row = |key: SigningKey| {
        let state = match key.state {
            KeyState::Next => badge("Next", Tone::Waiting),
            KeyState::Signing => badge("Signing", Tone::Good),
            KeyState::Retiring => badge("Retiring", Tone::Plain),
            KeyState::Retired => badge("Retired", Tone::Plain),
        };
        [
            Cell::Code(key.kid),
            Cell::Text(key.alg),
            state,
            time(key.signs_from),
            key.published_until.map_or_else(|| or_dash(None), time),
        ]
    };
    let keys = whole(console.directory().await?.signing_keys().await?);
    let table = console.table(
        keys,
        ["Key", "Algorithm", "Status", "Signs from (UTC)", "Published until (UTC)"],
        "There are no keys.",
        row,
    );
    let rotation = |label, leaked| {
        Action::new(label, Command::Directory(DirectoryCommand::RotateKeys { leaked }))
    };
    let question =
        "The current keys are deleted at once, and every token that they signed stops working.";
    let buttons =
        [rotation("Rotate", false), rotation("Replace leaked keys", true).confirm(question)]
            .map(|action| console.button(action));
    let note = "New keys are published now and sign in an hour, so no token stops working.";
    let panels = [
        Panel::new("", "", [table]),
        Panel::new("Rotation", note, [Part::Line(Cell::Beside(buttons.into()))]),
    ];
    Ok(ConsolePage { parent: console.directory_parent(), ..titled("Signing keys", panels) })
}
