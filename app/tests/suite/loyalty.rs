use crate::harness::*;

#[tokio::test]
async fn a_customer_is_recognized_consents_piece_by_piece_and_can_take_or_erase_their_data() {
    let (stack, node, t) = Stack::with_tenant().await;
    let nuts = t.add("allergens", json!({"name": "Nuez"})).await;
    let flan = t.dish("Flan", 300, json!({"allergens": []})).await;
    let first = t.qr(&t.table().await).await.join("Yatzil", None).await;
    first.add(&t.product, 2).await;
    first.add(&flan, 1).await;
    first.propose().await.is(200);
    let profile = json!({
        "name": "Yatzil Coy",
        "email": "yatzil@example.com",
        "phone": "5555 0101",
        "consents": {"marketing": true},
    });
    first
        .phone
        .post("/api/customer/register", profile)
        .await
        .is(201);

    let mut qr = t.qr(&t.table().await).await;
    qr.phone = first.device.clone();
    let second = qr.join("Yatzil", None).await;
    let me = &first.device;
    let known = second.phone.get("/api/customer/me").await.is(200);
    assert_eq!(
        json!([
            known["name"],
            known["history"]["visit_count"],
            known["history"]["spent_cents"]
        ]),
        json!(["Yatzil Coy", 2, {"GTQ": 1800}])
    );

    let suggestions = format!("/api/customer/suggestions?branch_id={}", t.branch);
    let as_staff = async || t.admin.get("/api/admin/customers").await.is(200)[0].take();
    me.get(&suggestions).await.refused(403, "no_consent");
    stack.projected().await;
    assert_eq!(
        json!([as_staff().await["email"], as_staff().await["history"]]),
        json!(["yatzil@example.com", null])
    );
    me.patch(
        "/api/customer/consents",
        json!({"marketing": false, "analytics": true, "personalization": true}),
    )
    .await
    .is(200);
    assert_eq!(
        each(&me.get(&suggestions).await.is(200), "name"),
        json!(["Jocón", "Flan"])
    );
    assert_eq!(
        json!([
            as_staff().await["email"],
            as_staff().await["history"]["visit_count"]
        ]),
        json!([null, 2])
    );
    second
        .phone
        .patch("/api/diner/preferences", json!({"allergens": [nuts]}))
        .await
        .is(200);
    assert_eq!(
        each(&me.get(&suggestions).await.is(200), "name"),
        json!(["Flan"])
    );

    // Her device's id alone reveals nothing, and does not make anyone her.
    let preferences = format!("/api/diner/device/{}/preferences", first.get("device_id"));
    assert_eq!(
        me.get(&preferences).await.is(200)["allergens"],
        json!([nuts])
    );
    node.anonymous()
        .get(&preferences)
        .await
        .refused(401, "invalid_token");
    let impostor = t
        .qr(&t.table().await)
        .await
        .try_join(json!({"device_id": first.get("device_id")}))
        .await
        .is(201);
    assert_ne!(impostor["device_id"], first.get("device_id"));
    node.anonymous()
        .with("x-table-token", text(&impostor["table_token"]))
        .get(&preferences)
        .await
        .refused(404, "not_found");
    // Nor can a device take the id, and so replace the key, of one of the staff.
    let admin = t.admin.get("/api/auth/me").await.is(200);
    let qr = t.qr(&t.table().await).await;
    let welcome = qr.try_join(json!({"device_id": admin["id"]})).await.is(201);
    assert_ne!(welcome["device_id"], admin["id"]);
    assert_eq!(t.admin.get("/api/auth/me").await.is(200), admin);

    assert_eq!(
        me.get("/api/customer/export").await.is(200)["phone"],
        "5555 0101"
    );
    me.delete("/api/customer/me").await.is(200);
    me.get("/api/customer/me")
        .await
        .refused(401, "invalid_token");
    stack.projected().await;
    let visit = t
        .admin
        .get(&format!("/api/waiter/sessions/{}", first.get("session_id")))
        .await
        .is(200);
    assert_eq!(
        json!([
            visit["diners"][0]["name"],
            visit["rounds"][0]["total_cents"]
        ]),
        json!(["erased", 1800])
    );
    assert_eq!(t.admin.get("/api/admin/customers").await.is(200), json!([]));
    assert_eq!(stack.tables_holding("yatzil").await, [""; 0]);
    assert_eq!(
        stack.cli("erase --list --json").await.json()["person_id"],
        first.get("device_id")
    );
}
