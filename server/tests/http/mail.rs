use mail_parser::MimeHeaders;
use reqwest::Method;
use serde_json::json;

use crate::support::{CLIENT_ID, Sending, SmtpMode, World, app, logintoo::AUTH};

#[tokio::test]
async fn is_branded_with_a_text_and_an_html_part() {
    let brand = "logo = 'https://app.example.com/logo.png?a&b'\ncolor = '#0F766E'\nsupport_email = 'help@example.com'";
    let world = World::with_app(brand).await;
    world.attempt(json!({ "email": "Ana@Bücher.example.com" })).auth().await.ok();
    let mail = world.only_mail().await;
    let (message, code) = (&mail.message, mail.code());

    assert_eq!(
        mail.envelope,
        "MAIL FROM:<login@example.com>RCPT TO:<ana@xn--bcher-kva.example.com>"
    );
    assert_eq!(message.from().unwrap().first().unwrap().name(), Some("Trailhead"));
    assert_eq!(message.reply_to().unwrap().first().unwrap().address(), Some("help@example.com"));
    assert_eq!(message.subject(), Some("Your sign-in code for Trailhead"));
    assert_eq!(message.date().unwrap().to_timestamp(), world.now());
    assert!(message.message_id().unwrap().ends_with("@example.com"));
    assert_eq!(message.content_type().unwrap().subtype(), Some("alternative"));
    let text = format!(
        "Enter this code to sign in to Trailhead:\n\n{code}\n\nIt works once, for 10 minutes. Don’t share it with anyone.\n\n\
         If you didn’t ask for this, you can ignore this email."
    );
    assert_eq!(mail.text().replace('\r', "").trim_end(), text);
    let html = message.body_html(0).unwrap();
    for part in
        [&format!(">{code}<"), "#0f766e", r#"src="https://app.example.com/logo.png?a&amp;b""#]
    {
        assert!(html.contains(part), "{part} in {html}");
    }
}

#[tokio::test]
async fn carries_any_name_and_subject_as_text() {
    for name in ["Café Zoë", r#"Lee, "Sons" \ <eve@example.com>"#, "日本語".repeat(20).as_str()]
    {
        let settings =
            app(CLIENT_ID, &format!("mail_subject = '{name}'")).replace("Trailhead", name);
        let world = World::with_settings(&settings).await;
        world.attempt(json!({})).auth().await.ok();
        let message = world.only_mail().await.message;
        let senders: Vec<_> = message
            .from()
            .unwrap()
            .iter()
            .map(|sender| (sender.name(), sender.address()))
            .collect();
        assert_eq!(
            (senders, message.subject()),
            (vec![(Some(name), Some("login@example.com"))], Some(name))
        );
    }
}

#[tokio::test]
async fn is_in_the_requested_language_or_else_the_browsers() {
    let world = World::new().await;
    for (fields, browser, subject) in [
        (json!({ "language": "de" }), "fr", "Ihr Anmeldecode für Trailhead"),
        (json!({ "language": "ES" }), "", "Tu código de acceso a Trailhead"),
        (json!({ "locale": "pt-BR" }), "fr", "Seu código de acesso para Trailhead"),
        (json!({ "language": "ja" }), "ja, fr;q=0.8", "Votre code de connexion à Trailhead"),
        (json!({}), "ja", "Your sign-in code for Trailhead"),
    ] {
        world
            .request(Method::POST, AUTH)
            .header("accept-language", browser)
            .json(&world.attempt(fields).fields)
            .reply()
            .await
            .ok();
        let mail = world.only_mail().await;
        assert_eq!((mail.message.subject(), mail.code().len()), (Some(subject), 6));
        world.advance(600);
    }
}

#[tokio::test]
async fn a_name_beyond_ascii_goes_out_with_smtputf8_or_is_refused() {
    let world = World::new().await;
    world.smtp.set(SmtpMode::WithoutUtf8);
    let attempt = world.attempt(json!({ "email": "zoë@example.com" }));
    let refusal = attempt.auth().await;
    refusal.assert_error(400, "invalid_request");
    refusal.assert_says("SMTPUTF8");

    world.smtp.set(SmtpMode::Working);
    world.advance(60);
    attempt.auth().await.ok();
    let envelope = world.only_mail().await.envelope;
    assert!(
        envelope.contains(" SMTPUTF8") && envelope.ends_with("<zoë@example.com>"),
        "{envelope}"
    );
}

#[tokio::test]
async fn is_retried_until_the_server_takes_it_also_after_a_restart() {
    let world = World::new().await;
    let attempt = world.attempt(json!({}));
    attempt.auth().await.ok();
    for mode in
        [SmtpMode::HangingUp, SmtpMode::Refusing("451 later"), SmtpMode::Refusing("530 log in")]
            .repeat(3)
    {
        world.smtp.set(mode);
        assert_eq!(world.engine.mail_delivery.deliver_due_mail().await.unwrap(), 1);
        assert_eq!(
            world.engine.mail_delivery.deliver_due_mail().await.unwrap(),
            0,
            "a pause before the next attempt"
        );
        world.advance(15);
    }
    world.smtp.set(SmtpMode::Working);
    let code = world.node(&app(CLIENT_ID, "")).await.unwrap().code().await;
    assert_eq!(attempt.otp(&code).await.status, 302);
    assert_eq!(world.database.count("outbox").await, 0);
}

#[tokio::test]
async fn is_given_up_when_refused_for_good_or_when_its_code_expires() {
    for (mode, wait) in [(SmtpMode::Refusing("550 no such user"), 15), (SmtpMode::HangingUp, 600)] {
        let world = World::new().await;
        world.smtp.set(mode);
        world.attempt(json!({})).auth().await.ok();
        world.mail().await;
        world.smtp.set(SmtpMode::Working);
        world.advance(wait);
        assert!(world.mail().await.is_empty());
        assert_eq!(world.audited().await, ["code_sent", "mail_failed"]);
        assert_eq!(world.database.count("outbox").await, 0);
    }
}
