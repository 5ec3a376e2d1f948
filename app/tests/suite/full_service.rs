//! One evening at one table, and exactly what each screen is told.

use crate::harness::*;

fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn three_diners_a_waiter_a_cook_and_a_manager_each_hear_their_part_and_no_more() {
    let (stack, node, t) = Stack::with_tenant().await;
    let [(waiter, waiter_id), (cook, _), (manager, _)] = [
        t.hire("WAITER").await,
        t.hire("KITCHEN").await,
        t.hire("MANAGER").await,
    ];
    let colleague_id = t
        .admin
        .post("/api/admin/staff", t.new_staff("other@x.example", "WAITER"))
        .await
        .id();
    let colleague = t.admin.login("other@x.example").await;
    let [terrace, hall] = [
        t.add("sectors", json!({"name": "Terraza"})).await,
        t.add("sectors", json!({"name": "Salón"})).await,
    ];
    let [table, elsewhere] = [
        t.add("tables", json!({"sector_id": terrace})).await,
        t.add("tables", json!({"sector_id": hall})).await,
    ];
    t.assign(&[(&waiter_id, &terrace), (&colleague_id, &hall)])
        .await;
    let drink = t.dish("Horchata", 200, json!({"station": "Barra"})).await;
    let neighbour = t.qr(&elsewhere).await.join("Rosa", None).await;

    let (mut floor, shown) = Screen::open(&waiter, &t.socket("waiter")).await;
    assert_eq!(
        (
            each(&shown["entity"]["tables"], "code"),
            &shown["entity"]["sessions"]
        ),
        (json!(["TER-01"]), &json!([]))
    );
    let mut other_floor = Screen::open(&colleague, &t.socket("waiter")).await.0;
    let mut kitchen = Screen::open(&cook, &t.socket("kitchen")).await.0;
    let mut office = Screen::open(&manager, &t.socket("admin")).await.0;
    let mut next_table = neighbour.screen().await;

    // They sit down, and agree on a round.
    let qr = t.qr(&table).await;
    let ana = qr.join("Anacaona", None).await;
    let luis = qr.join("Luis", Some(&ana)).await;
    let eva = qr.join("Eva", Some(&ana)).await;
    let mut phones = [ana.screen().await, luis.screen().await, eva.screen().await];
    ana.add(&t.product, 1).await;
    for phone in &mut phones {
        let line = phone.expect("CART_ITEM_ADDED").await["entity"]["items"][0].take();
        assert_eq!(
            json!([
                line["diner_name"],
                line["diner_color"],
                line["unit_price_cents"]
            ]),
            json!(["Anacaona", ana.get("color"), 750])
        );
    }
    luis.add(&t.product, 1).await;
    luis.add(&t.product, 1).await;
    eva.add(&drink, 3).await;
    ana.propose().await.is(200);
    luis.agree().await.is(200);
    let round = text(&eva.agree().await.is(200)["round_id"]);

    // Staff take it through the kitchen, one station at a time.
    let step = async |who: &Client, status| {
        who.post(
            &format!("/api/kitchen/rounds/{round}/status"),
            json!({"status": status}),
        )
        .await
    };
    step(&manager, "SUBMITTED")
        .await
        .refused(409, "wrong_round_status");
    step(&colleague, "CONFIRMED")
        .await
        .refused(403, "outside_your_sectors");
    assert_eq!(
        step(&waiter, "CONFIRMED").await.is(200)["confirmed_by"],
        waiter_id
    );
    let sent = step(&manager, "SUBMITTED").await.is(200);
    assert_eq!(
        each(&sent["tickets"], "station"),
        json!(["barra", "kitchen"])
    );
    let void = format!(
        "/api/waiter/rounds/{round}/items/{}/void",
        text(&sent["items"][2]["id"])
    );
    waiter
        .post(&void, json!({"qty": 1, "reason": "pidió de más"}))
        .await
        .refused(403, "forbidden");
    manager
        .post(&void, json!({"qty": 1}))
        .await
        .refused(422, "invalid")
        .naming(&["reason"]);
    manager
        .post(&void, json!({"qty": 1, "reason": "pidió de más"}))
        .await
        .is(200);
    for (who, status) in [
        (&cook, "IN_PROGRESS"),
        (&cook, "READY"),
        (&waiter, "DELIVERED"),
    ] {
        for ticket in list(&sent["tickets"]) {
            who.post(
                &format!("/api/kitchen/tickets/{}/status", text(&ticket["id"])),
                json!({"status": status}),
            )
            .await
            .is(200);
        }
    }
    let call = luis
        .post("service-calls", json!({"reason": "agua"}))
        .await
        .id();
    assert_eq!(eva.post("service-calls", json!({})).await.id(), call);
    for status in ["ACKED", "CLOSED"] {
        waiter
            .post(
                &format!("/api/waiter/service-calls/{call}/status"),
                json!({"status": status}),
            )
            .await
            .is(200);
    }

    // Each pays their own, and the table is cleared.
    let check = ana.post("check", json!({})).await.is(200)["check_id"].take();
    let split = eva
        .post("check/split", json!({"by": "diner"}))
        .await
        .is(200);
    assert_eq!(split["shares_cents"], json!([750, 1500, 400]));
    for (diner, cents) in list(&split["diner_ids"])
        .iter()
        .zip(list(&split["shares_cents"]))
        .rev()
    {
        let payment = json!({
            "check_id": check,
            "amount_cents": cents,
            "manual_method": "CARD",
            "diner_id": diner,
        });
        waiter
            .post("/api/waiter/payments/manual", payment)
            .await
            .is(201);
        let balances = ana.phone.get("/api/diner/check").await.is(200)["balances"].take();
        assert_eq!(
            list(&balances)
                .iter()
                .find(|it| it["diner_id"] == *diner)
                .unwrap()["remaining_cents"],
            0
        );
    }
    waiter
        .post(&format!("/api/waiter/tables/{table}/close"), json!({}))
        .await
        .is(200);
    ana.phone
        .get("/api/diner/cart")
        .await
        .refused(401, "invalid_token");

    let seating = "TABLE_SESSION_STARTED DINER_JOINED DINER_JOINED DINER_JOINED";
    let cart =
        "CART_ITEM_ADDED CART_ITEM_UPDATED CART_ITEM_ADDED CART_PROPOSED CART_AGREED CART_AGREED";
    let cooking = "ROUND_SUBMITTED ROUND_ITEM_DELETED TICKET_IN_PROGRESS ROUND_IN_KITCHEN TICKET_IN_PROGRESS
                   TICKET_READY TICKET_READY ROUND_READY TICKET_DELIVERED TICKET_DELIVERED ROUND_SERVED";
    let ending = "SERVICE_CALL_CREATED SERVICE_CALL_ACKED SERVICE_CALL_CLOSED CHECK_REQUESTED
                  PAYMENT_APPROVED PAYMENT_APPROVED PAYMENT_APPROVED CHECK_PAID TABLE_CLEARED";
    let all = format!(
        "{seating} CART_ITEM_ADDED {cart} ROUND_PENDING CART_CLEARED ROUND_CONFIRMED {cooking} {ending}"
    );
    assert_eq!(office.hears_until("TABLE_CLEARED").await, words(&all));
    for phone in &mut phones {
        let theirs = format!(
            "{cart} CART_CLEARED ROUND_ITEM_DELETED ROUND_IN_KITCHEN ROUND_READY ROUND_SERVED {ending}"
        );
        assert_eq!(phone.hears_until("TABLE_CLEARED").await, words(&theirs));
        assert_eq!(phone.next().await, Err(4001));
    }
    let mut types = Vec::new();
    let mut states = Vec::new();
    while states.last().is_none_or(|state| state != "FREE") {
        let message = floor.next().await.unwrap();
        match text(&message["type"]) {
            name if name == "TABLE_STATUS_CHANGED" => {
                states.push(text(&message["entity"]["status"]))
            }
            name => types.push(name),
        }
    }
    assert_eq!(
        types.join(" "),
        words(&format!(
            "{seating} ROUND_PENDING ROUND_CONFIRMED {cooking} {ending}"
        ))
    );
    assert_eq!(
        states.join(" "),
        "SEATED ORDER_PENDING IN_KITCHEN READY SEATED CHECK_REQUESTED FREE"
    );
    assert_eq!(kitchen.hears_until("ROUND_SERVED").await, words(cooking));

    // The very next thing that the others hear is their own table's business: they heard none of the above.
    let theirs = t.place(&neighbour.get("session_id"), t.order()).await;
    t.advance(&theirs, "SUBMITTED").await.is(200);
    t.advance(&theirs, "IN_KITCHEN").await.is(200);
    assert_eq!(
        other_floor.hears_until("ROUND_CONFIRMED").await,
        "ROUND_CONFIRMED"
    );
    assert_eq!(
        kitchen.expect("ROUND_SUBMITTED").await["entity"]["id"],
        theirs
    );
    assert_eq!(
        next_table.expect("ROUND_IN_KITCHEN").await["entity"]["id"],
        theirs
    );

    assert_eq!(stack.tables_holding("Anacaona").await, [""; 0]);
    assert!(!node.log().contains("Anacaona") && !node.log().contains(&qr.secret));
    crate::events::assert_messages_fit_the_schema(&stack).await;
    stack.cli("projections check").await.ok();
}
