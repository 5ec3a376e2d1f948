//! What one tenant's analyst can learn of another tenant from PostgreSQL's catalog.

use sqlx::PgConnection;

use crate::analysts::{ask, grant};
use crate::harness::*;

const WORDS: [&str; 8] = [
    "despidos",
    "ceiba",
    "motivo",
    "fraude",
    "testigos",
    "apodo",
    "citas",
    "indemnizacion",
];

fn fields() -> Vec<Value> {
    let meetings = group("citas", json!([field("dia", "date", json!({}))]));
    vec![
        field("motivo", "list", json!({"items": ["fraude", "otro"]})),
        // It has the opaque name of the column before it.
        field("answer_1", "number", json!({})),
        group(
            "testigos",
            json!([field("apodo", "string", json!({})), meetings]),
        ),
    ]
}

/// Publishes a form and sends an entry. Returns the form, once it has its views.
async fn publish(stack: &Stack, t: &Tenant) -> Value {
    let mut draft = draft(json!(fields()));
    draft["nombre"] = json!("Despidos");
    let form = t.admin.post("/forms", draft).await.is(201);
    let witnesses = json!([{"apodo": "Chepe", "citas": [{"dia": "2026-03-02"}]}]);
    let answers = json!({"motivo": "fraude", "answer_1": 7, "testigos": witnesses});
    t.capture(&form, "2026-03-01T10:00", answers).await;
    views_are_made(stack).await;
    form
}

async fn views_are_made(stack: &Stack) {
    stack.projected().await;
    let missing = "select count(*) from analytics.form_columns f where not exists (
                       select from information_schema.columns c
                       where (c.table_schema, c.table_name, c.column_name) = ('analytics', f.view_name, f.column_name))";
    stack.sql_becomes(missing, 0).await;
}

async fn words_in_catalog(db: &mut PgConnection) -> Vec<&'static str> {
    let sql = "select string_agg(line, ' ') from (
                   select relname::text as line from pg_class
                   union all select attname from pg_attribute
                   union all select typname from pg_type
                   union all select description from pg_description
                   union all select ev_action::text from pg_rewrite
                   union all select definition from pg_views
                   union all select c::text from information_schema.columns c
               ) catalog";
    let catalog = ask(db, sql).await.unwrap().to_lowercase();
    WORDS
        .into_iter()
        .filter(|word| catalog.contains(word))
        .collect()
}

/// A field's answer, found as an analyst would: through the dictionary.
async fn answer(db: &mut PgConnection, schema: &str, field: &str) -> String {
    let lookup = format!(
        "select format('select %I::text from {schema}.%I', column_name, view_name)
         from {schema}.form_columns where field = '{field}'"
    );
    let query = ask(db, &lookup).await.unwrap();
    ask(db, &query).await.unwrap()
}

async fn listed_views(stack: &Stack) -> Value {
    let forms = stack.cli("forms list --tenant ceiba --json").await.json();
    forms[0]["views"].clone()
}

#[tokio::test]
async fn hidden_names_stay_out_of_the_catalog_and_the_tenants_analyst_still_reads_the_answers() {
    let (stack, node, t) = Stack::with_tenant().await;
    stack.tenant(&node, "other").await;
    let form = publish(&stack, &t).await;
    let mut ours = grant(&stack, "--tenant ceiba --login marta").await;
    let mut theirs = grant(&stack, "--tenant other").await;
    let plain_views = listed_views(&stack).await;
    assert!(words_in_catalog(&mut theirs).await.contains(&"despidos"));

    for _ in 0..2 {
        stack.cli("analysts hide-names --tenant ceiba").await.ok();
        assert_eq!(words_in_catalog(&mut theirs).await, [""; 0]);
    }
    let mut more = fields();
    more.push(field("indemnizacion", "number", json!({})));
    t.republish(&form, json!(more)).await;
    views_are_made(&stack).await;
    stack.cli("projections rebuild --all").await.ok();
    stack.cli("projections rebuild --into march").await.ok();
    assert_eq!(words_in_catalog(&mut theirs).await, [""; 0]);

    for schema in ["analytics", "march"] {
        assert_eq!(answer(&mut ours, schema, "motivo").await, "fraude");
        assert_eq!(answer(&mut ours, schema, "answer_1").await, "7");
        assert_eq!(answer(&mut ours, schema, "apodo").await, "Chepe");
        assert_eq!(answer(&mut ours, schema, "dia").await, "2026-03-02");
    }
    let opaque_views = listed_views(&stack).await;
    assert_eq!(
        opaque_views[0],
        ask(&mut ours, "select view_name from forms").await.unwrap()
    );
    for view in list(&opaque_views).iter().map(text) {
        let count = format!("select count(*) from {view}");
        assert_eq!(ask(&mut ours, &count).await.unwrap(), "1");
        assert_eq!(ask(&mut theirs, &count).await.unwrap(), "0");
    }
    assert_eq!(
        ask(&mut theirs, "select count(*) from form_columns")
            .await
            .unwrap(),
        "0"
    );

    stack.cli("analysts show-names --tenant ceiba").await.ok();
    assert_eq!(listed_views(&stack).await, plain_views);
    for schema in ["analytics", "march"] {
        let query = format!(
            "select motivo || answer_1 from {schema}.{}",
            text(&plain_views[0])
        );
        assert_eq!(ask(&mut ours, &query).await.unwrap(), "fraude7");
    }
    stack.cli("projections check").await.ok();
}

#[tokio::test]
async fn hiding_names_the_schemas_and_views_in_its_way_and_drops_none() {
    let (stack, _node, t) = Stack::with_tenant().await;
    stack
        .cli("projections rebuild --into before_forms")
        .await
        .ok();
    publish(&stack, &t).await;
    stack.cli("projections rebuild --into march").await.ok();
    let plain_views = listed_views(&stack).await;
    let view = text(&plain_views[0]);
    stack
        .sql(&format!(
            "create view public.mine as select motivo from analytics.{view}"
        ))
        .await;
    stack
        .sql(&format!(
            "create view public.past as select motivo from march.{view}"
        ))
        .await;

    let refused = stack.cli("analysts hide-names --tenant ceiba").await;
    refused.fails(1, "too: march.");
    refused.fails(1, "public.past");
    stack.cli("projections drop march").await.ok();

    let reader = stack
        .session(&format!("begin; select from analytics.{view}"))
        .await;
    stack
        .cli("analysts hide-names --tenant ceiba")
        .await
        .fails(1, "nothing was changed");
    assert_eq!(listed_views(&stack).await, plain_views);
    drop(reader);

    let hidden = stack.cli("analysts hide-names --tenant ceiba --json").await;
    assert!(hidden.err.contains("public.mine"), "{hidden:?}");
    assert_eq!(hidden.json()["dependent_views"], json!(["public.mine"]));
    assert_eq!(stack.sql("select motivo from public.mine").await, "fraude");
}

#[tokio::test]
async fn names_stay_hidden_after_a_restore() {
    let (old, _node, t) = Stack::with_tenant().await;
    old.cli("analysts hide-names --tenant ceiba").await.ok();
    publish(&old, &t).await;
    old.cli("backup --out dump").await.ok();

    let mut new = Stack::start().await;
    new.env
        .insert("MASTER_KEY".into(), old.env["MASTER_KEY"].clone());
    run(new.command("restore").arg(old.path("dump"))).await.ok();
    new.cli("projections rebuild --all").await.ok();
    let mut db = grant(&new, "--tenant ceiba --login marta").await;
    assert_eq!(words_in_catalog(&mut db).await, [""; 0]);
    assert_eq!(answer(&mut db, "analytics", "apodo").await, "Chepe");
}

#[tokio::test]
async fn an_upgrade_renames_nothing_until_it_is_asked_to() {
    let release = repository("app/tests/released/0.1.0");
    let mut stack = Stack::start().await;
    let key = std::fs::read_to_string(release.join("demo-master-key.txt")).unwrap();
    stack.env.insert("MASTER_KEY".into(), key);
    run(stack.command("restore").arg(release.join("demo.dump")))
        .await
        .ok();
    let named_views = "select string_agg(viewname, ' ' order by viewname) from pg_views
                       where schemaname = 'analytics' and viewname like 'form_muestreo%'";
    let before = stack.sql(named_views).await;
    assert_ne!(before, "");

    stack.cli("analysts hide-names --tenant demo").await.ok();
    assert_eq!(stack.sql(named_views).await, "");
    stack.cli("analysts show-names --tenant demo").await.ok();
    stack.cli("projections rebuild --all").await.ok();
    assert_eq!(stack.sql(named_views).await, before);
}

#[tokio::test]
async fn doctor_and_grant_advise_hiding_only_where_there_are_several_tenants() {
    let (stack, node, _) = Stack::with_tenant().await;
    let advice = async || {
        let granted = stack.cli("analysts grant --tenant ceiba").await;
        let findings = stack.cli("doctor --json").await.json();
        let finding = list(&findings).iter().find(|it| it["is_advice"] == true);
        assert_eq!(granted.err.contains("hide-names"), finding.is_some());
        finding.map(|it| text(&it["detail"]))
    };
    assert_eq!(advice().await, None);

    stack.tenant(&node, "other").await;
    assert!(advice().await.unwrap().contains("of ceiba, other."));
    stack.cli("analysts hide-names --tenant ceiba").await.ok();
    assert!(advice().await.unwrap().contains("of other."));
    stack.cli("analysts hide-names --tenant other").await.ok();
    assert_eq!(advice().await, None);
}
