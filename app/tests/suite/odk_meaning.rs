//! XLSForms give the answers that ODK Collect gives, and what a device sent is kept.

use crate::harness::*;

fn set_aside(entry: &Value) -> Value {
    list(&entry["set_aside"])
        .iter()
        .map(|it| json!([it["path"], it["value"], it["reason"]]))
        .collect()
}

fn warnings(imported: &Value) -> String {
    list(&imported["warnings"])
        .iter()
        .map(|it| {
            format!(
                "{} {}: {}\n",
                it["row"],
                text(&it["name"]),
                text(&it["message"])
            )
        })
        .collect()
}

#[tokio::test]
async fn calculations_come_out_as_in_collect() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let survey = "type | name | label | calculation | relevant | choice_filter | default | read_only | required
        start | start
        end | end
        calculate | minutes | | round((decimal-date-time(${end}) - decimal-date-time(${start})) * 1440, 0)
        integer | sacks | Sacks
        integer | kg_each | Kilos | | | | 50 | yes | yes
        hidden | season | | | | | 2026A
        calculate | kg | | ${sacks} * ${kg_each}
        calculate | yield | | ${sacks} div 0
        calculate | level | | if(${yield} > 5, 'high', 'ok')
        select_multiple pests | pests | Pests
        calculate | worst | | selected-at(${pests}, 0)
        text | details | Details | | ${worst} = 'rust'
        select_one zones | zone | Zone
        select_one towns | town | Town | | | zone = ${zone}
        calculate | town_name | | jr:choice-name(${town}, '${town}')
        begin repeat | people | People
        text | who | Who
        integer | age | Age
        calculate | own | | sum(${age})
        calculate | all | | sum(../../people/age)
        end repeat
        calculate | rows | | count(${people})
        calculate | third | | indexed-repeat(${who}, ${people}, 3)
        calculate | fallback | | indexed-repeat(${age}, ${people}, 0)
        calculate | reference | | ${instanceID}";
    let choices = "list_name | name | label | zone
        pests | borer | Borer
        pests | rust | Rust
        zones | n | North
        zones | s | South
        towns | 1 | Northtown | n
        towns | 1 | Southtown | s";
    let settings = "form_title | instance_name\nHarvest | concat(${town_name}, ' ', ${kg})";
    let form = t
        .xlsform(&[
            ("survey", survey),
            ("choices", choices),
            ("settings", settings),
        ])
        .await;

    let entry = t.stored(&form, json!({
        "start": "2026-03-08T01:50:00-06:00", "end": "2026-03-08T03:10:00-05:00", "sacks": 4, "kg": "200",
        "pests": ["rust", "borer"], "details": "Leaves", "zone": "s", "town": "1",
        "people": [{"who": "a", "age": 30}, {}, {"who": "c", "age": 65}],
    })).await;
    let expected = json!({
        "minutes": 20, "kg_each": 50, "season": "2026A", "kg": 200, "yield": "Infinity", "level": "high",
        "pests": ["rust", "borer"], "worst": "rust", "details": "Leaves", "town_name": "Southtown",
        "people": [{"who": "a", "age": 30, "own": 30, "all": 95}, {"own": 0, "all": 95}, {"who": "c", "age": 65, "own": 65, "all": 95}],
        "rows": 3, "third": "c", "fallback": 30, "reference": format!("uuid:{}", text(&entry["id"])), "instanceName": "Southtown 200",
    });
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(entry["answers"][name], *value, "{name}");
    }
    assert_eq!(json!([entry["flags"], entry["set_aside"]]), json!([[], []]));
}

#[tokio::test]
async fn what_the_logic_hides_or_contradicts_is_set_aside_sealed_and_flagged() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let survey = "type | name | label | calculation | relevant | repeat_count | personal
        integer | n | Rows
        begin repeat | r | Row | | | ${n}
        integer | x | X
        end repeat
        calculate | total | | sum(${x})
        text | owner | Owner | | ${n} > 5 | | yes
        image | photo | Photo | | ${n} > 5";
    let form = t.xlsform(&[("survey", survey)]).await;
    let sent = json!({"n": 2, "r": [{"x": 1}, {"x": 2}, {"x": 40}], "total": 43, "owner": "Xinico", "photo": PNG});
    let entry = t.stored(&form, sent).await;
    let route = format!("/forms/entries/{}", text(&entry["id"]));

    assert_eq!(
        entry["answers"],
        json!({"n": 2, "r": [{"x": 1}, {"x": 2}], "total": 3})
    );
    assert_eq!(entry["flags"], json!(["answers_set_aside"]));
    let photo = &entry["set_aside"][2]["value"];
    let expected = json!([
        ["total", 43, "recalculated"],
        ["owner", "Xinico", "hidden"],
        ["photo", photo, "hidden"],
        ["r[2].x", 40, "beyond_count"]
    ]);
    assert_eq!(set_aside(&entry), expected);
    t.admin
        .get(&format!("{route}/attachments/{}", text(&photo["blob"])))
        .await
        .is(200);
    assert_eq!(stack.tables_holding("Xinico").await, [""; 0]);

    t.admin
        .patch(&route, json!({"answers": {"r": [{"x": 5}, {"x": 2}]}}))
        .await
        .is(200);
    let corrected = t.admin.get(&route).await.is(200);
    assert_eq!(corrected["answers"]["total"], 7);
    assert_eq!(set_aside(&corrected), expected);
    assert_eq!(
        set_aside(&t.admin.get(&format!("{route}/history")).await.is(200)[0]),
        expected
    );

    t.admin
        .post(&format!("{route}/erase"), json!({}))
        .await
        .is(200);
    assert_eq!(
        t.admin.get(&route).await.is(200)["set_aside"][1]["value"],
        "erased"
    );
}

#[tokio::test]
async fn a_new_order_of_choices_is_a_revision_and_a_retry_is_not() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let form = t
        .publish(json!([field(
            "pests",
            "multi",
            json!({"items": ["a", "b"]})
        )]))
        .await;
    for (pests, revision) in [("a b", 1), ("b a", 2), ("b a", 2)] {
        let sent = t
            .admin
            .post("/forms/entries", t.entry(&form, json!({"pests": pests})))
            .await;
        assert_eq!(sent.body["revision"], revision);
    }
}

#[tokio::test]
async fn a_yes_or_no_equals_its_word_and_no_other() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let fields = |word: &str| {
        json!([
            field("watered", "boolean", json!({})),
            field(
                "why",
                "string",
                json!({"relevant": format!("${{watered}} = '{word}'")})
            )
        ])
    };
    let form = t.publish(fields("no")).await;
    assert_eq!(
        t.stored(&form, json!({"watered": false, "why": "rain"}))
            .await["answers"]["why"],
        "rain"
    );
    assert_eq!(
        t.stored(&form, json!({"watered": true, "why": "rain"}))
            .await["answers"],
        json!({"watered": true})
    );
    t.admin
        .post("/forms", draft(fields("never")))
        .await
        .naming(&["paginas[0].campos[1].config.relevant"]);

    let mut imported = draft(fields("no"));
    imported["xlsform"] = json!({});
    t.admin
        .post("/forms", imported)
        .await
        .naming(&["paginas[0].campos[1].config.relevant"]);
}

#[tokio::test]
async fn a_form_with_a_public_key_has_every_answer_sealed() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let imported = t
        .import(workbook(&[
            ("survey", "type | name | label\ntext | secret | Secret"),
            ("settings", "public_key\nMIIB"),
        ]))
        .await;
    assert!(warnings(&imported).contains("Unlike ODK's encryption"));
    let form = t
        .admin
        .get(&path(&imported["published"], "/tree"))
        .await
        .is(200);
    assert_eq!(
        t.stored(&form, json!({"secret": "Xinico"})).await["answers"]["secret"],
        "Xinico"
    );
    assert_eq!(stack.tables_holding("Xinico").await, [""; 0]);
}

#[tokio::test]
async fn every_cell_takes_effect_or_is_named_and_the_workbook_is_kept() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let survey = "type | name | label | default | parameters | appearance | image | notes
        begin group | outer | Outer | | | field-list
        begin group | inner | Inner
        select_one fruit or_other | fruit | Fruit | | randomize=true seed=4 | | tree.png
        end group
        select_one fruit | again | Again | | | quick | | ask Ana
        end group
        date | day | Day | 31/01/2024
        image | photo | Photo | | max-pixels=800 app=x
        geopoint | site | Site | | capture-accuracy=5
        osm tags | house | House";
    let sheets = [
        ("survey", survey),
        (
            "choices",
            "list_name | name | label | image\nfruit | a | Avocado | a.png",
        ),
        (
            "settings",
            "form_title | submission_url\nFruit | https://example.org",
        ),
        ("entities", "list_name | label\ntrees | x"),
    ];
    let book = workbook(&sheets);
    let imported = t.import(book.clone()).await;
    assert_eq!(warnings(&imported), "\
1 media: its labels need these files; upload them if you have not: a.png, tree.png
6 again: the field app does not follow the appearance quick; its XForm has it
6 again: the column notes has no effect here
8 day: its default \"31/01/2024\" is no answer to it, so it is not applied. Write a date as 2026-03-14
9 photo: its parameter app=x has no effect
11 house: the field app does not record this type; a file from another client is kept
1 entities: entities are not created or updated, so answers are saved only in the entry
2 settings: the column submission_url has no effect here
");

    let published = &imported["published"];
    t.admin
        .send("PUT", &path(published, "/media/a.png"), "picture")
        .await
        .unwrap()
        .is(200);
    t.admin
        .send("PUT", &path(published, "/media/a.html"), "<script>")
        .await
        .unwrap()
        .naming(&["name"]);
    assert_eq!(
        t.admin.get(&path(published, "/media/a.png")).await.bytes,
        b"picture"[..]
    );
    assert!(
        t.admin
            .get(&format!("{}/workbook", version_route(published)))
            .await
            .bytes
            == book
    );

    let form = t.admin.get(&path(published, "/tree")).await.is(200);
    let question = |name| json!({"kind": "question", "name": name});
    let inner = json!({"kind": "section", "key": "inner", "children": [question("fruit"), question("fruit_other")]});
    assert_eq!(
        form["arbol"][0],
        json!({"kind": "section", "key": "outer", "children": [inner, question("again")]})
    );
    assert_eq!(form["media"]["a.png"]["media_type"], "image/png");
    assert_eq!(
        t.stored(&form, json!({"again": "other"})).await["answers"]["again"],
        "other"
    );

    let xform = t
        .admin
        .get(&format!("{}/xform", version_route(published)))
        .await;
    let xform = String::from_utf8_lossy(&xform.bytes);
    for part in [
        "randomize(instance('fruit')/root/item, 4)",
        "jr://images/a.png",
        "orx:max-pixels=\"800\"",
        "accuracyThreshold=\"5\"",
        "appearance=\"quick\"",
    ] {
        assert!(xform.contains(part), "{part}");
    }
}

#[tokio::test]
async fn choices_come_from_geojson_and_xml_and_through_search() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let feature = |id| json!({"type": "Feature", "id": id, "geometry": {"type": "Point", "coordinates": [-90.5, 14.5]}, "properties": {"title": "Plot"}});
    let plots = json!({"type": "FeatureCollection", "features": [feature("a"), feature("b")]});
    assert_eq!(
        t.upload("plots.geojson", format!("{plots:#}"))
            .await
            .is(201)["total_items"],
        2
    );
    let farms = "<root><item><name>1</name><label>Cane &amp; Co</label></item>\n<item><name>2</name><label/></item></root>";
    assert_eq!(t.upload("farms.xml", farms).await.is(201)["total_items"], 2);
    let towns = t
        .upload("towns", "code;title;area\n7;Norte;12,5\n8;Sur;3\nTotal;;15")
        .await
        .is(201);
    assert!(text(&towns["warnings"][0]).starts_with(
        "row 2, column area: \"12,5\" is kept as text, and arithmetic reads it as 12.5"
    ));
    assert!(
        text(&towns["warnings"][1]).starts_with("row 4, column code: \"Total\" looks like a total")
    );

    let survey = "type | name | label | calculation | appearance
        select_one_from_file plots.geojson | plot | Plot
        calculate | place | | instance('plots')/root/item[id = ${plot}]/geometry
        select_one_from_file farms.xml | farm | Farm
        calculate | farm_name | | jr:choice-name(${farm}, '${farm}')
        text | start | Start
        select_one columns | town | Town | | search('towns', 'startswith', 'title', ${start})";
    let form = t
        .xlsform(&[
            ("survey", survey),
            (
                "choices",
                "list_name | name | label\ncolumns | code | title\ncolumns | 99 | None",
            ),
        ])
        .await;
    let entry = t
        .stored(
            &form,
            json!({"plot": "b", "farm": "1", "start": "nor", "town": "7"}),
        )
        .await;
    assert_eq!(
        json!([entry["answers"]["place"], entry["answers"]["farm_name"]]),
        json!(["14.5 -90.5 0 0", "Cane & Co"])
    );
    t.stored(&form, json!({"start": "nor", "town": "99"})).await;
    t.admin
        .post(
            "/forms/entries",
            entry_of(
                &form,
                "2026-03-14T10:00-06",
                &json!({"start": "nor", "town": "8"}),
            ),
        )
        .await
        .is(422);
}

#[tokio::test]
async fn javarosa_gives_a_built_forms_answers_from_its_xform() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let calc = |name, expression| field(name, "calc", json!({"expression": expression}));
    let form = t
        .publish(json!([
            field("riego hoy", "boolean", json!({})),
            field("why", "string", json!({"relevant": "${riego hoy} = 'no'"})),
            field("size", "list", json!({"items": [1, 2]})),
            group(
                "tallos",
                json!([field("brix", "number", json!({"min": 0}))])
            ),
            calc("mean", "floor(sum(${brix}) div 2) + count(${tallos})"),
            calc(
                "shout",
                "concat(upper-case(${why}), if(${riego hoy}, '!', '?'), substring('abc', 2, 1))"
            ),
        ]))
        .await;
    let xform = stack.path("built.xml");
    std::fs::write(
        &xform,
        stack
            .cli(&format!(
                "forms xform {} --tenant ceiba",
                text(&form["id_formulario"])
            ))
            .await
            .ok(),
    )
    .unwrap();
    crate::agreement::fill_in(&[xform]).await;

    for n in 0..3 {
        let mut sent = json!({"tallos": []});
        for line in crate::agreement::read_lines(&stack.path(&format!("built.xml.{n}.tsv"))) {
            let name = line[1].rsplit('/').next().unwrap().trim_end_matches("[1]");
            match (&*line[0], name) {
                ("error", _) => panic!("{line:?}"),
                ("row", _) => sent["tallos"]
                    .as_array_mut()
                    .unwrap()
                    .push(json!({"brix": 0})),
                ("value", "brix") => {
                    sent["tallos"].as_array_mut().unwrap().last_mut().unwrap()["brix"] =
                        json!(line[2])
                }
                ("value", "riego_hoy") => sent["riego hoy"] = json!(line[2] == "true"),
                ("value", _) => sent[name] = json!(line[2]),
                _ => {}
            }
        }
        assert!(sent["mean"].is_string() && sent["shout"].is_string());
        assert_eq!(t.stored(&form, sent).await["set_aside"], json!([]));
    }
}

#[tokio::test]
async fn a_correction_says_what_it_could_not_recalculate_and_what_it_overruled() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let survey = "type | name | label | calculation
        date | born | Born
        text | remark | Remark
        calculate | age | | int((now() - ${born}) div 365.25)
        calculate | year | | format-date(${born}, '%Y')";
    let form = t.xlsform(&[("survey", survey)]).await;
    let entry = t
        .stored(&form, json!({"born": "2000-01-01", "age": 26}))
        .await;
    let route = format!("/forms/entries/{}", text(&entry["id"]));

    for (answers, flags) in [
        (json!({"remark": "a"}), json!([])),
        (json!({"born": "2015-01-01"}), json!(["not_recalculated"])),
        (json!({"remark": "b"}), json!(["not_recalculated"])),
        (json!({"age": 11}), json!([])),
        (json!({"year": "1999"}), json!(["answers_set_aside"])),
    ] {
        t.admin
            .patch(&route, json!({"answers": answers}))
            .await
            .is(200);
        assert_eq!(
            t.admin.get(&route).await.is(200)["flags"],
            flags,
            "{answers}"
        );
    }
}
