use crate::harness::*;

/// Each sheet of a workbook, or each file of a ZIP, as another program reads it.
pub async fn contents(file: &std::path::Path) -> Value {
    let script = "import csv, io, json, sys, zipfile, openpyxl
if sys.argv[1].endswith('xlsx'):
    cell = lambda it: {'formula': it.value} if it.data_type == 'f' else it.value
    parts = {sheet.title: [[cell(it) for it in row] for row in sheet.rows] for sheet in openpyxl.load_workbook(sys.argv[1])}
else:
    files = zipfile.ZipFile(sys.argv[1])
    read = lambda name: list(csv.reader(io.TextIOWrapper(files.open(name), 'utf-8-sig', newline='')))
    parts = {name: read(name) if name.endswith('csv') else files.read(name)[1:4].decode() for name in files.namelist()}
table = lambda rows: [dict(zip(rows[0], row)) for row in rows[1:]] if isinstance(rows, list) else rows
print(json.dumps({name: table(rows) for name, rows in parts.items()}, default=lambda moment: {'moment': str(moment)}))";
    run(python().args(["-c", script]).arg(file)).await.json()
}

pub async fn views(stack: &Stack, t: &Tenant) -> Vec<String> {
    stack.projected().await;
    let views: Vec<_> = list(
        &stack
            .cli(&format!("forms list --tenant {} --json", t.slug))
            .await
            .json()[0]["views"],
    )
    .iter()
    .map(text)
    .collect();
    let missing = "select count(*) from read_models.forms, json_each_text(view_widths)
                   where value::integer is distinct from (select relnatts from pg_class where relname = key)";
    stack.sql_becomes(missing, 0).await;
    views
        .into_iter()
        .map(|view| format!("analytics.{view}"))
        .collect()
}

#[tokio::test]
async fn entries_of_every_version_export_in_the_right_columns_with_their_rows_linked() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let plain = |name, class| field(name, class, json!({}));
    let plots = group(
        "parcelas",
        json!([
            plain("parcela", "string"),
            group("cañas", json!([plain("peso", "number")]))
        ]),
    );
    let owner = field("dueño", "string", json!({"personal": true}));
    let pests = field("plagas", "multi", json!({"items": ["rata", "roya"]}));
    let old = t
        .publish(json!([
            plain("lote", "string"),
            plain("saldo", "number"),
            plots,
            plain("sitio", "gps"),
            plain("foto", "photo"),
            owner,
            pests
        ]))
        .await;
    let new = t
        .republish(
            &old,
            json!([
                plain("corte", "date"),
                plain("riego", "boolean"),
                plain("visto", "datetime"),
                plain("lote", "string")
            ]),
        )
        .await;
    t.capture(
        &new,
        "2026-03-15T08:00-06",
        json!({
            "lote": "=1+1",
            "corte": "2026-03-31",
            "riego": false,
            "visto": "2026-03-15T23:30-06",
        }),
    )
    .await;
    t.capture(&new, "2026-04-01T08:00-06", json!({"lote": "7"}))
        .await;
    let rows = |weights: &[u32]| {
        weights
            .iter()
            .map(|weight| json!({"peso": weight}))
            .collect::<Value>()
    };
    let plots = json!([
        {"parcela": "A", "cañas": rows(&[1, 2])},
        {"parcela": "B", "cañas": rows(&[3, 4, 5])},
    ]);
    let answers = json!({
        "lote": "007",
        "saldo": -5,
        "parcelas": plots,
        "sitio": "14.5 -90.5",
        "foto": PNG,
        "dueño": "Yatzil",
        "plagas": ["roya", "rata"],
    });
    t.capture(&old, "2026-03-14T23:30-06", answers).await;

    let [entries, plots, stalks] = &views(&stack, &t).await[..] else {
        panic!()
    };
    let typed = format!(
        "select lote, saldo + 1, sitio_latitude, dueno, plagas[2], corte + 1, not riego, visto::time from {entries} where filled_on = "
    );
    assert_eq!(
        stack.sql(&format!("{typed} '2026-03-14'")).await,
        "007|-4|14.5||rata|||"
    );
    assert_eq!(
        stack.sql(&format!("{typed} '2026-03-15'")).await,
        "=1+1|||||2026-04-01|t|23:30:00"
    );
    let linked = format!(
        "select string_agg(parcela || peso, ' ' order by peso) from {plots} p join {stalks} s on s.parent_row_id = p.row_id"
    );
    assert_eq!(stack.sql(&linked).await, "A1 A2 B3 B4 B5");

    let export = async |name: &str| {
        let file = stack.path(name);
        stack
            .cli(&format!(
                "forms export muestreo --tenant {} --to 2026-03-31 --out {}",
                t.slug,
                file.display()
            ))
            .await
            .ok();
        contents(&file).await
    };
    let book = export("march.xlsx").await;
    let zip = export("march.zip").await;
    let columns = |table: &Value, names: &str| {
        names
            .split(' ')
            .map(|name| each(table, name))
            .collect::<Value>()
    };
    let expected = json!([
        ["007", "=1+1"],
        [-5, null],
        ["Yatzil", null],
        [null, {"moment": "2026-03-31 00:00:00"}],
        [null, false],
        ["roya rata", null],
    ]);
    assert_eq!(
        columns(&book["entries"], "lote saldo dueño corte riego plagas"),
        expected
    );
    let [a, b] = [0, 1].map(|n| &book["parcelas"][n]["row_id"]);
    assert_eq!(
        columns(&book["cañas"], "peso parent_row_id"),
        json!([[1, 2, 3, 4, 5], [a, a, b, b, b]])
    );
    assert_eq!(
        columns(&zip["entries.csv"], "lote saldo filled_on"),
        json!([["007", "'=1+1"], ["-5", ""], ["2026-03-14", "2026-03-15"]])
    );
    assert_eq!(
        json!([
            zip[text(&zip["entries.csv"][0]["foto"])],
            list(&zip["entries_canas.csv"]).len()
        ]),
        json!(["PNG", 5])
    );

    let places = t
        .admin
        .get(&path(
            &old,
            "/export?format=geojson&from=2026-03-14&to=2026-03-15",
        ))
        .await
        .is(200);
    assert_eq!(
        each(&places["features"], "geometry"),
        json!([{"type": "Point", "coordinates": [-90.5, 14.5]}, null])
    );
    assert_eq!(
        text(
            &t.admin
                .get(&path(&old, "/export?format=csv&group=parcelas"))
                .await
                .is(200)
        )
        .lines()
        .count(),
        3
    );
    t.admin
        .get(&path(&old, "/export?format=csv&group=lote"))
        .await
        .refused(422, "invalid")
        .naming(&["group"]);
}

#[tokio::test]
async fn any_names_make_views_that_analysts_of_that_tenant_read_across_rebuilds() {
    let (stack, node, t) = Stack::with_tenant().await;
    let long = "ñ".repeat(70);
    let awkward = [
        "Área",
        "area",
        "select",
        "entry_id",
        "1ª vez",
        "a'); drop table x; --\\",
        "名前",
        "?",
        &long,
        &format!("{long}2"),
    ];
    let names: Vec<_> = awkward
        .into_iter()
        .map(String::from)
        .chain((0..1700).map(|n| format!("q{n}")))
        .collect();
    let form = t
        .publish(
            names
                .iter()
                .map(|name| field(name, "number", json!({})))
                .collect(),
        )
        .await;
    t.capture(&form, "2026-03-14T10:00", names.iter().zip(0..).collect())
        .await;
    let [first, second] = &views(&stack, &t).await[..] else {
        panic!()
    };
    let cut = "n".repeat(63);
    let query =
        |columns: &str| format!("select {columns} from {first} a join {second} b using (entry_id)");
    let every = query(&format!(
        "area, area_2, select_, entry_id_2, f_1ª_vez, a_drop_table_x, 名前, f_, {cut}, {}_2, q1699",
        &cut[..56]
    ));
    assert_eq!(stack.sql(&every).await, "0|1|2|3|4|5|6|7|8|9|1709");

    stack
        .sql(&format!(
            "create view public.mine as select area from {first}"
        ))
        .await;
    t.republish(&form, json!([field("nuevo", "date", json!({}))]))
        .await;
    views(&stack, &t).await;
    stack.cli("projections rebuild --all").await.ok();
    stack
        .cli(&format!(
            "projections rebuild --as-of {} --into past",
            stack.head().await
        ))
        .await
        .ok();
    assert_eq!(
        stack
            .sql(&query("(select count(*) from public.mine), nuevo").replace("analytics.", "past."))
            .await,
        "1|"
    );
    for (tenant, rows) in [
        (t.slug.clone(), 1),
        (stack.tenant(&node, "other").await.slug, 0),
    ] {
        let url = text(
            &stack
                .cli(&format!("analysts grant --tenant {tenant} --json"))
                .await
                .json()["url"],
        );
        let count = sqlx::query_scalar::<_, i64>(sqlx::AssertSqlSafe(query("count(*)")));
        assert_eq!(
            count
                .fetch_one(&sqlx::PgPool::connect(&url).await.unwrap())
                .await
                .unwrap(),
            rows
        );
    }
    stack.cli("projections check").await.ok();
}
