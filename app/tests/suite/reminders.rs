use chrono::{TimeDelta, Utc};

use crate::harness::*;

#[tokio::test]
async fn each_person_who_has_yet_to_fill_a_form_in_is_reminded_once_by_any_number_of_schedulers() {
    let stack = Stack::start().await;
    let node = stack.node("api,projector", &[]).await;
    let t = stack.tenant(&node, "finca").await;
    t.admin
        .patch(
            "/api/admin/tenant",
            json!({"timezone": "pacific/kiritimati"}),
        )
        .await
        .is(200);
    let day = |offset| (Utc::now() + TimeDelta::hours(14) + TimeDelta::days(offset)).date_naive();
    let prompt = t.hire("COLLECTOR").await;
    let late = t.hire("WAITER").await;
    let absent = t.hire("KITCHEN").await;
    let publish = async |name: &str, notice_hours: u32| {
        let mut new = t.draft();
        let terms = json!({
            "nombre": name,
            "periodicidad": 7,
            "aviso_horas": notice_hours,
            "disponibilidad": {"desde": day(-10)},
            "acceso": {"roles": ["COLLECTOR", "WAITER", "KITCHEN"]},
        });
        new.as_object_mut()
            .unwrap()
            .extend(terms.as_object().unwrap().clone());
        t.admin.post("/forms", new).await.is(201)
    };
    let form = publish("Weekly", 24 * 5).await;
    let _ = publish("Not yet", 1).await;
    // The period began at midnight there, which is ten in the morning of the day before in UTC.
    for ((phone, _), time) in [(&prompt, "10:00"), (&late, "09:59")] {
        phone
            .post(
                "/forms/entries",
                t.entry_at(&form, &format!("{}T{time}Z", day(-4)), json!({"lote": "A"})),
            )
            .await
            .is(201);
    }
    for ((phone, _), status) in [(&prompt, "done"), (&late, "due"), (&absent, "overdue")] {
        let duty = &phone.get("/forms/due").await.is(200)[0];
        assert_eq!(
            json!([duty["status"], duty["period_start"], duty["due_at"]]),
            json!([status, day(-3), format!("{}T10:00:00Z", day(3))])
        );
    }
    assert_eq!(t.admin.get("/forms/due").await.is(200), json!([]));

    let mut expected = [late.1.clone(), absent.1];
    expected.sort();
    let reminded = "select string_agg(data ->> 'user_id', ' ' order by data ->> 'user_id') from event_store.events where type = 'ReminderRecorded'";
    let schedulers = async || {
        join_all([(); 2].map(|()| stack.node("reactor", &[("REMINDER_SECONDS", "1")]))).await
    };
    let mut first = schedulers().await;
    stack.sql_becomes(reminded, expected.join(" ")).await;
    join_all(first.iter_mut().map(Node::kill)).await;

    // A newcomer's reminder shows that the new schedulers have been over the list.
    let _second = schedulers().await;
    let newcomer = t
        .admin
        .post(
            "/api/admin/staff",
            t.new_staff("new@finca.example", "WAITER"),
        )
        .await
        .id();
    stack
        .sql_becomes(reminded, format!("{} {newcomer}", expected.join(" ")))
        .await;
    stack.projected().await;
    assert_eq!(
        each(&late.0.get("/forms/due").await.is(200), "is_reminded"),
        json!([true, false])
    );
}

#[tokio::test]
async fn a_push_token_is_sealed_and_follows_its_device_to_the_next_user() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let first = t.hire("COLLECTOR").await;
    let second = t.hire("WAITER").await;
    for (phone, _) in [&first, &second] {
        phone
            .with("x-device-id", "tableta")
            .put(
                "/forms/devices/push-token",
                json!({"push_token": "fcm-abc", "platform": "android"}),
            )
            .await
            .is(200);
    }
    let devices = t.admin.get("/forms/devices").await.is(200);
    assert_eq!(
        json!([each(&devices, "user_id"), each(&devices, "has_push_token")]),
        json!([[second.1, first.1], [true, false]])
    );
    assert_eq!(stack.tables_holding("fcm-abc").await, [""; 0]);
}
