use crate::harness::*;

const MENU: &str = "Carta 2026\nCategoría;Nombre;Precio;Alérgenos\nCARTA;jocón;8,00;\nPostres;Flan;R$ 4,50;🥛\nPostres;Flan;5;\nPostres;Helado;;\n";

#[tokio::test]
async fn an_import_previews_applies_and_then_updates_without_duplicating() {
    let (stack, _node, t) = Stack::with_tenant().await;
    std::fs::write(stack.path("carta.csv"), MENU).unwrap();
    let alone = run(bitacora("menu import carta.csv --dry-run --json").current_dir(stack.path("")))
        .await
        .json();
    assert_eq!(
        each(&alone["products"], "price_cents"),
        json!([800, 450, 500])
    );
    assert_eq!(
        json!([alone["skipped"], alone["unread_columns"]]),
        json!([[{"row": 6, "reason": "Helado has no price"}], ["Alérgenos"]])
    );
    stack
        .cli("menu import carta.csv")
        .await
        .fails(2, "--branch");
    stack
        .cli("menu import carta.csv --branch nowhere")
        .await
        .fails(1, "there is no branch");

    let counts = |report: Value| json!([report["created"], report["updated"], report["unchanged"]]);
    let head = stack.head().await;
    assert_eq!(
        counts(
            stack
                .cli("menu import carta.csv --branch ceiba --dry-run --json")
                .await
                .json()
        ),
        json!([2, 1, 0])
    );
    assert_eq!(stack.head().await, head);
    assert_eq!(
        counts(
            stack
                .cli("menu import carta.csv --branch ceiba --json")
                .await
                .json()
        ),
        json!([2, 1, 0])
    );

    let path = format!("/api/admin/menu/import?branch_id={}", t.branch);
    let upload = async |query: &str, file: &str| {
        t.admin
            .with("content-type", "text/csv")
            .send("POST", &format!("{path}{query}"), file)
            .await
            .unwrap()
    };
    assert_eq!(
        counts(upload("", &MENU.replace(";5;", ";6;")).await.is(200)),
        json!([0, 1, 2])
    );
    assert_eq!(t.menu("").await, json!(["jocón", "Flan", "Flan"]));

    let head = stack.head().await;
    upload("", "nombre;precio\nAgua;2\nTarta;1.500")
        .await
        .refused(422, "invalid")
        .naming(&["file"]);
    assert_eq!(stack.head().await, head);
    assert_eq!(
        each(
            &upload("&decimal=comma", "nombre;precio\nTarta;1.500")
                .await
                .is(200)["products"],
            "price_cents"
        ),
        json!([150_000])
    );
}

#[tokio::test]
async fn prices_are_in_the_minor_unit_of_the_branchs_currency() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.admin
        .post(
            "/api/admin/branches",
            json!({
                "name": "S",
                "slug": "santiago",
                "timezone": "America/Santiago",
                "currency": "CLP",
            }),
        )
        .await
        .is(201);
    std::fs::write(stack.path("carta.tsv"), "Plato\tPrecio\nCompleto\t$2.500\n").unwrap();
    assert_eq!(
        stack
            .cli("menu import carta.tsv --branch santiago --json")
            .await
            .json()["products"][0]["price_cents"],
        2500
    );
    stack
        .cli("menu import carta.tsv --branch ceiba")
        .await
        .fails(1, "--decimal");
}

#[tokio::test]
async fn guesses_and_omissions_are_named_and_only_active_dishes_go_on_sale() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let file = "Rubro;Nombre;Precio;Costo;Activo;Permitir vender solo
Parrilla;Vacío;14.000;6000;Sí;Sí
;Chivito;950.50;400;No;Sí
;Criolla;0;100;Sí;No";
    std::fs::write(stack.path("carta.csv"), file).unwrap();
    stack
        .cli("menu import carta.csv --branch ceiba")
        .await
        .fails(1, "\"14.000\" is ambiguous");

    let preview = stack
        .cli("menu import carta.csv --dry-run --decimal comma")
        .await;
    for line in [
        "14000.00",
        "Row 3: it has no category, and took \"Parrilla\" from above",
        "Row 3: it is imported as not available",
        "Skipped row 4: Criolla is not sold by itself",
        "Columns that were not read: Costo",
    ] {
        assert!(preview.out.contains(line), "{}", preview.out);
    }

    let path = format!(
        "/api/admin/menu/import?branch_id={}&decimal=comma",
        t.branch
    );
    let uploader = t.admin.with("content-type", "text/csv");
    let report = uploader.send("POST", &path, file).await.unwrap().is(200);
    assert_eq!(
        each(&report["products"], "price_cents"),
        json!([1_400_000, 95_050])
    );
    assert_eq!(each(&report["warnings"], "row"), json!([3, 3]));
    assert_eq!(each(&report["skipped"], "row"), json!([4]));
    assert_eq!(report["unread_columns"], json!(["Costo"]));

    let menu = t
        .admin
        .get(&format!("/api/public/menu/{}", t.slug))
        .await
        .is(200);
    let grill = list(&menu["categories"])
        .iter()
        .find(|it| it["name"] == "Parrilla");
    let dishes = &grill.unwrap()["products"];
    assert_eq!(each(dishes, "name"), json!(["Vacío", "Chivito"]));
    assert_eq!(each(dishes, "is_available"), json!([true, false]));
}
