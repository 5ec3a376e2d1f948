use crate::harness::*;

async fn names(client: &Client) -> Value {
    let tree = client.get("/forms/tree").await.is(200);
    list(&tree)
        .iter()
        .flat_map(|category| list(&category["formularios"]))
        .map(|form| form["nombre"].clone())
        .collect()
}

#[tokio::test]
async fn a_form_goes_from_a_draft_through_versions_to_retirement() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let (collector, _) = t.hire("COLLECTOR").await;
    let unfinished = draft(json!([field(
        "lote",
        "calc",
        json!({"expression": "${brix} +"})
    )]));
    let form = json!({"id_formulario": t.admin.post("/forms/drafts", unfinished).await.id()});
    assert_eq!(names(&collector).await, json!([]));
    t.admin
        .post(&path(&form, "/publish"), json!({}))
        .await
        .refused(422, "invalid")
        .naming(&["paginas[0].campos[0].config.expression"]);
    t.admin.put(&path(&form, "/draft"), t.draft()).await.is(200);
    assert_eq!(
        t.admin.get(&path(&form, "/draft")).await.is(200)["paginas"][0]["campos"][1]["nombre_interno"],
        "brix"
    );
    let first = t
        .admin
        .post(&path(&form, "/publish"), json!({}))
        .await
        .is(201);
    t.admin
        .get(&path(&form, "/draft"))
        .await
        .refused(404, "not_found");

    let fields = json!([
        group(
            "cañas",
            json!([field("peso", "number", json!({"constraint": ". > 0"}))])
        ),
        field("lote", "string", json!({})),
        field(
            "brix",
            "number",
            json!({"min": 0, "max": 25, "unit": "°Bx"})
        )
    ]);
    let second = t.republish(&form, fields).await;
    let changes = t.admin.get(&path(&form, "/diff")).await.is(200);
    assert_eq!(
        each(&changes, "path"),
        json!([
            "campos.brix.config.max",
            "campos.cañas",
            "campos.peso",
            "campos.variedad"
        ])
    );
    assert_eq!(
        json!([
            changes[0]["before"],
            changes[0]["after"],
            changes[3]["after"]
        ]),
        json!([30, 25, null])
    );
    let old = collector
        .get(&path(
            &form,
            &format!(
                "/versions/{}",
                text(&first["version_vigente"]["id_index_version"])
            ),
        ))
        .await;
    assert_eq!(old.is(200)["paginas"], first["paginas"]);

    let page = &second["paginas"][0];
    let groups = collector.get("/groups").await.is(200);
    assert_eq!(
        each(&page["campos"], "tipo"),
        json!(["group", "texto", "numerico"])
    );
    assert_eq!(
        collector
            .get(&format!(
                "/groups/{}",
                text(&page["campos"][0]["config"]["id_group"])
            ))
            .await
            .is(200),
        groups[0]
    );
    let child = &groups[0]["campos"][0];
    let parsed =
        json!({"op": "call", "name": ">", "args": [{"op": "own"}, {"op": "number", "value": 0.0}]});
    assert_eq!(
        json!([
            child["nombre_interno"],
            child["pagina"]["id_pagina"],
            child["logica"]["constraint"]
        ]),
        json!(["peso", page["id_pagina"], parsed])
    );

    t.add(
        "form-categories",
        json!({"name": "caña", "description": "Antes del corte"}),
    )
    .await;
    assert_eq!(
        collector.get("/forms/tree").await.is(200)[0]["descripcion"],
        "Antes del corte"
    );
    t.admin
        .post(&path(&form, "/retire"), json!({}))
        .await
        .is(200);
    assert_eq!(
        json!([
            names(&collector).await,
            collector.get("/groups").await.is(200)
        ]),
        json!([[], []])
    );
    assert_eq!(t.admin.get("/forms").await.is(200)[0]["is_retired"], true);
    t.admin
        .post(&path(&form, "/restore"), json!({}))
        .await
        .is(200);
    assert_eq!(names(&collector).await, json!(["Muestreo"]));
}

#[tokio::test]
async fn a_form_with_its_groups_and_datasets_is_served_only_to_those_it_is_granted_to() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let (collector, collector_id) = t.hire("COLLECTOR").await;
    let (waiter, waiter_id) = t.hire("WAITER").await;
    let team = t
        .add(
            "teams",
            json!({"name": "Cuadrilla", "member_ids": [waiter_id]}),
        )
        .await;
    let mut forms = Vec::new();
    for (name, access) in [
        ("a user", json!({"user_ids": [collector_id]})),
        ("b role", json!({"roles": ["COLLECTOR"]})),
        ("c team", json!({"team_ids": [team]})),
        ("d public", json!({"public": true})),
        ("e nobody", json!({})),
    ] {
        t.upload(&name[..1], "clave,nombre\n1,Uno").await.is(201);
        let mut new = draft(json!([group(
            name,
            json!([field(
                "finca",
                "dataset",
                json!({"dataset": {"nombre": &name[..1]}})
            )])
        )]));
        new["nombre"] = json!(name);
        new["acceso"] = access;
        forms.push(t.admin.post("/forms", new).await.is(201));
    }
    assert_eq!(
        names(&collector).await,
        json!(["a user", "b role", "d public"])
    );
    assert_eq!(
        each(&waiter.get("/groups").await.is(200), "nombre"),
        json!(["c team", "d public"])
    );
    assert_eq!(
        each(&waiter.get("/forms/datasets").await.is(200), "nombre"),
        json!(["c", "d"])
    );
    let public = node
        .anonymous()
        .get(&format!("/api/public/forms/{}", t.slug))
        .await
        .is(200);
    assert_eq!(
        json!(["formularios", "grupos", "datasets"].map(|key| each(&public[key], "nombre"))),
        json!([["d public"], ["d public"], ["d"]])
    );
    for form in [&forms[0], &forms[1], &forms[4]] {
        waiter
            .post("/forms/entries", t.entry(form, json!({})))
            .await
            .refused(403, "form_not_granted");
        waiter
            .get(&path(form, "/tree"))
            .await
            .refused(403, "form_not_granted");
        waiter
            .get(&path(form, "/datasets"))
            .await
            .refused(403, "form_not_granted");
        waiter
            .get(&format!(
                "/groups/{}",
                text(&form["paginas"][0]["campos"][0]["config"]["id_group"])
            ))
            .await
            .refused(404, "not_found");
    }

    // Whoever once had a form may still send what they filled in, however they lost it.
    t.change("teams", &team, json!({"member_ids": []})).await;
    t.admin
        .patch(&path(&forms[0], ""), json!({"acceso": {}}))
        .await
        .is(200);
    t.change(
        "staff",
        &collector_id,
        json!({"branch_roles": [{"branch_id": t.branch, "role": "KITCHEN"}]}),
    )
    .await;
    let collector = collector.login("collector@ceiba.example").await;
    for (client, form) in [
        (&collector, &forms[0]),
        (&collector, &forms[1]),
        (&waiter, &forms[2]),
    ] {
        let id = client
            .post("/forms/entries", t.entry(form, json!({})))
            .await
            .id();
        assert_eq!(
            client.get(&format!("/forms/entries/{id}")).await.is(200)["flags"],
            json!(["access_withdrawn"])
        );
        assert_eq!(names(client).await, json!(["d public"]));
    }
    let never_theirs = t
        .republish(&forms[0], json!([field("nota", "string", json!({}))]))
        .await;
    collector
        .post("/forms/entries", t.entry(&never_theirs, json!({})))
        .await
        .refused(403, "form_not_granted");
}

#[tokio::test]
async fn a_dataset_is_served_whole_searched_and_cascaded() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.admin
        .get("/forms/datasets?notFoundWhenEmpty=true")
        .await
        .refused(404, "not_found");
    assert_eq!(t.admin.get("/forms/datasets").await.is(200), json!([]));
    let rest: String = (10..5010)
        .map(|n| format!("{n};Finca {n};norte\r\n"))
        .collect();
    let file = [
        b"Fincas 2026;;\r\nclave;nombre;zona\r\n007;Ca\xf1a;sur\r\n7;R\xedo;norte\r\n",
        rest.as_bytes(),
    ]
    .concat();
    std::fs::write(stack.path("fincas.csv"), &file).unwrap();
    let dataset = stack
        .cli(&format!(
            "datasets import {} --tenant {} --json",
            stack.path("fincas.csv").display(),
            t.slug
        ))
        .await
        .json();
    let mut uploaded = t.upload("Fincas", file).await.is(200);
    assert_eq!(
        uploaded
            .as_object_mut()
            .unwrap()
            .remove("warnings")
            .unwrap(),
        json!(["row 1: it is above the headings, and was left out"])
    );
    assert_eq!(uploaded, dataset);
    t.upload("fincas", "clave,nombre\n1,Uno")
        .await
        .refused(422, "invalid")
        .naming(&["file"]);

    let source = |key| {
        json!({
            "dataset": {"fuente_id": dataset["fuente_id"], "key_column": key, "label_column": "nombre"},
            "choice_filter": "zona = ${zona}",
        })
    };
    let fields = |key| {
        json!([
            field("zona", "list", json!({"items": ["sur", "norte"]})),
            field("lote", "dataset", source(key))
        ])
    };
    t.admin
        .post("/forms", draft(fields("id")))
        .await
        .refused(422, "invalid")
        .naming(&["paginas[0].campos[1].config.dataset.key_column"]);
    let form = t.publish(fields("clave")).await;
    let served = &t
        .admin
        .get(&path(&form, "/datasets?notFoundWhenEmpty=true"))
        .await
        .is(200)[0];
    assert_eq!(
        json!([
            served["total_items"],
            list(&served["rows"]).len(),
            served["version"]
        ]),
        json!([5002, 5002, 1])
    );
    let found = t.admin.get("/forms/datasets?q=CANA").await.is(200);
    assert_eq!(
        found[0]["rows"],
        json!([{"key": "007", "label": "Caña", "extras": {"zona": "sur"}}])
    );

    t.capture(
        &form,
        "2026-03-14T10:00",
        json!({"zona": "sur", "lote": "007"}),
    )
    .await;
    for (key, cause) in [
        ("7", "the other answers allow, and 7 is not"),
        ("07", "the keys of the dataset fincas, and 07 is not"),
    ] {
        let answer = t
            .admin
            .post(
                "/forms/entries",
                t.entry(&form, json!({"zona": "sur", "lote": key})),
            )
            .await;
        assert!(
            text(&answer.refused(422, "invalid").body["detail"]).ends_with(cause),
            "{}",
            answer.body
        );
    }
}

#[tokio::test]
async fn an_xlsform_is_published_from_the_command_line_and_by_upload() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let script = "import openpyxl, sys
book = openpyxl.Workbook()
book.active.title = 'survey'
for row in [['type', 'name', 'label::es', 'label::en', 'constraint', 'constraint_message::es', 'constraint_message::en'],
            ['integer', 'edad', 'Edad', 'Age', '. < 120', 'Muy alta', 'Too high'], ['osm', 'ruta', 'Ruta']]:
    book.active.append(row)
book.save(sys.argv[1])";
    let file = stack.path("censo.xlsx");
    run(python().args(["-c", script]).arg(&file)).await.ok();
    let preview = run(&mut bitacora(&format!(
        "forms import {} --dry-run --json",
        file.display()
    )))
    .await
    .json();
    assert_eq!(
        json!([
            preview["form"]["nombre"],
            each(&preview["warnings"], "name")
        ]),
        json!(["censo", ["ruta"]])
    );
    let imported = stack
        .cli(&format!(
            "forms import {} --tenant {} --json",
            file.display(),
            t.slug
        ))
        .await
        .json();
    let upload = async |query: &str| {
        let route = format!(
            "/forms/import?form_id={}{query}",
            text(&imported["published"]["id_formulario"])
        );
        t.admin
            .send("POST", &route, std::fs::read(&file).unwrap())
            .await
            .unwrap()
    };
    assert_eq!(
        upload("&dry_run=true").await.is(200)["published"],
        Value::Null
    );
    let form = t
        .admin
        .get(&path(&upload("").await.is(201)["published"], "/tree"))
        .await
        .is(200);
    assert_eq!(
        list(&t.admin.get(&path(&form, "")).await.is(200)["versions"]).len(),
        2
    );

    for (language, message) in [(None, "Muy alta"), (Some("en"), "Too high")] {
        let mut entry = t.entry(&form, json!({"edad": 130}));
        entry["idioma"] = json!(language);
        assert_eq!(
            t.admin.post("/forms/entries", entry).await.is(422)["errors"][0]["message"],
            message
        );
    }
    t.admin
        .send("POST", "/forms/import", "%PDF-1.7")
        .await
        .unwrap()
        .refused(422, "invalid")
        .naming(&["file"]);
}

#[tokio::test]
async fn the_guides_draft_publishes_and_calculates() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let form = t
        .admin
        .post(
            "/forms",
            crate::guides::blocks("forms", "json")[0].parse().unwrap(),
        )
        .await
        .is(201);
    let entry = t
        .capture(
            &form,
            "2026-03-14T10:00",
            json!({"lote": "A", "tallos": [{"brix": 19}, {"brix": 22}]}),
        )
        .await;
    assert_eq!(t.admin.get(&entry).await.is(200)["answers"]["media"], 20.5);
}
