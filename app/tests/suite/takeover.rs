//! Nobody acts under an equal's name, and a login that someone else could have made says so.

use crate::harness::*;

async fn set_role(by: &Client, t: &Tenant, user: &str, role: &str) {
    let roles = json!({"branch_roles": [{"branch_id": t.branch, "role": role}]});
    by.patch(&format!("/api/admin/staff/{user}"), roles)
        .await
        .is(200);
}

async fn ask_for_code(by: &Client, user: &str) -> Answer {
    by.post(&format!("/api/admin/staff/{user}/login-code"), json!({}))
        .await
}

async fn use_code(client: &Client, code: &Value) -> Answer {
    let scanned = serde_json::from_str(&text(&code["payload"])).unwrap();
    client.post("/auth/qr/login", scanned).await
}

async fn last_event(t: &Tenant, type_name: &str) -> Value {
    let path = format!("/api/audit/events?type={type_name}&newest_first=true&limit=1");
    t.admin.get(&path).await.is(200)["events"][0].take()
}

#[tokio::test]
async fn demoting_an_equal_gives_no_way_into_their_account() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (manager, _) = t.hire("MANAGER").await;
    let colleague = t
        .admin
        .post(
            "/api/admin/staff",
            t.new_staff("m2@ceiba.example", "MANAGER"),
        )
        .await
        .id();
    set_role(&manager, &t, &colleague, "COLLECTOR").await;
    ask_for_code(&manager, &colleague)
        .await
        .refused(403, "equals_account");

    let other_admin = t
        .admin
        .post("/api/admin/staff", t.new_staff("a2@ceiba.example", "ADMIN"))
        .await
        .id();
    let reset = format!("/api/admin/staff/{other_admin}/password");
    let password = json!({"new_password": "otra clave larga 7"});
    t.admin
        .post(&reset, password.clone())
        .await
        .refused(403, "equals_account");
    set_role(&t.admin, &t, &other_admin, "COLLECTOR").await;
    t.admin
        .post(&reset, password)
        .await
        .refused(403, "equals_account");
    ask_for_code(&t.admin, &other_admin)
        .await
        .refused(403, "equals_account");

    stack
        .cli("tenants reset-password --tenant ceiba a2@ceiba.example")
        .await
        .ok();
    assert_eq!(
        last_event(&t, "PasswordReset").await["metadata"]["actor_kind"],
        "operator"
    );
}

#[tokio::test]
async fn gaining_a_role_ends_earlier_sessions_and_codes_on_every_node() {
    let (stack, node, t) = Stack::with_tenant().await;
    let other = stack.node("api", &[]).await;
    let (manager, _) = t.hire("MANAGER").await;
    let (_, collector) = t.hire("COLLECTOR").await;
    let used = ask_for_code(&manager, &collector).await.is(200);
    let unused = ask_for_code(&manager, &collector).await.is(200);
    let login = use_code(&node.anonymous(), &used).await.is(200);
    let session = other.anonymous().bearing(&text(&login["access_token"]));
    session.get("/api/auth/me").await.is(200);

    set_role(&manager, &t, &collector, "MANAGER").await;

    let table = json!({"branch_id": t.branch, "code": "Z"});
    let refused = session.post("/api/admin/tables", table).await;
    assert!(matches!(refused.status, 401 | 403), "{}", refused.body);
    session.at(&node).get("/api/auth/me").await.is(401);
    eventually(async || session.get("/api/auth/me").await.status, 401).await;
    let refresh = json!({"refreshToken": login["refreshToken"]});
    node.anonymous()
        .post("/auth/refresh", refresh)
        .await
        .is(401);
    use_code(&node.anonymous(), &unused).await.is(401);
}

#[tokio::test]
async fn what_is_done_with_a_code_or_a_reset_password_can_be_told_apart() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let (manager, manager_id) = t.hire("MANAGER").await;
    let (own, collector) = t.hire("COLLECTOR").await;
    let form = t.form().await;
    let capture = async |client: &Client| {
        let entry = t.entry_at(&form, "2026-03-01T10:00", json!({"lote": "A"}));
        client.post("/forms/entries", entry).await.is(201);
        last_event(&t, "EntryCaptured").await
    };
    // The two are namesakes, so the audit adds the id.
    let name = format!("Ixchel Batzibal [{collector}]");
    assert_eq!(capture(&own).await["actor_name"], name);

    let code = ask_for_code(&manager, &collector).await.is(200);
    let issued = last_event(&t, "LoginCodeIssued").await;
    assert_eq!(
        issued["data"],
        json!({"code_id": code["sid"], "issued_by": {"user_id": manager_id}})
    );
    let login = use_code(&node.anonymous(), &code).await.is(200);
    let refresh = json!({"refreshToken": login["refreshToken"]});
    let renewed = node
        .anonymous()
        .post("/auth/refresh", refresh)
        .await
        .is(200);
    let captured = capture(&own.bearing(&text(&renewed["accessToken"]))).await;
    assert_eq!(captured["actor_name"], format!("{name} (by login code)"));
    assert!(
        captured["metadata"]["login"]
            .to_string()
            .contains(&manager_id)
    );

    let reset = json!({"new_password": PASSWORD});
    t.admin
        .post(&format!("/api/admin/staff/{collector}/password"), reset)
        .await
        .is(200);
    let after_reset = own.login("collector@ceiba.example").await;
    assert_eq!(
        capture(&after_reset).await["actor_name"],
        format!("{name} (by reset password)")
    );
}

#[tokio::test]
async fn a_reset_password_stays_marked_until_it_is_another() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let (_, id) = t.hire("WAITER").await;
    let reset = json!({"new_password": PASSWORD});
    t.admin
        .post(&format!("/api/admin/staff/{id}/password"), reset)
        .await
        .is(200);

    let waiter = t.admin.login("waiter@ceiba.example").await;
    let same = json!({"current_password": PASSWORD, "new_password": PASSWORD});
    let answer = waiter.post("/api/auth/password", same).await;
    answer.refused(422, "invalid").naming(&["new_password"]);
}
