use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::harness::*;

const NOON: &str = "2026-03-14T12:00-06";

#[tokio::test]
async fn an_entry_is_rejected_corrected_and_approved_with_its_history_kept() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let (phone, _) = t.hire("COLLECTOR").await;
    let (manager, manager_id) = t.hire("MANAGER").await;
    let personal = field("edad", "number", json!({"personal": true}));
    let form = t
        .publish(json!([
            field("lote", "string", json!({})),
            personal,
            field("firma", "firm", json!({}))
        ]))
        .await;
    let (mut office, _) = Screen::open(&manager, "/ws/forms").await;
    let sent = t.entry(
        &form,
        json!({"lote": "A", "edad": 40, "firma": format!("data:image/png;base64,{PNG}")}),
    );
    let entry = format!(
        "/forms/entries/{}",
        phone.post("/forms/entries", sent.clone()).await.id()
    );
    assert_eq!(
        office.expect("ENTRY_CAPTURED").await["entity"]["answers"]["edad"],
        40
    );

    let review = async |body| manager.post(&format!("{entry}/review"), body).await;
    review(json!({"decision": "rejected"}))
        .await
        .refused(422, "invalid")
        .naming(&["comment"]);
    review(json!({"decision": "rejected", "comment": "¿Qué lote?"}))
        .await
        .is(200);
    assert_eq!(
        office.expect("ENTRY_REVIEWED").await["entity"]["review"],
        "rejected"
    );
    assert_eq!(
        each(
            &phone.get("/forms/entries?review=rejected").await.is(200)["entries"],
            "review_comment"
        ),
        json!(["¿Qué lote?"])
    );

    manager
        .patch(&entry, json!({"answers": {"lote": null}}))
        .await
        .refused(422, "invalid");
    manager
        .patch(
            &entry,
            json!({"answers": {"lote": "B"}, "comment": "Por teléfono"}),
        )
        .await
        .is(200);
    assert_eq!(
        office.expect("ENTRY_REVISED").await["entity"]["review"],
        "unreviewed"
    );
    review(json!({"decision": "approved", "revision": 1}))
        .await
        .refused(409, "entry_changed");
    review(json!({"decision": "approved", "revision": 2}))
        .await
        .is(200);
    assert_eq!(
        phone.post("/forms/entries", sent).await.is(200)["revision"],
        2
    );

    let history = phone.get(&format!("{entry}/history")).await.is(200);
    assert_eq!(
        json!([
            each(&history[0]["reviews"], "decision"),
            each(&history[1]["reviews"], "decision")
        ]),
        json!([["rejected"], ["approved"]])
    );
    let second = json!([
        history[1]["corrected_by"],
        history[1]["comment"],
        history[1]["changes"],
        history[1]["answers"]["edad"]
    ]);
    assert_eq!(
        second,
        json!([manager_id, "Por teléfono", [{"path": "lote", "before": "A", "after": "B"}], 40])
    );
}

#[tokio::test]
async fn entries_are_filtered_and_paged_and_a_collector_sees_only_their_own() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let (phone, _) = t.hire("COLLECTOR").await;
    for day in 1..=5 {
        t.capture(
            &form,
            &format!("2026-03-0{day}T23:30-06"),
            json!({"lote": "A"}),
        )
        .await;
    }
    t.capture(&t.form().await, "2026-03-03T10:00-06", json!({"lote": "A"}))
        .await;
    let own = phone
        .post("/forms/entries", t.entry(&form, json!({"lote": "A"})))
        .await
        .id();
    let query = format!(
        "/forms/entries?form_id={}&from=2026-03-02&to=2026-03-05&limit=3",
        text(&form["id_formulario"])
    );
    let first = t.admin.get(&query).await.is(200);
    let second = t
        .admin
        .get(&format!("{query}&after={}", text(&first["next"])))
        .await
        .is(200);
    let pages = json!([
        each(&first["entries"], "filled_on"),
        each(&second["entries"], "filled_on"),
        second["next"]
    ]);
    assert_eq!(
        pages,
        json!([
            ["2026-03-05", "2026-03-04", "2026-03-03"],
            ["2026-03-02"],
            null
        ])
    );
    assert_eq!(
        each(&phone.get("/forms/entries").await.is(200)["entries"], "id"),
        json!([own])
    );
    phone
        .get(&format!(
            "/forms/entries?author_id={}",
            text(&first["entries"][0]["author_id"])
        ))
        .await
        .refused(403, "not_the_author");
    t.admin
        .get("/forms/entries?limit=1001")
        .await
        .refused(422, "invalid")
        .naming(&["limit"]);
}

#[tokio::test]
async fn attachments_and_personal_answers_are_sealed_and_erased_with_their_entry() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (colleague, _) = t.hire("COLLECTOR").await;
    let image = BASE64_STANDARD.decode(PNG).unwrap();
    let form = t
        .publish(json!([
            field("lote", "string", json!({})),
            field("nombre", "string", json!({"personal": true})),
            field("foto", "photo", json!({}))
        ]))
        .await;
    for wrong in [
        BASE64_STANDARD.encode(&image[..40]),
        BASE64_STANDARD.encode("<svg/>"),
        "not base64!".into(),
    ] {
        t.admin
            .post(
                "/forms/entries",
                t.entry(&form, json!({"lote": "A", "foto": wrong})),
            )
            .await
            .refused(422, "invalid");
    }
    let answers = json!({"lote": "A", "nombre": "Yatzil Coy", "foto": PNG});
    let sent = t.entry(&form, answers.clone());
    let other = t.capture(&form, NOON, answers).await;
    let id = t.admin.post("/forms/entries", sent.clone()).await.id();
    let entry = format!("/forms/entries/{id}");
    let read = async |entry: &str| t.admin.get(entry).await.is(200)["answers"].take();
    let blob = text(&read(&entry).await["foto"]["blob"]);
    let photo = t.admin.get(&format!("{entry}/attachments/{blob}")).await;
    assert_eq!(
        (&photo.bytes, photo.header("content-type")),
        (&image, "image/png")
    );
    colleague
        .get(&format!("{entry}/attachments/{blob}"))
        .await
        .refused(403, "not_the_author");
    t.admin
        .get(&format!("{other}/attachments/{blob}"))
        .await
        .refused(404, "not_found");
    for secret in ["Yatzil", "IHDR", &PNG[..20]] {
        assert_eq!(stack.tables_holding(secret).await, [""; 0]);
    }

    stack
        .cli(&format!("erase --tenant {} entry-{id}", t.slug))
        .await
        .ok();
    let resent = t.admin.post("/forms/entries", sent).await.is(200);
    assert_eq!(resent["is_erased"], true);
    let erased = read(&entry).await;
    let kept = read(&other).await;
    assert_eq!(
        json!([erased["lote"], erased["nombre"], kept["nombre"]]),
        json!(["A", "erased", "Yatzil Coy"])
    );
    t.admin
        .get(&format!("{entry}/attachments/{blob}"))
        .await
        .refused(404, "not_found");
    t.admin
        .patch(&entry, json!({"answers": {"lote": "B"}}))
        .await
        .refused(409, "entry_erased");
    assert_eq!(
        stack
            .sql("select count(*) from event_store.claims where key like 'twin:%'")
            .await,
        "0"
    );
    let bundle = stack.path("log.gz");
    stack
        .cli(&format!(
            "log export --tenant {} --out {}",
            t.slug,
            bundle.display()
        ))
        .await
        .ok();
    stack
        .cli(&format!("log verify --bundle {}", bundle.display()))
        .await
        .ok();
}

#[tokio::test]
async fn an_entry_that_takes_a_persons_id_can_neither_replace_nor_erase_their_key() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let (phone, id) = t.hire("COLLECTOR").await;
    let with_their_id = |form: &Value| {
        let mut entry = t.entry(form, json!({"lote": "A"}));
        entry["id"] = json!(id);
        entry
    };
    let sealed = t
        .publish(json!([field("lote", "string", json!({"personal": true}))]))
        .await;
    phone
        .post("/forms/entries", with_their_id(&sealed))
        .await
        .refused(409, "taken");
    phone
        .post("/forms/entries", with_their_id(&t.form().await))
        .await
        .is(201);
    t.admin
        .post(&format!("/forms/entries/{id}/erase"), json!({}))
        .await
        .is(200);
    assert_eq!(
        phone.get("/api/auth/me").await.is(200)["nombre"],
        "Ixchel Batzibal"
    );
}
