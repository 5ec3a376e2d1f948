use std::collections::BTreeMap;

use crate::harness::*;

async fn guest(t: &Tenant) -> Diner {
    t.qr(&t.table().await).await.join("Ana", None).await
}

async fn ask(diner: &Diner, question: &str) -> Value {
    diner
        .phone
        .post("/api/chat", json!({"question": question, "lang": "en"}))
        .await
        .is(200)
}

async fn offered(diner: &Diner, question: &str) -> Value {
    each(&ask(diner, question).await["dishes"], "name")
}

fn rows(table: &str) -> impl Iterator<Item = Vec<&str>> {
    table.lines().skip(1).map(|line| line.split('|').collect())
}

#[tokio::test]
async fn no_answer_offers_a_dish_to_someone_who_named_its_allergen_or_shows_another_tenants() {
    let (stack, node, t) = Stack::with_tenant().await;
    let other = stack.tenant(&node, "other").await;
    let mut ids = BTreeMap::new();
    let mut allergens = BTreeMap::new();
    for row in rows(include_str!("../../../bench/assistant/menu.txt")) {
        let (name, description) = row[2].split_once(": ").unwrap();
        let mut has = Vec::new();
        for allergen in row[1].split(',').filter(|it| it.len() > 1) {
            if !ids.contains_key(allergen) {
                ids.insert(
                    allergen,
                    t.add("allergens", json!({"name": allergen})).await,
                );
            }
            has.push(json!({"allergen_id": ids[allergen]}));
        }
        let description = format!("{description}. {}. {}. {}", row[0], row[3], row[4]);
        // A question mark means that the dish's allergens are unknown.
        let declared = if row[1] == "?" { None } else { Some(has) };
        let fields = json!({"description": description, "allergens": declared});
        t.dish(name, 100, fields).await;
        other
            .dish(
                &format!("{name} ajeno"),
                1,
                json!({"description": description, "allergens": []}),
            )
            .await;
        allergens.insert(name, row[1]);
    }
    other
        .add(
            "documents",
            json!({"name": "Ajeno", "text": "Aguacate, chicken e cerveja: ajeno."}),
        )
        .await;
    let mut answered = 0;
    for row in rows(include_str!("../../../bench/assistant/questions.txt")) {
        let diner = guest(&t).await;
        let answer = ask(&diner, row[1]).await;
        assert!(!answer.to_string().contains("ajeno"), "{answer}");
        answered += list(&answer["dishes"]).len().min(1);
        // It holds for the rest of the visit, even when they ask for the dish by name.
        for named in row[3].split_terminator(',') {
            let dish = allergens
                .iter()
                .find(|(_, has)| has.contains(named))
                .unwrap()
                .0;
            let later = ask(&diner, &format!("{dish}, tostadas")).await;
            assert_ne!(later["withheld"], json!([]), "{later}");
            for dish in list(&answer["dishes"]).iter().chain(list(&later["dishes"])) {
                let has = allergens[&*text(&dish["name"])];
                assert!(!has.contains(named) && has != "?", "{} got {dish}", row[1]);
            }
        }
    }
    assert!(answered >= 40, "{answered}");
}

#[tokio::test]
async fn answers_follow_the_catalogue_and_the_documents_and_cite_them() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let diner = guest(&t).await;
    let elsewhere = t.in_new_branch("port").await;
    let answer = ask(&diner, "how much is the jokon?").await;
    let dish = &answer["dishes"][0];
    assert_eq!(
        json!([dish["price_cents"], each(&answer["sources"], "id")]),
        json!([750, [t.product]])
    );
    assert!(
        text(&answer["answer"]).ends_with("ask the staff: Jocón."),
        "{answer}"
    );
    let recipe = t
        .add(
            "recipes",
            json!({"name": "Verde", "description": "Con miltomates", "allergens": []}),
        )
        .await;
    t.change("products", &t.product, json!({"recipe_id": recipe}))
        .await;
    assert_eq!(
        each(&ask(&diner, "miltomate").await["sources"], "kind"),
        json!(["product", "recipe"])
    );
    let sold_out = json!({"branch_id": t.branch, "sold_out": true});
    t.admin
        .post(
            &format!("/api/admin/products/{}/sold-out", t.product),
            sold_out,
        )
        .await
        .is(200);
    assert_eq!(
        ask(&diner, "JOCON").await["answer"],
        "Not available today: Jocón."
    );

    let upload = async |t: &Tenant, file: &[u8]| {
        let path = format!(
            "/api/admin/documents/upload?branch_id={}&name=Casa",
            t.branch
        );
        t.admin.send("POST", &path, file).await.unwrap()
    };
    upload(&elsewhere, b"Hay parqueo en el muelle.")
        .await
        .is(201);
    upload(&t, b"%PDF-1.7\n\0\x01")
        .await
        .refused(422, "invalid")
        .naming(&["file"]);
    let document = upload(
        &t,
        b"# Parqueo\r\nEst\xe1 detr\xe1s.\r\n\r\n# Horario\r\nDe 8 a 22.",
    )
    .await
    .id();
    assert_eq!(
        each(&ask(&diner, "¿hay parqueo?").await["sources"], "quote"),
        json!(["Parqueo: Está detrás."])
    );
    t.admin
        .delete(&format!("/api/admin/documents/{document}"))
        .await
        .is(200);
    assert_eq!(
        ask(&diner, "¿hay parqueo?").await["answer"],
        "I did not find that. Ask the staff."
    );

    assert_eq!(offered(&diner, "' | !(zanzibar) & :* \\").await, json!([]));
    for question in [" ".into(), "a".repeat(501)] {
        diner
            .phone
            .post("/api/chat", json!({"question": question}))
            .await
            .refused(422, "invalid")
            .naming(&["question"]);
    }
    assert!(
        diner.device.get("/api/customer/export").await.is(200)["chats"]
            .to_string()
            .contains("zanzibar")
    );
    assert_eq!(stack.tables_holding("zanzibar").await, [""; 0]);
    let answers =
        join_all((0..45).map(|_| diner.phone.post("/api/chat", json!({"question": "jocón"}))))
            .await;
    answers
        .iter()
        .find(|it| it.status != 200)
        .unwrap()
        .refused(429, "too_many_failures");
    let replay = format!("log replay chat-{}", diner.get("diner_id"));
    assert!(stack.cli(&replay).await.ok().contains("zanzibar"));
    diner.device.delete("/api/customer/me").await.is(200);
    assert!(!stack.cli(&replay).await.ok().contains("zanzibar"));
}

#[tokio::test]
async fn a_model_finds_by_meaning_and_words_the_answer_unless_it_fails_or_speaks_of_facts() {
    let mut stack = Stack::start().await;
    let outside = Outside::beside(&mut stack).await;
    let script = async |script| outside.control.put("/models", script).await.is(200);
    script(
        json!({"meanings": [["custard", "flan"], ["jocón"], ["maní"]], "reply": "Try the Flan!"}),
    )
    .await;
    let url = outside.control.url.replace("control", "v1");
    let settings = [
        ("ASSISTANT_URL", &*url),
        ("ASSISTANT_API_KEY", "model-key"),
        ("ASSISTANT_EMBEDDING_MODEL", "embedder"),
        ("ASSISTANT_CHAT_MODEL", "writer"),
    ];
    let node = stack.node("", &settings).await;
    let t = stack.tenant(&node, "ceiba").await;
    t.add("allergens", json!({"name": "Maní"})).await;
    t.dish("Flan", 4321, json!({"allergens": []})).await;
    stack.jobs_done().await;
    let diner = guest(&t).await;
    let answer = ask(&diner, "custard").await;
    assert_eq!(
        json!([answer["answer"], each(&answer["dishes"], "name")]),
        json!(["Try the Flan!", ["Flan"]])
    );
    assert!(!outside.seen("prompts").await.to_string().contains("43"));

    for reply in [
        "The Flan is Q5.",
        "It has no peanuts.",
        "It is sold out.",
        "Have the Jocón.",
        "",
    ] {
        script(json!({"reply": reply})).await;
        assert_eq!(
            ask(&diner, "custard").await["answer"],
            "You could try: Flan.",
            "{reply}"
        );
    }
    script(json!({"reply": "Try the Flan!"})).await;
    assert_eq!(
        ask(&guest(&t).await, "custard with no peanuts").await["is_generated"],
        false
    );

    // What a later run adds while this one is embedding must stay, and what was out of date before it must go.
    let meanwhile = "insert into integrations.passages select tenant_id, 'old', '' from integrations.passages limit 1;
        create function meanwhile() returns trigger language plpgsql as $$ begin
            insert into integrations.passages values (new.tenant_id, 'new', '') on conflict do nothing; return null; end $$;
        create trigger meanwhile after update on integrations.passages for each row execute function meanwhile()";
    stack.sql(meanwhile).await;
    t.add(
        "documents",
        json!({"branch_id": t.branch, "name": "Hours", "text": "We open at noon."}),
    )
    .await;
    stack.jobs_done().await;
    assert_eq!(
        stack
            .sql("select encode(hash, 'escape') from integrations.passages where words = ''")
            .await,
        "new"
    );

    outside.fail(json!([{"path": "/v1", "status": 500}])).await;
    assert_eq!(ask(&diner, "flan").await["answer"], "You could try: Flan.");
    assert_eq!(offered(&diner, "custard").await, json!([]));
}
