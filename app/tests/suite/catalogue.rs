use crate::harness::*;

#[tokio::test]
async fn the_menu_filters_by_allergen_diet_and_cooking_method() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let latex = t.add("allergens", json!({"name": "Látex"})).await;
    let kiwi = t
        .add(
            "allergens",
            json!({
                "name": "Kiwi",
                "cross_reactions": [{"allergen_id": latex, "severity": "MEDIUM"}],
            }),
        )
        .await;
    let fried = t
        .add("terms", json!({"kind": "COOKING_METHOD", "name": "Frito"}))
        .await;
    let has = |id: &str, presence| json!([{"allergen_id": id, "presence": presence}]);
    t.dish(
        "Contains",
        1,
        json!({"allergens": [{"allergen_id": latex}], "diets": ["vegan", "celiac_safe"]}),
    )
    .await;
    t.dish(
        "May",
        1,
        json!({
            "allergens": has(&latex, "MAY_CONTAIN"),
            "diets": ["vegan", "celiac_safe", "gluten_free"],
        }),
    )
    .await;
    t.dish(
        "Traces",
        1,
        json!({"allergens": has(&latex, "TRACES"), "term_ids": [fried]}),
    )
    .await;
    t.dish("Cross", 1, json!({"allergens": has(&kiwi, "CONTAINS")}))
        .await;
    let recipe = t
        .add("recipes", json!({"name": "Clean", "allergens": []}))
        .await;
    let prices = json!([{"branch_id": t.branch, "price_cents": 1}]);
    t.add(
        &format!("recipes/{recipe}/products"),
        json!({"category_id": t.category, "branch_prices": prices}),
    )
    .await;

    // Nobody has declared Jocón's allergens.
    for (query, names) in [
        (format!("allergens={latex}"), json!(["Clean"])),
        (
            "allergens=látex&strictness=moderate".into(),
            json!(["Jocón", "Traces", "Cross", "Clean"]),
        ),
        (
            "allergens=látex&strictness=lenient".into(),
            json!(["Jocón", "May", "Traces", "Cross", "Clean"]),
        ),
        ("diets=vegan".into(), json!(["Contains", "May"])),
        ("diets=vegan,celiac-safe".into(), json!(["May"])),
        ("require_cooking=frito".into(), json!(["Traces"])),
        (
            format!("exclude_cooking={fried}&allergens=kiwi&strictness=moderate"),
            json!(["Jocón", "Contains", "May", "Clean"]),
        ),
    ] {
        assert_eq!(t.menu(&query).await, names, "{query}");
    }
    t.admin
        .get("/api/public/menu/ceiba?allergens=latx")
        .await
        .refused(422, "invalid")
        .naming(&["allergens"]);
    t.change(
        "recipes",
        &recipe,
        json!({"allergens": has(&latex, "TRACES")}),
    )
    .await;
    assert_eq!(t.menu("allergens=látex").await, json!([]));
    let products =
        t.admin.get("/api/public/menu/ceiba").await.is(200)["categories"][0]["products"].take();
    assert_eq!(
        json!([
            products[0]["allergens_unknown"],
            products[1]["allergens"][0]["risk"]
        ]),
        json!([true, "HIGH"])
    );
}

#[tokio::test]
async fn what_a_branch_does_not_offer_is_neither_shown_as_available_nor_sold() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let manager = t.hire("MANAGER").await.0;
    let session = t.party().await;
    let order = async |line: Value| {
        t.admin
            .post(
                &format!("/api/waiter/sessions/{session}/rounds"),
                json!({"items": [line]}),
            )
            .await
    };
    let wines = t
        .add(
            "subcategories",
            json!({"category_id": t.category, "name": "Vinos"}),
        )
        .await;
    let wine = t
        .dish(
            "Tinto",
            500,
            json!({
                "subcategory_id": wines,
                "station": "barra",
                "translations": {"en": {"name": "Red"}},
            }),
        )
        .await;
    let items = json!([{"product_id": t.product, "qty": 2}, {"product_id": wine, "qty": 1}]);
    let promotion = manager
        .post(
            "/api/admin/promotions",
            json!({"name": "Combo", "price_cents": 1600, "branch_ids": [t.branch], "items": items}),
        )
        .await
        .id();
    let combo = json!({"promotion_id": promotion, "qty": 2});
    let dish = json!({"product_id": t.product, "qty": 1});
    assert_eq!(t.menu("lang=en").await, json!(["Jocón", "Red", "Combo"]));
    let placed = order(combo.clone()).await.is(201);
    assert_eq!(placed["total_cents"], 3200);
    assert_eq!(
        each(
            &t.advance(&text(&placed["round_id"]), "SUBMITTED")
                .await
                .is(200)["tickets"],
            "station"
        ),
        json!(["barra", "kitchen"])
    );

    let cached = t.admin.with(
        "if-none-match",
        t.admin.get("/api/public/menu/ceiba").await.header("etag"),
    );
    cached.get("/api/public/menu/ceiba").await.is(304);
    for sold_out in [true, false] {
        manager
            .post(
                &format!("/api/admin/products/{}/sold-out", t.product),
                json!({"branch_id": t.branch, "sold_out": sold_out}),
            )
            .await
            .is(200);
        assert_eq!(
            cached.get("/api/public/menu/ceiba").await.status,
            if sold_out { 200 } else { 304 }
        );
        for line in [&dish, &combo] {
            assert_eq!(
                order(line.clone()).await.status,
                if sold_out { 409 } else { 201 }
            );
        }
    }
    t.change("promotions", &promotion, json!({"ends_on": "2020-01-01"}))
        .await;
    order(combo).await.refused(409, "product_unavailable");
    t.change(
        "subcategories",
        &wines,
        json!({"excluded_branch_ids": [t.branch]}),
    )
    .await;
    assert_eq!(t.menu("").await, json!(["Jocón"]));
    order(json!({"product_id": wine, "qty": 1}))
        .await
        .refused(409, "product_unavailable");
    t.change(
        "categories",
        &t.category,
        json!({"excluded_branch_ids": [t.branch]}),
    )
    .await;
    order(dish).await.refused(409, "product_unavailable");
    let private = json!({"image": "http://169.254.169.254/a.png"});
    t.admin
        .patch(&format!("/api/admin/products/{wine}"), private)
        .await
        .refused(422, "invalid")
        .naming(&["image"]);
    t.admin
        .patch(
            &format!("/api/admin/branches/{}", t.branch),
            json!({"currency": "USD"}),
        )
        .await
        .refused(422, "invalid")
        .naming(&["currency"]);
}

#[tokio::test]
async fn a_deletion_cascades_as_previewed_and_a_restore_brings_back_only_what_went_with_it() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let wines = t
        .add(
            "subcategories",
            json!({"category_id": t.category, "name": "Vinos"}),
        )
        .await;
    let wine = t.dish("Tinto", 500, json!({"subcategory_id": wines})).await;
    let gone = t.dish("Viejo", 1, json!({})).await;
    t.admin
        .delete(&format!("/api/admin/products/{gone}"))
        .await
        .is(200);
    let mut office = Screen::open(&t.admin, &t.socket("admin")).await.0;
    let category = format!("/api/admin/categories/{}", t.category);

    let head = stack.head().await;
    let preview = t
        .admin
        .get(&format!("{category}/delete-preview"))
        .await
        .is(200);
    assert_eq!(
        (each(&preview["affected"], "name"), stack.head().await),
        (json!(["Carta", "Jocón", "Tinto", "Vinos"]), head)
    );
    assert_eq!(t.admin.delete(&category).await.is(200), preview);
    assert_eq!(
        office.hears_until("CASCADE_DELETE").await,
        "ENTITY_DELETED CASCADE_DELETE"
    );
    assert_eq!(t.menu("").await, json!([]));
    assert_eq!(
        list(
            &t.admin
                .get("/api/admin/products?deleted=true")
                .await
                .is(200)
        )
        .len(),
        3
    );
    t.admin
        .post(&format!("/api/admin/products/{wine}/restore"), json!({}))
        .await
        .refused(409, "parent_deleted");

    // Its name is free meanwhile, and must be free again for it to come back.
    let namesake = t.add("categories", json!({"name": "CARTA"})).await;
    t.admin
        .post(&format!("{category}/restore"), json!({}))
        .await
        .refused(409, "taken");
    t.change("categories", &namesake, json!({"name": "Otra"}))
        .await;
    t.admin
        .post(&format!("{category}/restore"), json!({}))
        .await
        .is(200);
    assert_eq!(t.menu("").await, json!(["Jocón", "Tinto"]));

    // A branch takes its floor and its own categories, but not one that another branch sells from.
    let port = t.in_new_branch("port").await;
    t.change(
        "products",
        &wine,
        json!({"branch_prices": [{"branch_id": port.branch, "price_cents": 1}]}),
    )
    .await;
    t.add(
        "tables",
        json!({"sector_id": t.add("sectors", json!({"name": "Patio"})).await}),
    )
    .await;
    let branch = format!("/api/admin/branches/{}", t.branch);
    assert_eq!(
        each(&t.admin.delete(&branch).await.is(200)["affected"], "name"),
        json!(["ceiba", "Otra", "Patio", "PAT-01"])
    );
    t.admin
        .get("/api/public/menu/ceiba")
        .await
        .refused(404, "not_found");
    t.admin
        .post(&format!("{branch}/restore"), json!({}))
        .await
        .is(200);
    assert_eq!(
        list(&t.admin.get(&branch).await.is(200)["sector_ids"]).len(),
        1
    );

    let (waiter, id) = t.hire("WAITER").await;
    t.admin
        .delete(&format!("/api/admin/staff/{id}"))
        .await
        .is(200);
    waiter
        .get("/api/auth/me")
        .await
        .refused(401, "invalid_token");
    assert_eq!(
        each(
            &t.admin.get("/api/admin/staff?deleted=true").await.is(200),
            "id"
        ),
        json!([id])
    );
    t.admin
        .post(&format!("/api/admin/staff/{id}/restore"), json!({}))
        .await
        .is(200);
    t.admin.login("waiter@ceiba.example").await;
    stack.cli("projections check").await.ok();
}

#[test]
fn the_page_of_roles_is_the_table_in_the_code() {
    assert!(
        include_str!("../../../docs/roles.md").contains(&domain::identity::Permission::markdown()),
        "paste in what `bitacora roles` prints"
    );
}
