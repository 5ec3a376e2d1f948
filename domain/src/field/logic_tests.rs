use proptest::prelude::*;
use serde_json::{Value, json};

use super::tests::{check, field, publish, publish_draft};
use super::*;
use crate::Refusal;
use crate::scenario::{given, seeded};

fn calc(name: &str, expression: &str) -> Value {
    field(name, "calc", json!({"expression": expression}))
}

fn group(name: &str, config: Value, children: Value) -> Value {
    json!({"nombre_interno": name, "etiqueta": name, "clase": "group", "config": config, "campos": children})
}

fn form(fields: Value) -> Form {
    given(publish(&Form::default(), fields).unwrap()).0
}

/// Each fault, without the page that its path starts with.
fn faults<T: std::fmt::Debug>(outcome: Result<T, Refusal>) -> Vec<String> {
    let shorten = |text: String| {
        let parts = if text.starts_with("fill_json") { 3 } else { 2 };
        text.splitn(parts, '.').last().unwrap().to_owned()
    };
    let faults = outcome.unwrap_err().faults();
    faults
        .iter()
        .map(ToString::to_string)
        .map(shorten)
        .collect()
}

fn cases() -> Value {
    include_str!("../../../docs/expression-cases.json")
        .parse()
        .unwrap()
}

/// The cases' form, with `result` calculated after its other fields, or after those of `plots`.
fn cases_form(expression: &str, is_in_plots: bool) -> Result<Form, Refusal> {
    static DRAFT: std::sync::LazyLock<Value> = std::sync::LazyLock::new(|| cases()["draft"].take());
    let mut draft = DRAFT.clone();
    let fields = &mut draft["paginas"][0]["campos"];
    let fields = if is_in_plots {
        &mut fields[0]["campos"]
    } else {
        fields
    };
    fields
        .as_array_mut()
        .unwrap()
        .push(calc("result", expression));
    Ok(given(publish_draft(&Form::default(), draft)?).0)
}

#[test]
fn every_published_case_parses_to_its_tree_and_gives_its_value() {
    let cases = cases();
    for case in cases["cases"].as_array().unwrap() {
        let expression = case["expression"].as_str().unwrap();
        let row = case["row"].as_u64();
        assert_eq!(
            json!(Expression::parse(expression, false).unwrap()),
            case["tree"],
            "{expression}"
        );
        let form = cases_form(expression, row.is_some()).unwrap();
        let answers = check(&form, true, &cases["answers"]).unwrap();
        let answers = row.map_or(&answers, |row| &answers["plots"][row as usize - 1]);
        assert_eq!(answers["result"], case["value"], "{expression}");
    }
}

#[test]
fn a_call_that_cannot_work_is_refused_unless_it_can_never_run() {
    for never_runs in [
        "false() and gone()",
        "1 or substring()",
        "if(true() or gone(), 1, gone())",
    ] {
        assert!(Expression::parse(never_runs, false).is_ok(), "{never_runs}");
    }
    for may_run in [
        "true() and gone()",
        "false() and 1 or gone()",
        "if(${a}, 1, gone())",
        "base64-decode('AGE=')",
    ] {
        assert!(Expression::parse(may_run, false).is_err(), "{may_run}");
    }
}

#[test]
fn publishing_refuses_unknown_names_cycles_and_what_does_not_parse() {
    let deep = format!("{}1{}", "(".repeat(101), ")".repeat(101));
    let expressions = [
        "${nada}",
        "${c} + 1",
        "${b}",
        "1 +",
        "eval('1')",
        "if(1, 2)",
        "regex(., '(')",
        "${a} / 2",
        "lote",
        &deep,
    ];
    let fields = expressions
        .iter()
        .zip('a'..)
        .map(|(expression, name)| calc(&name.to_string(), expression));
    let found = faults(publish(&Form::default(), fields.collect()));
    let expected = [
        "[0].config.expression: names ${nada}, which is not a field",
        "[3].config.expression: ends where a value was expected",
        "[4].config.expression: calls eval(), which is not a known function",
        "[5].config.expression: gives if() 2 arguments, and it takes 3",
        "[6].config.expression: has a pattern that cannot be used",
        "[7].config.expression: has / before a value; to divide, write div",
        "[8].config.expression: has the bare name lote; write ${lote} for a field, or 'lote' for text",
        "[9].config.expression: is nested more than 100 deep",
        "[2].config.expression: depends on itself, through b → c",
    ];
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(found.starts_with(&format!("campos{expected}")), "{found}");
    }
}

#[test]
fn the_deepest_expression_and_the_longest_chain_are_evaluated() {
    let deep = format!("{}1{}", "abs(".repeat(98), ")".repeat(98));
    let chain = (1..3000)
        .rev()
        .map(|n| calc(&format!("n{n}"), &format!("${{n{}}} + 1", n - 1)))
        .chain([calc("n0", &deep)]);
    assert_eq!(
        check(&form(chain.collect()), true, &json!({})).unwrap()["n2999"],
        3000
    );
}

#[test]
fn a_hidden_field_is_not_required_and_its_answer_is_dropped() {
    let form = form(json!([
        field("riego", "boolean", json!({})),
        field(
            "lote",
            "number",
            json!({"relevant": "${riego}", "required_message": "Say which"})
        ),
        calc("doble", "${lote} * 2"),
    ]));
    assert_eq!(
        check(&form, true, &json!({"riego": false})),
        Ok(json!({"riego": false}))
    );
    assert_eq!(
        check(
            &form,
            true,
            &json!({"riego": false, "lote": "x", "doble": 9})
        ),
        Ok(json!({"riego": false}))
    );
    assert_eq!(
        faults(check(&form, true, &json!({"riego": true}))),
        ["lote: Say which"]
    );
    assert_eq!(
        check(&form, true, &json!({"riego": true, "lote": 4, "doble": 9})).unwrap()["doble"],
        8
    );
}

#[test]
fn rows_are_checked_by_path_and_empty_ones_are_dropped() {
    let limit = json!({"constraint": ". <= ${tope}", "constraint_message": "At most ${tope}"});
    let mut plots = group(
        "lotes",
        json!({}),
        json!([
            field("tope", "number", json!({})),
            group("cañas", json!({}), json!([field("lote", "number", limit)]))
        ]),
    );
    plots["requerido"] = true.into();
    let form = form(json!([plots]));
    assert_eq!(
        faults(check(
            &form,
            true,
            &json!({"lotes": [{"__id": 1, "tope": ""}]})
        )),
        ["lotes: needs at least one row"]
    );
    let one_row = json!({"lotes": {"tope": 5, "cañas": [{}, {"lote": 5}]}});
    assert_eq!(
        check(&form, true, &one_row),
        Ok(json!({"lotes": [{"tope": 5, "cañas": [{"lote": 5}]}]}))
    );
    let rows = json!({"lotes": [{"tope": 9, "cañas": [{"lote": 6}]}, {}, {"tope": 5, "cañas": [{"lote": 6}, {"x": 1}]}]});
    let expected = [
        "lotes[2].cañas[1].x: is not a field of this group",
        "lotes[2].cañas[0].lote: At most 5",
        "lotes[2].cañas[1].lote: is required",
    ];
    assert_eq!(faults(check(&form, true, &rows)), expected);
}

#[test]
fn what_only_the_device_can_know_is_taken_as_sent() {
    let form = form(json!([
        calc("dado", "once(int(random() * 6) + 1)"),
        calc("ahora", "now()"),
        calc("doble", "${dado} * 2"),
        field("visto", "datetime", json!({"constraint": ". <= now()"})),
    ]));
    let sent = json!({"dado": 4, "ahora": "2026-03-14T23:41:07-06:00", "visto": "2026-03-14T23:50:00-06:00"});
    let stored = check(&form, true, &sent).unwrap();
    assert_eq!(
        json!([stored["dado"], stored["ahora"], stored["doble"]]),
        json!([4, sent["ahora"], 8])
    );
    assert_eq!(
        faults(check(&form, true, &json!({"visto": "2026-03-17T09:00"}))),
        ["visto: does not meet the form's constraint"]
    );
}

#[test]
fn what_is_calculated_from_a_personal_answer_is_sealed_too() {
    let form = form(json!([
        field("nombre", "string", json!({"personal": true})),
        calc("saludo", "concat('Hola ', ${nombre})"),
        field("edad", "number", json!({"relevant": "${nombre} != ''"})),
        group(
            "hijos",
            json!({"personal": true}),
            json!([field("hijo", "string", json!({}))])
        ),
    ]));
    let stored = check(
        &form,
        true,
        &json!({"nombre": "Ana", "edad": 30, "hijos": [{"hijo": "Luis"}]}),
    );
    assert_eq!(
        stored,
        Ok(
            json!({"nombre": "secret", "saludo": "secret", "edad": 30, "hijos": [{"hijo": "secret"}]})
        )
    );
}

#[test]
fn a_choices_label_is_filled_in_and_is_as_personal_as_what_it_shows() {
    let fields = json!([
        calc("quien", "jr:choice-name('1', '${elegido}')"),
        calc("grita", "upper-case(${nombre})"),
        field("elegido", "list", json!({"list": "gente"})),
    ]);
    for (is_personal, stored) in [(false, "Doña ANA"), (true, "secret")] {
        let mut fields = fields.clone();
        fields.as_array_mut().unwrap().push(field(
            "nombre",
            "string",
            json!({"personal": is_personal}),
        ));
        let lists =
            json!({"gente": {"columns": ["name", "label"], "rows": [["1", "Doña ${grita}"]]}});
        let draft =
            json!({"nombre": "F", "listas": lists, "paginas": [{"nombre": "P", "campos": fields}]});
        let form = given(publish_draft(&Form::default(), draft).unwrap()).0;
        assert_eq!(
            check(&form, true, &json!({"nombre": "Ana"})).unwrap()["quien"],
            stored
        );
    }
}

#[test]
fn times_compare_however_they_are_written_and_a_device_may_set_a_hidden_text_to_a_number() {
    let rule = json!({"constraint": "current()/. > '08:00:00' and . < '09:00:00.500-06:00'"});
    let form = form(json!([
        field("hora", "hour", rule),
        field("oculto", "string", json!({"hidden": true}))
    ]));
    assert_eq!(
        check(&form, true, &json!({"hora": "09:00", "oculto": 2})),
        Ok(json!({"hora": "09:00", "oculto": "2"}))
    );
    assert_eq!(
        faults(check(&form, true, &json!({"hora": "08:00"}))).len(),
        1
    );
}

#[test]
fn logic_that_would_run_on_is_stopped() {
    let doubling = (1..60)
        .map(|n| {
            calc(
                &format!("n{n}"),
                &format!("concat(${{n{0}}}, ${{n{0}}})", n - 1),
            )
        })
        .chain([calc("n0", "'ab'")]);
    let rows = group("g", json!({}), json!([field("x", "number", json!({}))]));
    let cubic = json!([
        rows,
        calc("c", "count(${g}[count(${g}[count(${g}[x > 0]) > 0]) > 0])")
    ]);
    let backtracking = json!([calc(
        "r",
        &format!("regex('{}', '(a*)*(?=b)\\1')", "a".repeat(60))
    )]);
    for (fields, answers) in [
        (doubling.collect(), json!({})),
        (cubic, json!({"g": vec![json!({"x": 1}); 500]})),
        (backtracking, json!({})),
    ] {
        assert!(
            faults(check(&form(fields), true, &answers))[0]
                .ends_with("past its limit of 5000000 steps")
        );
    }
}

fn expressions() -> impl Strategy<Value = String> {
    let values = "${brix} ${plot} ${plots} ${stalks} ${weight} ${pests} ${cut} ${where} ${blank} . .. 0 -1 2.5 99999999999999999999 '' 'ñ%' '%Y%' instance('farms')/root/item";
    let functions = "if concat join sum round substr substring selected selected-at regex date date-time format-date translate \
                     indexed-repeat position pow min distance area checklist weighted-checklist decimal-time count once uuid";
    let pick =
        |words: &'static str| prop::sample::select(words.split_whitespace().collect::<Vec<_>>());
    pick(values)
        .prop_map(String::from)
        .prop_recursive(4, 24, 4, move |inner| {
            prop_oneof![
                (
                    inner.clone(),
                    pick("+ - * div mod = != < and or |"),
                    inner.clone()
                )
                    .prop_map(|(a, sign, b)| format!("({a} {sign} {b})")),
                (pick(functions), prop::collection::vec(inner.clone(), 1..4))
                    .prop_map(|(name, args)| format!("{name}({})", args.join(","))),
                (inner.clone(), inner, pick("/weight /label /plot [1]"))
                    .prop_map(|(of, test, step)| format!("{of}[{test}]{step}")),
            ]
        })
}

fn any_json() -> impl Strategy<Value = Value> {
    let keys = || {
        prop::sample::select(vec![
            "plots", "stalks", "plot", "weight", "brix", "pests", "cut", "where", "photo", "farm",
            "lat", "lon", "__x",
        ])
    };
    let leaves = prop_oneof![
        any::<f64>().prop_map(Value::from),
        any::<bool>().prop_map(Value::from),
        "\\PC{0,12}|[0-9 .:T-]{5,20}|iVBORw0KGg[A-Z]{0,30}".prop_map(Value::from)
    ];
    let values = leaves.prop_recursive(4, 40, 5, move |inner| {
        let objects =
            prop::collection::vec((keys(), inner.clone()), 0..5).prop_map(Value::from_iter);
        prop_oneof![
            prop::collection::vec(inner, 0..4).prop_map(Value::from),
            objects
        ]
    });
    prop::collection::vec((keys(), values), 0..6).prop_map(Value::from_iter)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, ..seeded() })]

    #[test]
    fn any_text_parses_or_is_refused_with_a_cause(text in "(\\PC|[ ()\\[\\],'\"./$*|<=-]|\\$\\{|\\}|and|div|if\\(|position\\(|\\.\\.|[0-9]){0,30}", is_filter: bool) {
        prop_assert_ne!(Expression::parse(&text, is_filter).err(), Some(String::new()));
    }

    #[test]
    fn any_expression_that_is_published_gives_the_same_value_each_time(expression in expressions(), is_in_plots: bool) {
        static ANSWERS: std::sync::LazyLock<Value> = std::sync::LazyLock::new(|| cases()["answers"].take());
        if let Ok(form) = cases_form(&expression, is_in_plots) {
            prop_assert_eq!(check(&form, true, &ANSWERS), check(&form, true, &ANSWERS));
        }
    }

    #[test]
    fn any_answers_are_refused_by_path_or_stored_in_a_form_that_passes_again(answers in any_json(), is_finished: bool) {
        static FORM: std::sync::LazyLock<Form> = std::sync::LazyLock::new(|| cases_form("sum(${weight}) * ${brix}", false).unwrap());
        match check(&FORM, is_finished, &answers) {
            Ok(stored) => prop_assert_eq!(check(&FORM, is_finished, &stored), Ok(stored)),
            Err(refusal) => prop_assert!(refusal.faults().iter().all(|fault| fault.field.starts_with("fill_json."))),
        }
    }
}
