use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use serde_json::{Value, json};

use super::{
    columns,
    hashes::{BCRYPT, TYPED},
    plain_world,
};
use crate::support::{
    ANA, World,
    tenancy::{PASSWORD, credentials, text, world},
};

fn problems(summary: &Value) -> Vec<String> {
    summary["problems"]
        .as_array()
        .unwrap()
        .iter()
        .map(|each| format!("{}: {}", each["line"], text(&each["cause"])))
        .collect()
}

/// Returns the named fields of each user, and then deletes the users.
async fn take(world: &World, names: &[&str]) -> Value {
    let users = columns(&world.items("/users").await, names);
    world.database.execute("DELETE FROM users").await;
    users
}

#[tokio::test]
async fn a_file_reads_the_same_however_it_was_saved() {
    let world = plain_world().await;
    let csv = "email,name,email_verified\nana@x.org,\"Müller, Zoë €\",true\nben@x.org,,false\n";
    let with =
        |delimiter: &str| csv.replace(',', delimiter).replace(&format!("r{delimiter} Z"), "r, Z");
    let utf16 = |text: &str, to_bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>()
    };
    let users = [
        json!({ "Email": "ana@x.org", "displayName": "Müller, Zoë €", "emailVerified": "2024-01-02T03:04:05Z" }),
        json!({ "email": "ben@x.org", "verified": 0 }),
    ];
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(csv.as_bytes()).unwrap();
    for (index, file) in [
        csv.into(),
        format!("\u{feff}{}", with(";").replace('\n', "\r\n")).into(),
        with("\t").replace('\n', "\r").into(),
        utf16(&format!("\u{feff}{}", with("\t")), u16::to_le_bytes),
        utf16(csv, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(&with(";")).0.into_owned(),
        format!("sep=;\nOur users; by email;\n\n{}\n;;\n", with(";").replace('\n', "\n\n")).into(),
        " E-Mail Address , Full Name , Verified ,\n Ana@X.org , Müller\u{a0} , YES ,\nben@x.org,NULL,no".into(),
        packed.finish().unwrap(),
        format!("{:#}", json!(users)).into(),
        format!("\n{}\r\n\n{}", users[0], users[1]).into(),
        format!("{:#}{:#}", users[0], users[1]).into(),
        utf16(&format!("\u{feff}{}", json!({ "total": 2, "users": users })), u16::to_le_bytes),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(problems(&world.import(file).await), [] as [&str; 0], "file {index}");
        let name = if index == 7 { "Müller" } else { "Müller, Zoë €" };
        assert_eq!(take(&world, &["email", "name", "email_verified"]).await, json!([["ana@x.org", name, true], ["ben@x.org", null, false]]), "file {index}");
    }
    world
        .upload(
            "encoding=windows-1251",
            encoding_rs::WINDOWS_1251.encode("email,name\nana@x.org,Анна").0,
        )
        .await
        .ok();
    assert_eq!(take(&world, &["name"]).await, json!([["Анна"]]));
}

#[tokio::test]
async fn each_bad_row_is_named_by_its_line_and_the_others_are_stored() {
    let world = plain_world().await;
    let file = "\u{feff}Users\r\n\r\nemail;name;id\r\na@x.org;\"Two\r\nlines\";1\r\n\r\nshort@x.org\r\nnobody;B;2\r\nc@x.org;C;1\r\nA@x.org;A;3\r\nd@x.org;D;4;more\r\ne@x.org;E;1.2E+11\r\nf@x.org;F;main\r\ng@x.org;G;5\r\n";
    let expected = [
        "7: the header has 3 cells, and this row has 1",
        "8: email must be an email address, such as name@example.com",
        "9: the id of c@x.org already exists, as another user's or an app's",
        "10: a@x.org already exists, with another id",
        "11: the header has 3 cells, and this row has 4; put quotes around a cell that holds the delimiter",
        "12: id has been rounded by a spreadsheet; export the column as text",
        "13: the id of f@x.org already exists, as another user's or an app's",
    ];
    for (query, stored) in [("dry_run=true", 0), ("", 2)] {
        let summary = world.upload(query, file).await.ok();
        assert_eq!(
            (problems(&summary), &summary["imported"]),
            (expected.map(String::from).into(), &json!(2))
        );
        assert_eq!(world.database.count("users").await, stored);
    }
    let again = world.import(file).await;
    assert_eq!([&again["imported"], &again["skipped"], &again["refused"]], [0, 2, 7]);
    assert_eq!(take(&world, &["id", "name"]).await, json!([["1", "Two lines"], ["5", "G"]]));

    let lines = world.import("{\"email\":\"a@x.org\"}\n{\"email\":\n\n[1]\n{\"email\":\"b@x.org\",\"verified\":\"maybe\"}").await;
    assert_eq!(
        problems(&lines),
        [
            "2: it is not valid JSON, at column 9",
            "4: it is not a JSON object",
            "5: email_verified must be true or false"
        ]
    );
    let list = world.import("[\n  {\n    \"email\": \"b@x.org\"\n  },\n  {\n    \"name\": \"C\"\n  },\n  {\"email\": ]").await;
    assert_eq!(
        (problems(&list), &list["imported"]),
        (vec!["5: email is missing".to_owned()], &json!(1))
    );
    assert!(text(&list["stopped"]).contains("line 8"), "{list}");
    assert!(
        text(&world.import("email,name\nc@x.org,C\nd@x.org,\"D\ne@x.org,E").await["stopped"])
            .contains("quote in line 3")
    );
}

#[tokio::test]
async fn a_file_that_cannot_be_read_at_all_is_refused_with_the_cause() {
    let world = plain_world().await;
    for (file, message) in [
        (&b""[..], "no header"),
        (b"name,phone\nAna,1", "no header"),
        (b"PK\x03\x04", "spreadsheet"),
        (b"email,Email\n", "twice"),
        (b"[{", "JSON"),
        (b"\x1f\x8b\0", "cannot be read"),
    ] {
        let reply = world.upload("", file).await;
        reply.assert_error(400, "invalid_request");
        reply.assert_says(message);
    }
}

#[tokio::test]
async fn addresses_are_unverified_unless_the_file_or_the_operator_says_otherwise() {
    let world = plain_world().await;
    let file = format!("email,password_hash\n{ANA},{BCRYPT}\nben@x.org,{BCRYPT}");
    world.keymaster("/auth/signup", credentials("ben@x.org")).await.ok();
    assert!(text(&world.import(file.clone()).await["notes"][0]).contains("--verified"));
    assert_eq!(world.log_in(ANA, TYPED).await.status, 401);

    world.upload("verified=true", file).await.ok();
    world.log_in(ANA, TYPED).await.ok();
    assert_eq!(
        world.log_in("ben@x.org", PASSWORD).await.status,
        401,
        "a stranger's sign-up stays unverified"
    );
    assert_eq!(
        world.upload("verified=true", "email,email_verified\nc@x.org,false").await.ok()["unproved"],
        1
    );
}

#[tokio::test]
async fn a_later_file_suspends_an_unused_account_but_verifies_no_other_password() {
    let world = plain_world().await;
    world
        .import(format!(
            "email,password_hash,verified\n{ANA},{BCRYPT},false\nben@x.org,{BCRYPT},true"
        ))
        .await;
    let summary = world
        .import(format!("email,verified,blocked\n{ANA},true,false\nben@x.org,true,true"))
        .await;
    assert_eq!(
        summary["notes"],
        json!(["1 who were imported earlier are now suspended, as this file says."])
    );
    assert_eq!(
        take(&world, &["email_verified", "suspended"]).await,
        json!([[false, false], [true, true]])
    );
}

#[tokio::test]
async fn a_later_row_that_verifies_an_address_brings_its_own_password() {
    let world = plain_world().await;
    world.register_at("", "ben@x.org").await;
    let own = world.database.column("SELECT password_hash FROM users").await.remove(0);
    world.import(format!("email,password_hash,verified\n{ANA},{BCRYPT},false")).await;
    world.import(format!("email,password_hash,verified\n{ANA},\"{own}\",true")).await;
    assert_eq!(world.log_in(ANA, TYPED).await.status, 401);
    world.log_in(ANA, PASSWORD).await.ok();
}

#[tokio::test]
async fn the_exports_of_auth0_supabase_and_keycloak_are_read_as_they_are() {
    let world = plain_world().await;
    let auth0_hashes = [
        json!({ "_id": { "$oid": "5d01" }, "email": "a@x.org", "email_verified": true, "passwordHash": BCRYPT, "connection": "db" }),
        json!({ "_id": { "$oid": "5d02" }, "alt_id": "own", "connection": "db", "identifiers": [{ "type": "email", "value": "b@x.org", "verified": true }] }),
    ];
    let supabase = format!(
        "instance_id,id,email,encrypted_password,email_confirmed_at,confirmed_at,raw_user_meta_data,banned_until,deleted_at\n\
         0,u1,a@x.org,{BCRYPT},2024-01-02 03:04:05+00,2024-01-02 03:04:05+00,\"{{\"\"full_name\"\": \"\"Ana\"\"}}\",2001-01-01 00:00:00+00,null\n\
         0,u2,b@x.org,,null,2024-01-02 03:04:05+00,{{}},2999-01-01 00:00:00+00,\n0,u3,c@x.org,,,,{{}},,2024-01-02\n"
    );
    let keycloak = json!([{ "realm": "empty" }, { "id": "r", "realm": "old", "clients": [{ "id": "c" }], "users": [
        { "id": "k1", "username": "ana", "email": "a@x.org", "firstName": "Ana", "lastName": "Lee", "emailVerified": true, "enabled": true, "credentials": [{ "type": "otp" }] },
        { "id": "k2", "username": "b@x.org", "emailVerified": false, "enabled": false },
        { "id": "k3", "username": "service-account-job", "serviceAccountClientId": "job" },
    ] }]);
    for (file, expected, note) in [
        (format!("{}\n{}", auth0_hashes[0], auth0_hashes[1]), json!([["auth0|5d01", null, true, true, false], ["auth0|own", null, true, false, false]]), ""),
        (
            "user_id,email,name,email_verified,blocked\n\"'auth0|1\",\"'a@x.org\",\"'a@x.org\",true,\n\"'github|2\",\"'b@x.org\",\"'Ben\",false,true".to_owned(),
            json!([["auth0|1", null, true, false, false], ["github|2", "Ben", false, false, true]]),
            "",
        ),
        (supabase, json!([["u1", "Ana", true, true, false], ["u2", null, false, false, true]]), ""),
        (format!("{keycloak:#}"), json!([["k1", "Ana Lee", true, false, false], ["k2", null, false, false, true]]), "1 of them had a second factor"),
    ] {
        let summary = world.import(file).await;
        assert!(summary["notes"].to_string().contains(note), "{summary}");
        assert_eq!(take(&world, &["id", "name", "email_verified", "has_password", "suspended"]).await, expected, "{summary}");
    }
}

#[tokio::test]
async fn an_import_for_an_app_enrolls_its_users_and_stays_in_its_directory() {
    let world = world("", "enrollment = 'invite'").await.0;
    world.upload("app=shop", format!("email,password_hash,id\n{ANA},{BCRYPT},1")).await.ok();
    world.post("/auth/shop/login", json!({ "email": ANA, "password": TYPED })).await.ok();
    assert_eq!(world.log_in(ANA, TYPED).await.status, 401);
    assert_eq!(world.upload("app=blog", format!("email,id\n{ANA},1")).await.ok()["refused"], 1);
}

#[tokio::test]
async fn an_open_quote_gives_nobody_the_cells_of_a_later_row() {
    let world = plain_world().await;
    let file =
        format!("email,name,password_hash\na@x.org,\"Al,\nb@x.org,\"Bo\",{BCRYPT}\nc@x.org,C,\n");
    assert_eq!(
        problems(&world.import(file).await),
        ["2: a quote is not closed, so this line and the 1 below it were not imported"]
    );
    assert_eq!(take(&world, &["email", "has_password"]).await, json!([["c@x.org", false]]));
}

#[tokio::test]
async fn quotes_may_hold_a_line_break_in_the_header_and_may_follow_a_space() {
    let world = plain_world().await;
    let file =
        "\"Notes\n(internal)\",email,name\n,a@x.org, \"Jo \"\"J\"\" X\"\n,b@x.org, \"Doe, Jo\"\n";
    assert_eq!(
        problems(&world.import(file).await),
        ["4: the header has 3 cells, and this row has 4; take out the space before the quote"]
    );
    assert_eq!(take(&world, &["email", "name"]).await, json!([["a@x.org", "Jo \"J\" X"]]));
}

#[tokio::test]
async fn only_a_real_time_verifies_an_address_or_bans_its_user() {
    let world = plain_world().await;
    let file = "Filter,email\nemail,confirmed_at,phone_confirmed_at,banned_until,shoe size\n\
                a@x.org,0000-00-00 00:00:00,,None,1\nb@x.org,false,,2999-01-01,1\nc@x.org,2024-01-02,2024-01-02,,1\n\
                d@x.org,02.01.2024,,2001-01-01 00:00:00.5+02,1\ne@x.org,,,12/31/2099,1\nf@x.org,soon,,,1\n";
    let summary = world.import(file).await;
    assert_eq!(
        problems(&summary),
        [
            "7: banned_until must be a time such as 2026-12-21T09:00:00Z",
            "8: email_confirmed_at must be a time, or empty"
        ]
    );
    assert_eq!(
        summary["notes"],
        json!([
            "1 of them are suspended, as the file says.",
            "4 of them have no id in the file, and get a new one as their sub.",
            "These columns were ignored: shoe size."
        ])
    );
    assert_eq!(
        take(&world, &["email_verified", "suspended"]).await,
        json!([[false, false], [false, true], [false, false], [true, false]])
    );
}

#[tokio::test]
async fn json_keeps_its_good_lines_and_changes_no_id() {
    let world = plain_world().await;
    let file = "{\"email\":\"a@x.org\",\"id\":12345678901234567890123}\nwords\n{\"email\":\"b@x.org\",\"id\":\"export\"}\n{\"email\":\"c@x.org\",\"name\":false}";
    assert_eq!(problems(&world.import(file).await).len(), 3);
    assert_eq!(take(&world, &["email", "name"]).await, json!([["c@x.org", null]]));
    world
        .upload("", "```json\n[{\"email\":\"a@x.org\"}]\n```")
        .await
        .assert_says("JSON begins in line 2");
}
