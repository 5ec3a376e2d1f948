//! Entries come out ready to analyse.

use crate::entry_exports::{contents, views};
use crate::harness::*;

const SURVEY: &str =
    "type | name | label::English (en) | label::Español (es) | calculation | choice_filter
    select_one codes | code | Code | Código
    text | phone | Phone | Teléfono
    text | remark | Remark | Nota
    geopoint | site | Site | Sitio
    dateTime | seen | Seen | Visto
    date | day | Day | Día
    calculate | due | | | date(${day} + 7)
    select_multiple fruit | fruit | Fruit | Fruta
    select_one towns | town | Town | Pueblo | | code = ${code}
    geoshape | edge | Edge | Borde
    begin repeat | clips | Clips | Clips
    video | clip | Clip | Clip
    end repeat
    file | cédula | Card | Cédula";
const CHOICES: &str = "list_name | name | label::English (en) | label::Español (es) | code
    codes | -99 | Unknown | No sabe
    fruit | 1 | Pineapple | Piña
    fruit | 2 | Lime | Limón
    fruit | 3 | Plum | Ciruela
    towns | 1 | North | Norte | 5
    towns | 1 | South | Sur | -99";

async fn export(stack: &Stack, file: &str, flags: &str) -> std::path::PathBuf {
    stack
        .cli(&format!(
            "forms export XLSForm --tenant ceiba --out {file} {flags}"
        ))
        .await
        .ok();
    stack.path(file)
}

#[tokio::test]
async fn exports_have_exact_values_labels_types_geometry_and_named_files() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t.xlsform(&[("survey", SURVEY), ("choices", CHOICES)]).await;
    let entry = t.stored(&form, json!({
        "code": "-99", "phone": "+50255550100", "remark": "=1+1", "site": "-1.28 36.82 1700 4.5",
        "seen": "2026-03-14T23:30:00-06:00", "day": "2026-03-14", "fruit": "3 1", "town": "1",
        "edge": "0 0 0 0;1 0 0 0;1 1 0 0;0 0 0 0",
        "clips": [{}, {"clip": "data:video/quicktime;base64,eHh4eA=="}], "cédula": "data:application/pdf;base64,eHh4eA==",
    })).await;

    let zip = contents(&export(&stack, "a.zip", "").await).await;
    let row = &zip["entries.csv"][0];
    assert_eq!(
        json!([row["code"], row["phone"], row["site"], row["remark"]]),
        json!(["-99", "+50255550100", "-1.28 36.82 1700 4.5", "'=1+1"])
    );
    for name in ["cédula.pdf", "clip-2.mov"] {
        assert_eq!(
            zip[format!("attachments/{}/{name}", text(&entry["id"]))],
            "xxx"
        );
    }
    assert_eq!(
        contents(&export(&stack, "b.zip", "--exact").await).await["entries.csv"][0]["remark"],
        "=1+1"
    );

    let book =
        contents(&export(&stack, "c.xlsx", "--labels es --split-choices --details").await).await;
    let expected = json!({
        "code": "No sabe", "town": "Sur", "fruit": "Ciruela; Piña", "fruit/1": 1, "fruit/2": 0, "fruit/3": 1,
        "due": {"moment": "2026-03-21 00:00:00"}, "seen_utc_offset": -6, "site_altitude": 1700, "site_accuracy": 4.5,
        "edge_wkt": "POLYGON ((0 0, 1 1, 0 1, 0 0))",
    });
    for (heading, value) in expected.as_object().unwrap() {
        assert_eq!(book["entries"][0][heading], *value, "{heading}");
    }
    t.admin
        .get(&path(&form, "/export?labels=fr"))
        .await
        .naming(&["labels"]);

    let map = t.admin.get(&path(&form, "/export?format=geojson")).await;
    let map: Value = serde_json::from_slice(&map.bytes).unwrap();
    assert_eq!(
        map["features"][0]["geometry"],
        json!({"type": "Polygon", "coordinates": [[[0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]]]})
    );
}

#[tokio::test]
async fn a_value_too_long_for_a_cell_is_whole_on_another_sheet() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t
        .xlsform(&[("survey", "type | name | label\ngeotrace | walk | Walk")])
        .await;
    let walk = vec!["14.50000100 -90.50000100 1234.5678 4.123"; 900].join(";");
    t.stored(&form, json!({"walk": walk})).await;

    let script = "import sys, openpyxl; print(''.join(c.value for c in openpyxl.load_workbook(sys.argv[1])['long values'][2][3:]), end='')";
    assert!(
        run(python()
            .args(["-c", script])
            .arg(export(&stack, "a.xlsx", "").await))
        .await
        .ok()
            == walk
    );
}

#[tokio::test]
async fn a_field_that_changes_its_class_gets_a_column_for_each() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let of_class = |class| json!([field("q", class, json!({}))]);
    let mut form = t.publish(of_class("date")).await;
    t.capture(&form, "2026-03-01T10:00-06", json!({"q": "2026-03-14"}))
        .await;
    views(&stack, &t).await;
    for (class, answer, day) in [
        ("string", json!("soon"), 2),
        ("number", json!(5), 3),
        ("string", json!("later"), 4),
    ] {
        form = t.republish(&form, of_class(class)).await;
        t.capture(
            &form,
            &format!("2026-03-0{day}T10:00-06"),
            json!({"q": answer}),
        )
        .await;
    }

    let view = &views(&stack, &t).await[0];
    let sql = format!(
        "select format('%s,%s,%s,%s', q + 1, q_2, q_3 * 2, q_4) from {view} order by filled_on"
    );
    assert_eq!(
        stack.sql(&sql).await,
        "2026-03-15,,,\n,soon,,\n,,10,\n,,,later"
    );
    let csv = t.admin.get(&path(&form, "/export?format=csv")).await;
    assert!(String::from_utf8_lossy(&csv.bytes).ends_with(",,,later\r\n"));
}

#[tokio::test]
async fn questions_that_share_a_name_keep_their_columns_in_later_versions() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let book = |people: &[&str]| {
        let mut survey = "type | name | label | calculation".to_owned();
        for who in people {
            survey += &format!(
                "\nbegin group | {who} | {who}\ntext | name | {who}\ncalculate | of_{who} | | ../name\nend group"
            );
        }
        workbook(&[("survey", &survey)])
    };
    let first = t
        .admin
        .send(
            "POST",
            "/forms/import?nombre=Family",
            book(&["mother", "father"]),
        )
        .await;
    let id = text(&first.unwrap().is(201)["published"]["id_formulario"]);
    let next = format!("/forms/import?form_id={id}");
    t.admin
        .send("POST", &next, book(&["child", "father", "mother"]))
        .await
        .unwrap()
        .is(201);

    let form = t.admin.get(&format!("/forms/{id}/tree")).await.is(200);
    assert_eq!(form["nombre"], "Family");
    let answers = t
        .stored(&form, json!({"name": "M", "name_2": "F", "name_3": "C"}))
        .await["answers"]
        .take();
    assert_eq!(
        json!([
            answers["of_mother"],
            answers["of_father"],
            answers["of_child"]
        ]),
        json!(["M", "F", "C"])
    );
}

#[tokio::test]
async fn a_datasets_label_is_the_one_that_the_collector_saw() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.upload("crops", "name,label\nm,Maize").await.is(201);
    let form = t
        .xlsform(&[(
            "survey",
            "type | name | label\nselect_one_from_file crops.csv | crop | Crop",
        )])
        .await;
    let capture = async || {
        let entry = entry_of(
            &form,
            &chrono::Utc::now().to_rfc3339(),
            &json!({"crop": "m"}),
        );
        t.admin.post("/forms/entries", entry).await.is(201);
    };
    capture().await;
    t.upload("crops", "name,label\nm,Millet").await;
    capture().await;

    stack.projected().await;
    let zip = contents(&export(&stack, "a.zip", "--labels default").await).await;
    assert_eq!(
        each(&zip["entries.csv"], "crop"),
        json!(["Maize", "Millet"])
    );
}
