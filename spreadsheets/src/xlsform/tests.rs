use domain::field::Class;
use serde_json::{Value, json};

use super::*;

/// Each sheet is its name, and lines of cells separated by `|`.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, lines) in sheets {
        let rows = lines.lines().map(|line| line.split('|').map(str::trim));
        book.add_worksheet()
            .set_name(*name)
            .unwrap()
            .write_row_matrix(0, 0, rows)
            .unwrap();
    }
    book.save_to_buffer().unwrap()
}

const CHOICES: (&str, &str) = (
    "choices",
    "list name | name | label::English (en) | label::Español (es) | zone
     farms     | 007  | Cane                | Caña                | south
     farms     | 7    | River               | Río                 | north",
);

fn survey(lines: &str) -> Result<Import> {
    read(&workbook(&[("survey", lines), CHOICES]), "untitled")
}

fn warnings(import: &Import) -> Vec<String> {
    import.warnings.iter().map(ToString::to_string).collect()
}

#[test]
fn groups_repeats_languages_and_aliases_become_a_draft() {
    let lines = "Type | Name | label::English (en) | label::Español (es) | relevance | bind::required | calculation | choice_filter
        start | start
        select one farms or_other | farm | Farm | Finca | | yes | | zone = ‘south’
        begin group | visit | Visit | Visita | ${farm} != ''
        begin_repeat | plots | Plots | Lotes
        begin_group | inner | Inner | Dentro | position(..) < 9
        calculate | n | | | | | position(../..)
        int | rows | Rows | Surcos | ${n} > 1 | ${n} = 2
        end_group
        end_repeat
        end group
        note | | Thanks | Gracias";
    let settings = ("Settings", "form_title | default_language\nZafra | es");
    let import = read(&workbook(&[("Survey", lines), CHOICES, settings]), "").unwrap();
    assert_eq!(warnings(&import), [""; 0]);
    let form = json!(import.form);
    assert_eq!(
        json!([form["nombre"], form["idiomas"]]),
        json!(["Zafra", ["Español (es)", "English (en)"]])
    );
    let names = |fields: &Value| {
        fields
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["nombre_interno"].clone())
            .collect::<Value>()
    };
    let pages: Vec<_> = form["paginas"]
        .as_array()
        .unwrap()
        .iter()
        .map(|page| json!([page["nombre"], names(&page["campos"])]))
        .collect();
    assert_eq!(
        json!(pages),
        json!([
            ["Zafra", ["start", "farm", "farm_other"]],
            ["Visita", ["plots"]],
            ["Zafra", ["generated_note_name_12"]]
        ])
    );
    let farm = &form["paginas"][0]["campos"][1];
    let plots = &form["paginas"][1]["campos"][0];
    let expected = json!({
        "items": ["007", "7", "other"], "list": "farms", "choice_filter": "(zone = 'south') or name = 'other'",
        "translations": {"English (en)": {"label": "Farm"}},
    });
    assert_eq!(
        json!([farm["etiqueta"], farm["requerido"], farm["config"]]),
        json!(["Finca", true, expected])
    );
    assert_eq!(
        form["listas"]["farms"]["rows"][0],
        json!(["007", "Caña", "Cane", "south"])
    );
    assert_eq!(plots["config"]["relevant"], "${farm} != ''");
    assert_eq!(
        plots["campos"][0]["config"]["expression"],
        "position(${plots})"
    );
    let rows = &plots["campos"][1]["config"];
    assert_eq!(
        json!([rows["relevant"], rows["required_if"]]),
        json!(["(position(${plots}) < 9) and (${n} > 1)", "${n} = 2"])
    );
}

#[test]
fn what_is_not_supported_is_kept_and_named() {
    let import = survey(
        "type | name | label | relevant | calculation | required
        geoshape | plot | Plot
        calculate | hash | | | checksum(${plot}, 'MD5')
        text | loop | Loop | ${loop} = '' | | yes
        text | plot | Again
        select_one_from_file towns.csv | town | Town
        text | bare",
    )
    .unwrap();
    assert_eq!(
        warnings(&import),
        [
            "sheet survey, row 3: hash: its calculation calls checksum(), which is not a known function; its value is taken as sent",
            "sheet survey, row 4: loop: its relevant depends on itself, through loop; the question is always shown, and is optional",
            "sheet survey, row 5: plot_2: another question is called plot too, so this one has been renamed",
            "sheet survey, row 6: town: it needs a dataset called towns; upload it if you have not",
            "sheet survey, row 7: bare: it has no label or hint, so its name is shown",
        ]
    );
    let fields = &import.form.pages[0].fields;
    assert_eq!(
        (fields.len(), fields[1].class, fields[2].required),
        (6, Class::String, None)
    );
}

#[test]
fn what_odk_and_kobo_add_by_themselves_is_understood() {
    let import = survey(
        "type | name | label | relevant | calculation | repeat_count
        begin repeat | plots | Plots | | | 1 + 1
        text | plot | Plot | ${plots_count} > 1
        end repeat
        text | never | Never | FALSE
        calculate | __version__ | | | 'v7'",
    )
    .unwrap();
    assert_eq!(warnings(&import), [""; 0]);
    let fields = json!(import.form.pages[0].fields);
    let found = json!([
        fields[0]["config"]["expression"],
        fields[2]["config"]["relevant"],
        fields[3]["nombre_interno"]
    ]);
    assert_eq!(found, json!(["1 + 1", "false()", "__version__"]));
}

#[test]
fn a_path_follows_a_question_that_was_renamed() {
    let import = survey(
        "type | name | label | calculation
        begin group | g1
        integer | a | A
        calculate | first | | ../a
        end group
        begin group | g2
        calculate | second | | ../a + /data/g2/a + /data/g1/a + ../../g1/a
        integer | a | A
        end group",
    )
    .unwrap();
    let pages = json!(import.form.pages);
    let found = json!([
        pages[0]["campos"][1]["config"]["expression"],
        pages[1]["campos"][0]["config"]["expression"]
    ]);
    assert_eq!(
        (found, import.warnings.len()),
        (
            json!(["../a", "../a_2 + /data/g2/a_2 + /data/g1/a + ../../g1/a"]),
            1
        )
    );
}

#[test]
fn searches_ratings_and_loops_are_kept() {
    let lines = "type | name | label | appearance | kobo--score-choices
        select_one columns | town | Town | search('towns')
        begin_score | rating | Rating | | columns
        score__row | soil | Soil
        end_score
        begin loop over columns | each | Each
        text | why | Why
        end loop";
    let import = read(
        &workbook(&[
            ("survey", lines),
            (
                "choices",
                "list_name | name | label\ncolumns | code | title",
            ),
        ]),
        "F",
    )
    .unwrap();
    let pages = json!(import.form.pages);
    let [town, soil, each] = [0, 1, 2].map(|page| &pages[page]["campos"][0]);
    assert_eq!(
        town["config"]["dataset"],
        json!({"nombre": "towns", "key_column": "code", "label_column": "title"})
    );
    assert_eq!(
        json!([soil["config"]["list"], each["campos"][0]["nombre_interno"]]),
        json!(["columns", "why"])
    );
    assert_eq!(
        import
            .warnings
            .iter()
            .map(|it| &*it.name)
            .collect::<Vec<_>>(),
        ["town", "each"]
    );
}

#[test]
fn an_error_names_the_sheet_the_row_and_the_cause() {
    for (line, cause) in [
        ("txet | a | A", "\"txet\" is not a type of question"),
        ("text | | A", "the question has no name"),
        (
            "select_one towns | a | A",
            "the list \"towns\" is not on the choices sheet",
        ),
        (
            "text | a | A | ${b} > 1",
            "its relevant names ${b}, and no question is called that",
        ),
        ("end repeat", "end repeat has nothing of its kind to end"),
        ("begin group | g", "this group or repeat never ends"),
        (
            "text | __a | A",
            "__a: its nombre_interno must not start with __, which clients own",
        ),
    ] {
        let error = survey(&format!(
            "type | name | label | relevant\ntext | first | First\n{line}"
        ))
        .unwrap_err();
        assert_eq!(error.to_string(), format!("sheet survey, row 3: {cause}"));
    }
}

#[test]
fn a_workbook_that_unpacks_too_far_is_refused() {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(vec![]));
    zip.start_file(
        "xl/worksheets/sheet1.xml",
        zip::write::SimpleFileOptions::default().compression_level(Some(1)),
    )
    .unwrap();
    let mebibyte = vec![b' '; 1 << 20];
    for _ in 0..65 {
        std::io::Write::write_all(&mut zip, &mebibyte).unwrap();
    }
    let error = read(&zip.finish().unwrap().into_inner(), "").unwrap_err();
    assert_eq!(
        error.to_string(),
        "the file unpacks to more than 67108864 bytes"
    );
}

#[test]
fn a_language_that_only_the_choices_have_is_one_of_the_forms() {
    let sheets = [
        (
            "survey",
            "type | name | label\nselect_one crops | crop | Crop",
        ),
        (
            "choices",
            "list_name | name | label | label::es\ncrops | m | Maize | Maíz",
        ),
    ];
    let import = read(&workbook(&sheets), "F").unwrap();
    assert_eq!(import.form.languages, ["default", "es"]);
}
