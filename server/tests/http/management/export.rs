use serde_json::json;

use super::{columns, hashes::BCRYPT, plain_world};
use crate::support::{ANA, Sending};

const NAMES: [&str; 8] =
    ["=1+1", "+SUM(A1)", "-2", "@cmd", "'=x", "'t Hooft", "a;=1", "Lee, \"Ana\""];

#[tokio::test]
async fn an_export_reads_back_whole_and_no_cell_is_a_formula() {
    let (world, fields) = (
        plain_world().await,
        ["id", "email", "name", "email_verified", "has_password", "suspended"],
    );
    let odd = NAMES.iter().enumerate().map(|(index, name)| json!({ "id": format!("-{index}"), "email": format!("{}{index}@x.org", ["+", "'", "a"][index % 3]), "name": name, "password_hash": BCRYPT, "suspended": index == 1 }));
    let many = (0..1200)
        .map(|index| json!({ "email": format!("z{index}@x.org"), "email_verified": true }));
    world.import(json!(odd.chain(many).collect::<Vec<_>>()).to_string()).await;
    let before = columns(&world.items("/users").await, &fields);

    for format in ["csv", "json", "jsonl"] {
        let file = world.admin(&format!("GET /users/export?format={format}"), json!({})).await.text;
        for delimiter in [b',', b';', b'\t'].into_iter().filter(|_| format == "csv") {
            let rows = csv::ReaderBuilder::new()
                .delimiter(delimiter)
                .flexible(true)
                .from_reader(file.as_bytes())
                .into_records();
            assert!(
                rows.map(Result::unwrap)
                    .all(|row| row.iter().all(|cell| !cell.starts_with(['=', '+', '-', '@']))),
                "{}",
                delimiter as char
            );
        }
        world.database.execute("DELETE FROM users").await;
        assert_eq!(world.import(file).await["imported"], 1208, "{format}");
        assert_eq!(columns(&world.items("/users").await, &fields), before, "{format}");
    }
    assert_eq!(world.items("/audit?event=users_exported").await.len(), 3);
}

#[tokio::test]
async fn the_audit_log_is_exported_with_its_filters_and_strangers_text_stays_text() {
    let world = plain_world().await;
    let login = world.route("POST /authos/api/auth/login").header("user-agent", "=HYPERLINK(1)");
    login.json(&json!({ "email": ANA, "password": "wrong" })).reply().await;
    let copy = "INSERT INTO audit_events (at, directory_id, event, success) SELECT at, directory_id, 'filler', success FROM audit_events";
    for _ in 0..10 {
        world.database.execute(copy).await;
    }
    let export = async |query: &str| {
        world.admin(&format!("GET /audit/export?{query}"), json!({})).await.text
    };
    assert_eq!(export("").await.lines().count(), 1025);
    let failures = export("event=login_failed").await;
    assert_eq!(failures.lines().count(), 2);
    assert!(failures.contains(",login_failed,false,password,account,,ana@example.com,wrong password,127.0.0.1,'=HYPERLINK(1),"), "{failures}");
}
