use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::harness::*;

async fn start(kiosk: &Client, name: &str) -> Answer {
    kiosk
        .post("/auth/qr/start-for-user", json!({"nombre_usuario": name}))
        .await
}

/// The code, as a camera reads it from the picture.
fn scan(started: Answer) -> Value {
    let png = BASE64_STANDARD
        .decode(
            text(&started.is(200)["qr"])
                .strip_prefix("data:image/png;base64,")
                .unwrap(),
        )
        .unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(png))
        .read_info()
        .unwrap();
    let side = reader.info().width as usize;
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    let mut picture =
        rqrr::PreparedImage::prepare_from_greyscale(side, side, |x, y| pixels[y * side + x]);
    picture.detect_grids()[0]
        .decode()
        .unwrap()
        .1
        .parse()
        .unwrap()
}

#[tokio::test]
async fn twenty_claims_of_one_code_admit_one_person_who_has_no_email() {
    let (stack, node, t) = Stack::with_tenant().await;
    let new = |name| json!({"nombre_usuario": name, "password": PASSWORD, "first_name": "Juan", "branch_roles": [{"role": "COLLECTOR"}]});
    t.admin
        .post("/api/admin/staff", new("JPérez"))
        .await
        .is(201);
    t.admin
        .post("/api/admin/staff", new("jpérez"))
        .await
        .refused(409, "taken")
        .naming(&["nombre_usuario"]);
    node.anonymous()
        .post(
            "/auth/login",
            json!({"nombre_usuario": "JPÉREZ", "password": PASSWORD}),
        )
        .await
        .is(200);

    let issue = async || {
        t.admin
            .with("idempotency-key", "once")
            .post("/api/admin/api-keys", json!({"name": "Kiosco"}))
            .await
            .is(201)
    };
    let key = issue().await;
    assert_eq!(
        (
            issue().await,
            stack.tables_holding(&text(&key["key"])[3..]).await
        ),
        (key.clone(), vec![])
    );
    let kiosk = node.anonymous().with("x-api-key", text(&key["key"]));
    let other_node = stack.node("api", &[]).await;
    let code = scan(start(&kiosk, "jpérez").await);
    let phones = [node.anonymous(), other_node.anonymous()];
    let status = async |code: &Value| {
        kiosk
            .get(&format!("/auth/qr/status/{}", text(&code["sid"])))
            .await
            .is(200)["status"]
            .take()
    };
    let forged = json!({"sid": code["sid"], "nonce": "another", "sig": code["sig"]});
    phones[0]
        .post("/auth/qr/login", forged)
        .await
        .refused(401, "invalid_qr_code");
    assert_eq!(
        json!([code["v"], status(&code).await]),
        json!([1, "pending"])
    );

    let answers =
        join_all((0..20).map(|n| phones[n % 2].post("/auth/qr/login", code.clone()))).await;
    assert_eq!(
        (statuses(&answers), status(&code).await),
        (vec![(200, 1), (401, 19)], json!("claimed"))
    );
    let login = &answers
        .iter()
        .find(|answer| answer.status == 200)
        .unwrap()
        .body;
    assert_eq!(
        json!([login["user"]["nombre_usuario"], login["user"]["email"]]),
        json!(["JPérez", null])
    );
    phones[0]
        .post(
            "/auth/refresh",
            json!({"refreshToken": login["refreshToken"]}),
        )
        .await
        .is(200);

    let late = scan(start(&kiosk, "jpérez").await);
    stack
        .sql("update auth.qr_logins set expires_at = expires_at - interval '120 seconds'")
        .await;
    phones[0]
        .post("/auth/qr/login", late.clone())
        .await
        .refused(401, "invalid_qr_code");
    assert_eq!(status(&late).await, "expired");
}

#[tokio::test]
async fn a_key_logs_in_no_one_privileged_no_one_of_another_tenant_and_no_one_once_revoked() {
    let (stack, node, t) = Stack::with_tenant().await;
    let stranger = stack.tenant(&node, "other").await;
    let (_, waiter) = t.hire("WAITER").await;
    let key_of = async |t: &Tenant| {
        t.admin
            .post("/api/admin/api-keys", json!({"name": "Kiosco"}))
            .await
            .is(201)
    };
    let key = key_of(&t).await;
    let email = |role: &str| format!("{role}@{}.example", t.slug);
    let [kiosk, theirs] = [&key, &key_of(&stranger).await]
        .map(|key| node.anonymous().with("x-api-key", text(&key["key"])));
    for role in ["MANAGER", "AUDITOR"] {
        t.hire(role).await;
    }
    for role in ["admin", "manager", "auditor"] {
        start(&kiosk, &email(role))
            .await
            .refused(403, "too_privileged");
    }
    start(&theirs, &email("waiter"))
        .await
        .refused(404, "not_found");
    let first = scan(start(&kiosk, &email("waiter")).await);
    let second = scan(start(&kiosk, &email("waiter")).await);
    theirs
        .get(&format!("/auth/qr/status/{}", text(&first["sid"])))
        .await
        .refused(404, "not_found");

    let make = async |role| {
        t.change(
            "staff",
            &waiter,
            json!({"branch_roles": [{"branch_id": t.branch, "role": role}]}),
        )
        .await
    };
    make("MANAGER").await;
    node.anonymous()
        .post("/auth/qr/login", first)
        .await
        .refused(401, "invalid_qr_code");
    make("WAITER").await;
    t.admin
        .delete(&format!("/api/admin/api-keys/{}", text(&key["id"])))
        .await
        .is(200);
    node.anonymous()
        .post("/auth/qr/login", second)
        .await
        .refused(401, "invalid_qr_code");
    for client in [&kiosk, &node.anonymous(), &t.admin] {
        start(client, &email("waiter"))
            .await
            .refused(401, "invalid_api_key");
        client
            .get(&format!("/auth/qr/status/{}", Uuid::nil()))
            .await
            .refused(401, "invalid_api_key");
    }
    assert_eq!(
        each(
            &t.admin.get("/api/admin/api-keys").await.is(200),
            "is_revoked"
        ),
        json!([true])
    );
}

#[tokio::test]
async fn a_manager_gets_a_code_for_a_collector_and_for_nobody_else() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let (manager, manager_id) = t.hire("MANAGER").await;
    let (_, collector) = t.hire("COLLECTOR").await;
    let ask = async |by: &Client, id: &str| {
        by.post(&format!("/api/admin/staff/{id}/login-code"), json!({}))
            .await
    };
    let code: Value =
        serde_json::from_str(&text(&ask(&manager, &collector).await.is(200)["payload"])).unwrap();
    assert_eq!(
        node.anonymous()
            .post("/auth/qr/login", code.clone())
            .await
            .is(200)["user"]["id"],
        collector
    );
    node.anonymous()
        .post("/auth/qr/login", code)
        .await
        .refused(401, "invalid_qr_code");
    ask(&manager, &t.hire("WAITER").await.1)
        .await
        .refused(403, "forbidden");
    ask(&t.admin, &manager_id)
        .await
        .refused(403, "too_privileged");
}
