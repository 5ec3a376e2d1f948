//! One rule decides who may open what, on every route, socket and export.

use std::io::Read;

use crate::harness::*;

const EMAIL: &str = "ana@hogar.example";
const PHONE: &str = "5555-0199";
const QUESTION: &str = "soy celiaca";
const ANSWER: &str = "Xinico Tzoc";
const PERSONAL: [&str; 5] = ["Anacleta", EMAIL, PHONE, QUESTION, ANSWER];

fn found_in(shown: &str) -> Vec<&'static str> {
    PERSONAL
        .into_iter()
        .filter(|secret| shown.contains(secret))
        .collect()
}

/// Every stream's replay and every event, as one text.
async fn audit(client: &Client) -> String {
    let page = client.get("/api/audit/events?limit=1000").await.is(200);
    let mut shown = page.to_string();
    for event in list(&page["events"]) {
        let replay = client
            .get(&format!("/api/audit/streams/{}", text(&event["stream"])))
            .await;
        shown += &replay.is(200).to_string();
    }
    shown
}

#[tokio::test]
async fn audit_opens_no_more_than_the_ordinary_routes_do() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (auditor, _) = t.hire("AUDITOR").await;
    let (mut socket, _) = Screen::open(&auditor, "/ws/audit").await;

    let diner = t.qr(&t.table().await).await.join("Anacleta", None).await;
    let profile = json!({"name": "Anacleta", "email": EMAIL, "phone": PHONE, "consents": {}});
    diner
        .device
        .post("/api/customer/register", profile)
        .await
        .is(201);
    diner
        .phone
        .post("/api/chat", json!({"question": QUESTION}))
        .await
        .is(200);
    let form = t
        .publish(json!([field("lote", "string", json!({"personal": true}))]))
        .await;
    let entry = t
        .capture(&form, "2026-03-01T10:00", json!({"lote": ANSWER}))
        .await;

    // An auditor reads the names of staff, and nothing else.
    let mut shown = audit(&auditor).await;
    assert!(shown.contains("Batzibal"));
    assert!(!shown.contains("admin@ceiba.example"));
    while socket.position < stack.head().await {
        shown += &socket.next().await.unwrap().to_string();
    }
    shown += &Screen::open(&auditor, "/ws/audit").await.1.to_string();
    let bundle = auditor.get("/api/audit/export").await.bytes;
    flate2::read::MultiGzDecoder::new(&bundle[..])
        .read_to_string(&mut shown)
        .unwrap();
    assert_eq!(found_in(&shown), [""; 0]);
    auditor.get(&entry).await.is(403);

    // An admin sees a contact only with consent, and never a chat.
    let customers = async || {
        t.admin
            .get("/api/admin/customers")
            .await
            .is(200)
            .to_string()
    };
    assert_eq!(found_in(&customers().await), ["Anacleta"]);
    assert_eq!(found_in(&audit(&t.admin).await), ["Anacleta", ANSWER]);
    diner
        .device
        .patch("/api/customer/consents", json!({"marketing": true}))
        .await
        .is(200);
    stack.projected().await;
    assert_eq!(found_in(&customers().await), ["Anacleta", EMAIL, PHONE]);
    assert_eq!(
        found_in(&audit(&t.admin).await),
        ["Anacleta", EMAIL, PHONE, ANSWER]
    );

    // Withdrawing it also closes the past, when it held.
    let consented_at = stack.head().await;
    diner
        .device
        .patch("/api/customer/consents", json!({"marketing": false}))
        .await
        .is(200);
    let past = format!(
        "/api/audit/streams/customer-{}?as_of={consented_at}",
        diner.get("device_id")
    );
    assert_eq!(
        found_in(&t.admin.get(&past).await.is(200).to_string()),
        ["Anacleta"]
    );

    let own = diner.device.get("/api/customer/me").await.is(200);
    assert_eq!(
        found_in(&own.to_string()),
        ["Anacleta", EMAIL, PHONE, QUESTION]
    );
}

#[tokio::test]
async fn a_screen_that_waits_for_keys_delays_no_other_tenants() {
    let (stack, node, busy) = Stack::with_tenant().await;
    let quiet = stack.tenant(&node, "quiet").await;
    let diner = busy
        .qr(&busy.table().await)
        .await
        .join("Anacleta", None)
        .await;
    let mut cart = diner.screen().await;
    let round = quiet.place(&quiet.party().await, quiet.order()).await;
    let mut kitchen = quiet.kitchen().await;

    // The projector is held back, so that both messages are made once no key can be read.
    let projector = stack
        .session("begin; select from projections.checkpoint for update")
        .await;
    diner.add(&busy.product, 1).await;
    quiet.advance(&round, "SUBMITTED").await.is(200);
    let keys = stack
        .session("begin; lock table event_store.side_rows")
        .await;
    drop(projector);

    kitchen.expect("ROUND_SUBMITTED").await;
    let waiting = "select count(*) from pg_locks where not granted and relation = 'event_store.side_rows'::regclass";
    stack
        .sql_becomes(&format!("select ({waiting}) > 0"), "t")
        .await;
    drop(keys);
    assert!(cart.next().await.unwrap().to_string().contains("Anacleta"));
}
