//! What a release stored opens in this version, answers as it did, and can be worked on.
//! `tests/samples` has a folder for each release, which `scripts/sample` made with that release's binary.

mod comparison;
mod corrections;
mod restored;

use base64::prelude::{BASE64_STANDARD, Engine};

use self::restored::{Restored, samples};
use crate::harness::*;
use crate::ledger::till::bean_check;

#[tokio::test]
async fn each_sample_answers_as_its_release_did_before_and_after_a_rebuild() {
    for folder in samples() {
        let sample = Restored::from_folder(&folder).await;
        sample.assert_answers_as_recorded("once restored").await;

        sample.rebuild().await;
        sample.assert_answers_as_recorded("once rebuilt").await;
        sample.assert_log_is_intact().await;
        bean_check(&sample.stack, &text(&sample.facts["tenant"])).await;
    }
}

#[tokio::test]
async fn the_erased_stay_erased() {
    for folder in samples() {
        let sample = Restored::from_folder(&folder).await;
        assert_erased(&sample).await;

        sample.rebuild().await;
        assert_erased(&sample).await;
    }
}

async fn assert_erased(sample: &Restored) {
    let erased = &sample.facts["erased"];
    let erasures = sample.stack.cli("erase --list --json").await.json_lines();
    let listed = each(&erasures, "person_id");
    for id in list(&erased["ids"]) {
        assert!(list(&listed).contains(id), "{id} is not in {listed}");
    }

    let anyone = sample.node.anonymous();
    let login = anyone.post("/auth/login", erased["login"].clone()).await;
    login.is(401);

    // Whole answers are searched, since the comparison passes over fields that a later version adds.
    let answers = sample.ask_again().await;
    for word in list(&erased["words"]) {
        let word = text(word).to_lowercase();
        assert_eq!(sample.stack.tables_holding(&word).await, [""; 0]);
        for answer in &answers {
            let shown = answer.now.to_string().to_lowercase();
            assert!(!shown.contains(&word), "{} shows {word}", answer.question);
        }
    }
}

/// | | Cents |
/// |---|---|
/// | 2 Pepián at 6500, less 10%, with its tax included | 11700 |
/// | 3 Ron at 2550, less 10% | 6885 |
/// | 10% of tax on the Ron, 688.5 rounded up | 689 |
/// | A Flan that was voided | 0 |
/// | Paid in cash and by card, without the tip | −9000 |
/// | A refund that is owed again | 1500 |
/// | A refund of 500 that is forgiven | 0 |
const LEFT_TO_PAY: i64 = 11_774;

#[tokio::test]
async fn the_part_paid_table_pays_the_rest_and_closes() {
    for folder in samples() {
        let sample = Restored::from_folder(&folder).await;
        let waiter = sample.caller("waiter").await;
        let check_id = text(&sample.facts["part_paid"]["check_id"]);
        let table_id = text(&sample.facts["part_paid"]["table_id"]);
        let pay = async |cents: i64| {
            let payment =
                json!({"check_id": check_id, "amount_cents": cents, "manual_method": "CASH"});
            waiter.post("/api/waiter/payments/manual", payment).await
        };
        let close = format!("/api/waiter/tables/{table_id}/close");

        waiter.post(&close, json!({})).await.is(409);
        pay(LEFT_TO_PAY + 1).await.refused(409, "overpayment");
        pay(LEFT_TO_PAY).await.is(201);
        waiter.post(&close, json!({})).await.is(200);

        let check = waiter.get(&format!("/api/billing/check/{check_id}")).await;
        let check = check.is(200);
        assert_eq!(check["status"], "PAID");
        assert_eq!(check["total_cents"], 11_700 + 6885 + 689);
        assert_eq!(check["paid_cents"], 9000 + LEFT_TO_PAY);
        assert_eq!(check["remaining_cents"], 0);
        sample.assert_log_is_intact().await;
    }
}

#[tokio::test]
async fn the_imported_form_takes_another_entry() {
    for folder in samples() {
        let sample = Restored::from_folder(&folder).await;
        let collector = sample.caller("collector").await;
        let form_id = text(&sample.facts["form_id"]);
        let form = collector.get(&format!("/forms/{form_id}/tree")).await;
        let form = form.is(200);
        let site_page = text(&form["paginas"][0]["id_pagina"]);
        let crop_page = text(&form["paginas"][1]["id_pagina"]);

        // That farm is only in the dataset's second version, and `rows` in the form's.
        let new_entry = json!({
            "form_id": form_id,
            "index_version_id": form["version_vigente"]["id_index_version"],
            "filled_at_local": chrono::Utc::now().to_rfc3339(),
            "datasets": {text(&sample.facts["dataset_id"]): 2},
            "status": "ready_to_submit",
            "fill_json": {
                site_page: {"farm": "031", "owner": "Noé Sic", "photo": PNG},
                crop_page: {"rows": 12, "stalks": [{"brix": 19.5}, {"brix": 20}]},
            },
        });
        let id = collector.post("/forms/entries", new_entry).await.id();
        sample.stack.projected().await;

        let manager = sample.caller("manager").await;
        let entry = manager.get(&format!("/forms/entries/{id}")).await.is(200);
        let answers = &entry["answers"];
        assert_eq!(answers["owner"], "Noé Sic");
        assert_eq!(answers["region"], "Suchitepéquez");
        assert_eq!(answers["rows"], 12);
        assert_eq!(answers["total_brix"], 39.5);

        let blob = text(&answers["photo"]["blob"]);
        let photo = format!("/forms/entries/{id}/attachments/{blob}");
        let photo = manager.get(&photo).await;
        assert_eq!(BASE64_STANDARD.encode(photo.bytes), PNG);
        sample.assert_log_is_intact().await;
    }
}
