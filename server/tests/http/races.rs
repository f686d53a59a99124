//! Fifty requests at once, spread over two nodes that share the database.

use futures_util::future::join_all;
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{
    Reply, World,
    logintoo::{AUTH, OTP, TOKEN},
    other_than,
};

async fn send_concurrently(
    nodes: &[World],
    method: Method,
    path: &str,
    body: impl Fn() -> Value,
) -> Vec<Reply> {
    let bodies: Vec<_> = (0..50).map(|_| body()).collect();
    join_all(
        bodies
            .iter()
            .zip(nodes.iter().cycle())
            .map(|(body, node)| node.json(method.clone(), path, body)),
    )
    .await
}

#[track_caller]
pub(crate) fn only_winner(replies: &[Reply], losing_status: u16) -> &Reply {
    let others: Vec<_> = replies.iter().filter(|reply| reply.status != losing_status).collect();
    assert!(others.len() == 1 && others[0].status < 400, "{others:?}");
    others[0]
}

#[tokio::test(flavor = "multi_thread")]
async fn each_single_use_secret_has_one_winner() {
    let nodes = World::nodes_at_once(2).await;
    let attempt = nodes[0].attempt(json!({}));
    let code = attempt.mailed_code().await;

    let replies = send_concurrently(&nodes, Method::POST, OTP, || attempt.otp_body(&code)).await;
    let callback = only_winner(&replies, 401).header("location");
    let replies =
        send_concurrently(&nodes, Method::POST, TOKEN, || attempt.token_body(callback)).await;
    let token = &only_winner(&replies, 400).ok()["refresh_token"];
    let replies = send_concurrently(
        &nodes,
        Method::PATCH,
        TOKEN,
        || json!({ "grant_type": "refresh_token", "refresh_token": token }),
    )
    .await;
    let token = &nodes[1].refresh(&only_winner(&replies, 400).ok()).await.ok()["refresh_token"];
    only_winner(
        &send_concurrently(&nodes, Method::DELETE, TOKEN, || json!({ "refresh_token": token }))
            .await,
        400,
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn guesses_get_no_more_tries_than_the_app_allows() {
    let nodes = World::nodes_at_once(2).await;
    let attempt = nodes[0].attempt(json!({}));
    let code = attempt.mailed_code().await;
    let replies =
        send_concurrently(&nodes, Method::POST, OTP, || attempt.otp_body(&other_than(&code))).await;
    assert!(replies.iter().all(|reply| reply.status == 401));
    assert_eq!(nodes[0].audited().await.iter().filter(|event| *event == "login_failed").count(), 4);
    assert_eq!(attempt.otp(&code).await.status, 401);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_inbox_gets_three_codes_and_each_mail_goes_out_once() {
    let nodes = World::nodes_at_once(2).await;
    let replies =
        send_concurrently(&nodes, Method::POST, AUTH, || nodes[0].attempt(json!({})).fields).await;
    assert!(replies.iter().all(|reply| reply.status == 200));
    let repeated = nodes[0].attempt(json!({ "email": "ben@example.com" }));
    send_concurrently(&nodes, Method::POST, AUTH, || repeated.fields.clone()).await;
    assert_eq!(join_all(nodes.iter().map(World::mail)).await.iter().flatten().count(), 3 + 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn with_a_grace_every_tab_gets_the_same_working_token() {
    let world = [World::with_app("refresh_grace = '10s'").await];
    let token = &world[0].tokens().await["refresh_token"];
    let replies = send_concurrently(
        &world,
        Method::PATCH,
        TOKEN,
        || json!({ "grant_type": "refresh_token", "refresh_token": token }),
    )
    .await;
    assert!(
        replies.iter().all(|reply| reply.ok()["refresh_token"] == replies[0].ok()["refresh_token"])
    );
    world[0].refresh(&replies[0].ok()).await.ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn nodes_that_start_together_make_one_schema_and_one_key() {
    let nodes = World::nodes_at_once(3).await;
    assert_eq!(nodes[0].database.count("signing_keys").await, 1);
    nodes[2].refresh(&nodes[1].tokens().await).await.ok();
}
