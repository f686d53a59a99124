//! Pins what is released: documents, tokens, mails and stored JSON. The clock stands still, so times
//! are compared as they are. After an intended change, run the test with `INSTA_UPDATE=always`.

mod documents;
mod mails;
mod mask;
mod routes;
mod stored;
mod tokens;

use serde_json::Value;

/// Compares `text` with `expected/{name}.snap`.
fn assert_text(name: &str, text: &str) {
    insta::with_settings!(
        { snapshot_path => "expected", prepend_module_to_snapshot => false, omit_expression => true },
        { insta::assert_snapshot!(name, text) }
    );
}

fn assert_json(name: &str, mut value: Value) {
    value.sort_all_objects();
    assert_text(name, &format!("{value:#}"));
}
