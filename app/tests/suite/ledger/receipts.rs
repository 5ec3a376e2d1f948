use commands::restaurant::{IssueCreditNote, IssueReceipt};

use super::till::{Till, fields};
use crate::harness::*;

/// Returns the ids of its check and its payment.
async fn paid_check(t: &Tenant) -> (String, String) {
    let session = t.party().await;
    t.place(&session, t.order()).await;
    let check = t.check(&session).await;
    let payment = text(&t.pay(&check, 1500).await.is(201)["payment_id"]);
    (check, payment)
}

async fn issue(t: &Tenant, check: &str) -> Answer {
    t.admin
        .insist(&format!("/api/billing/check/{check}/receipt"), json!({}))
        .await
}

#[tokio::test]
async fn numbers_have_no_gap_and_no_repeat_across_nodes() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let other = stack.node("api", &[]).await;
    let tills = [t.clone(), t.at(&other)];
    let mut checks = Vec::new();
    for _ in 0..20 {
        checks.push(paid_check(&t).await.0);
    }
    let unpaid = t.party().await;
    t.place(&unpaid, t.order()).await;
    issue(&t, &t.check(&unpaid).await)
        .await
        .refused(409, "money_owed");

    let issuing = checks
        .iter()
        .flat_map(|check| tills.iter().map(|till| issue(till, check)));
    let answers = join_all(issuing).await;
    for pair in answers.chunks(2) {
        assert_eq!(pair[0].body, pair[1].body);
    }
    let mut numbers: Vec<_> = answers
        .iter()
        .step_by(2)
        .map(|answer| answer.body["number"].as_u64().unwrap())
        .collect();
    numbers.sort();
    assert_eq!(numbers, (1..=20).collect::<Vec<_>>());

    let elsewhere = t.in_new_branch("port").await;
    assert_eq!(
        issue(&elsewhere, &paid_check(&elsewhere).await.0)
            .await
            .body["number"],
        1
    );
}

#[tokio::test]
async fn a_reprint_is_identical_and_a_correction_has_a_document_of_its_own() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let taxes = json!({"taxes": [{"name": "IVA", "rate_bp": 2500, "included": true}]});
    t.change("branches", &t.branch, taxes).await;
    let (check, payment) = paid_check(&t).await;
    let first = issue(&t, &check).await.is(201);
    assert_eq!(first["total_cents"], 1500);
    assert_eq!(stack.sql("select data::text like '%cebolla%' from event_store.events where type = 'ReceiptIssued'").await, "f");

    t.change("branches", &t.branch, json!({"name": "Renamed"}))
        .await;
    t.change("products", &t.product, json!({"name": "Renamed"}))
        .await;
    let refund = t
        .admin
        .post(
            &format!("/api/billing/payments/{payment}/refunds"),
            json!({"amount_cents": 500, "reason": "frío"}),
        )
        .await
        .id();
    assert_eq!(issue(&t, &check).await.is(200), first);

    let note = t
        .admin
        .post(
            &format!("/api/billing/refunds/{refund}/credit-note"),
            json!({}),
        )
        .await
        .is(201);
    assert_eq!(
        fields(&note, "kind number earlier_number total_cents"),
        json!(["CREDIT_NOTE", 1, 1, 500])
    );
    assert_eq!(each(&note["taxes"], "tax_cents"), json!([100]));

    t.admin
        .post(
            &format!("/api/billing/payments/{payment}/method"),
            json!({"manual_method": "CARD", "reason": "error"}),
        )
        .await
        .is(200);
    assert_eq!(
        fields(&issue(&t, &check).await.is(201), "number earlier_number"),
        json!([2, 1])
    );
    assert_eq!(
        t.admin
            .get(&format!("/api/billing/receipts/{}", text(&first["id"])))
            .await
            .is(200),
        first
    );
}

#[tokio::test]
async fn a_receipt_less_its_credit_note_is_what_was_kept_even_after_a_void() {
    let (_stack, _node, till) = Till::start().await;
    let t = &till.t;
    t.change(
        "branches",
        &t.branch,
        json!({"taxes": [{"name": "Sales", "rate_bp": 825, "included": false}]}),
    )
    .await;
    let party = till.seat().await;
    till.order(&party, &t.dish("Soup", 2000, json!({})).await, 1)
        .await;
    let steak = till
        .order(&party, &t.dish("Steak", 10000, json!({})).await, 1)
        .await;
    let payment = till.pay(&party, 12990, json!({})).await;
    let refund = till
        .refund(&payment, json!({"lines": [{"item_id": steak.id}]}))
        .await
        .unwrap();
    till.void(&steak, 1).await.unwrap();

    let receipt = till
        .run::<IssueReceipt>(&party.check, json!({}))
        .await
        .unwrap();
    let note = till
        .run::<IssueCreditNote>(&refund["id"], json!({}))
        .await
        .unwrap();
    assert_eq!(each(&receipt["lines"], "total_cents"), json!([2000, 10000]));
    for (document, total, tax) in [(receipt, 12990, 990), (note, 10825, 825)] {
        assert_eq!(document["total_cents"], total);
        assert_eq!(each(&document["taxes"], "tax_cents"), json!([tax]));
        assert_eq!(each(&document["payments"], "amount_cents"), json!([total]));
    }
}
