use super::till::{Till, bean_check, by_day, fields};
use crate::harness::*;

#[tokio::test]
async fn what_arrives_after_the_close_goes_to_the_next_day() {
    let (stack, _node, till) = Till::start().await;
    let party = till.seat().await;
    till.order(&party, &till.t.product, 2).await;
    till.pay(&party, 500, json!({"tip_cents": 50})).await;
    let report = till.close_day("2026-03-02").await;
    assert_eq!(
        fields(&report["totals"], "sales_cents payment_cents tip_cents"),
        json!([1500, 500, 50])
    );
    assert_eq!(each(&report["open_checks"], "owed_cents"), json!([1000]));
    assert_eq!(each(&report["by_waiter"], "user_id"), json!([till.user]));

    till.pay(&party, 1000, json!({})).await;
    assert_eq!(till.close_day("2026-03-02").await, report);
    assert_eq!(
        by_day(&stack, "business_day, payment_cents").await,
        "2026-03-02|500\n2026-03-03|1000"
    );

    let path = format!("/api/admin/days/{}", text(&report["id"]));
    assert_eq!(till.t.admin.get(&path).await.is(200), report);
    let csv = text(&till.t.admin.get(&format!("{path}/export")).await.is(200));
    for row in [
        "1,2026-03-02,day,,sales,15.00,GTQ",
        "1,2026-03-02,waiter,Ixchel Batzibal,tips,0.50,GTQ",
    ] {
        assert!(csv.contains(row), "{csv}");
    }
}

#[tokio::test]
async fn days_that_nobody_closes_end_by_themselves_in_order() {
    let (stack, _node, mut till) = Till::start().await;
    let party = till.seat().await;
    for qty in 1..=2 {
        till.order(&party, &till.t.product, qty).await;
        till.next_day();
        till.next_day();
    }
    stack.projected().await;
    let _reactor = stack.node("reactor", &[]).await;
    let reports = "select number, business_day, closed_by, report -> 'totals' ->> 'sales_cents', report -> 'open_checks' -> 0 ->> 'owed_cents' from analytics.day_reports order by 1";
    stack
        .sql_becomes(reports, "1|2026-03-02||750|750\n2|2026-03-04||1500|2250")
        .await;
}

#[tokio::test]
async fn a_day_that_has_not_begun_cannot_be_closed() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let day = json!({"branch_id": t.branch, "business_day": "2999-01-01"});
    t.admin
        .post("/api/admin/days/close", day)
        .await
        .refused(422, "invalid")
        .naming(&["business_day"]);
}

#[tokio::test]
async fn the_journal_is_checked_against_the_reports_and_is_never_partial() {
    let (stack, mut node, till) = Till::start().await;
    let party = till.seat().await;
    till.order(&party, &till.t.product, 2).await;
    let payment = till.pay(&party, 1500, json!({})).await;
    till.refund(&payment, json!({"amount_cents": 250}))
        .await
        .unwrap();
    till.close_day("2026-03-02").await;
    let journal = bean_check(&stack, "ceiba").await;
    let words: Vec<_> = journal.split_whitespace().collect();
    assert!(
        words
            .join(" ")
            .contains("2026-03-03 balance Assets:Ceiba:Money:Cash 12.50 ~ 0 GTQ"),
        "{journal}"
    );

    let csv = stack
        .cli("ledger export --tenant ceiba --format csv --out -")
        .await
        .ok();
    assert!(
        csv.contains(",REFUND,Income:Ceiba:Refunds,,2.50,0.00,GTQ,"),
        "{csv}"
    );
    assert_eq!(csv.matches("\r\nceiba,2026-03-02,").count(), 6);

    // A cent that the report does not have.
    stack.tamper("update read_models.transactions set postings = replace(postings::text, '250', '251')::json where kind = 'REFUND'").await;
    stack
        .cli("ledger export --tenant ceiba --format beancount --out forged")
        .await
        .ok();
    let checked = run(python()
        .args(["-m", "beancount.scripts.check"])
        .arg(stack.path("forged")))
    .await;
    assert!(checked.err.contains("Balance failed"), "{checked:?}");

    node.kill().await;
    till.order(&party, &till.t.product, 1).await;
    stack
        .cli("ledger export --tenant ceiba --format csv --out late.csv")
        .await
        .fails(1, "behind the log");
    assert!(!stack.path("late.csv").exists());
}

#[tokio::test]
async fn analysts_see_covers_checks_turn_times_and_who_did_what() {
    let (stack, _node, mut till) = Till::start().await;
    for (qty, minutes) in [(2, 30), (4, 60)] {
        let party = till.seat().await;
        till.order(&party, &till.t.product, qty).await;
        till.pay(&party, i64::from(qty) * 750, json!({})).await;
        till.now += chrono::TimeDelta::minutes(minutes);
        till.close(&party).await.unwrap();
    }
    stack.projected().await;

    let service = "select checks, covers, avg_check_cents, avg_cover_cents, avg_turn_seconds from analytics.table_service";
    assert_eq!(stack.sql(service).await, "2|4|2250|1125|2700");
    assert_eq!(
        stack
            .sql("select sum(total_cents), sum(remaining_cents) from analytics.checks")
            .await,
        "4500|0"
    );
    for view in ["ledger", "payments", "order_lines"] {
        let actors = format!(
            "select distinct user_id from analytics.{view} v left join analytics.staff s on s.user_id = v.actor_id"
        );
        assert_eq!(stack.sql(&actors).await, till.user.to_string());
    }
}
