//! Random forms mean the same to JavaRosa, which is ODK Collect's engine, to the server and to the field app.
//!
//! `AGREEMENT_FIRST` and `AGREEMENT_FORMS` choose other seeds, and more of them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tokio::process::Command;

use crate::harness::*;

const FILLINGS_PER_FORM: usize = 3;
/// Its clocks change, and it is behind UTC.
const ZONE: &str = "America/New_York";

/// What JavaRosa did with one form, a line of cells at a time.
struct Filling {
    form: usize,
    lines: Vec<Vec<String>>,
}

#[tokio::test]
async fn javarosa_the_server_and_the_app_agree_on_random_forms() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.admin
        .patch("/api/admin/tenant", json!({"timezone": ZONE}))
        .await
        .is(200);
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first: usize = setting("AGREEMENT_FIRST", 0);
    let seeds = first..first + setting("AGREEMENT_FORMS", 40);

    let folder = stack.path("");
    let mut generate = python();
    generate
        .arg(repository("app/tests/agreement/generate.py"))
        .arg(&folder);
    run(generate.args([first.to_string(), seeds.len().to_string()]))
        .await
        .ok();

    let mut versions = BTreeMap::new();
    let mut xforms = Vec::new();
    for seed in seeds.clone() {
        let imported = t
            .import(fs::read(folder.join(format!("{seed}.xlsx"))).unwrap())
            .await;
        assert_eq!(imported["warnings"], json!([]), "form {seed}");
        let route = version_route(&imported["published"]);
        versions.insert(seed, t.admin.get(&route).await.is(200));
        let ours = folder.join(format!("{seed}.ours.xml"));
        fs::write(&ours, t.admin.get(&format!("{route}/xform")).await.bytes).unwrap();
        xforms.extend([ours, folder.join(format!("{seed}.pyxform.xml"))]);
    }
    fill_in(&xforms).await;

    let mut differences = Vec::new();
    let mut fillings = Vec::new();
    for form in seeds {
        for n in 0..FILLINGS_PER_FORM {
            let lines = read_lines(&folder.join(format!("{form}.pyxform.xml.{n}.tsv")));
            let from_ours = read_lines(&folder.join(format!("{form}.ours.xml.{n}.tsv")));
            if let Some(line) = lines.iter().find(|line| line[0] == "error") {
                differences.push(format!("form {form}: JavaRosa fails: {}", line[1]));
                continue;
            }
            if lines != from_ours {
                let first = lines
                    .iter()
                    .zip(&from_ours)
                    .find(|(theirs, ours)| theirs != ours);
                differences.push(format!(
                    "form {form}: pyxform's XForm and ours part at {first:?}"
                ));
            }
            fillings.push(Filling { form, lines });
        }
    }

    let replayed = replay_in_app(&folder, &fillings, &versions).await;
    let now = chrono::Utc::now()
        .with_timezone(&ZONE.parse::<chrono_tz::Tz>().unwrap())
        .to_rfc3339();
    let mut values = 0;
    for (filling, app) in fillings.iter().zip(list(&replayed)) {
        let version = &versions[&filling.form];
        let collects = filling.answers(version);
        let mut differs = |who: &str, found: Vec<String>| {
            differences.extend(
                found
                    .iter()
                    .map(|it| format!("form {}, {who}: {it}", filling.form)),
            )
        };
        values += flat(&collects).len();
        differs("app", list(&app["differences"]).iter().map(text).collect());
        differs("app", compare(&collects, &app["answers"]));

        let sent = t
            .admin
            .post("/forms/entries", entry_of(version, &now, &collects))
            .await;
        if sent.status != 201 {
            differs("server", vec![sent.body.to_string()]);
            continue;
        }
        let stored = t
            .admin
            .get(&format!("/forms/entries/{}", sent.id()))
            .await
            .is(200);
        differs("server", compare(&collects, &stored["answers"]));
        differs(
            "server",
            list(&stored["set_aside"])
                .iter()
                .map(Value::to_string)
                .collect(),
        );
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    assert!(values > 5 * fillings.len());
}

pub async fn fill_in(xforms: &[PathBuf]) {
    let find_jar = "import pyxform; print(pyxform.__path__[0] + '/validators/odk_validate/bin/ODK_Validate.jar', end='')";
    let jar = run(python().args(["-c", find_jar])).await.ok();
    let mut java = Command::new("java");
    java.args([
        "-Dfile.encoding=UTF-8",
        "-Duser.language=en",
        &format!("-Duser.timezone={ZONE}"),
        "-XX:TieredStopAtLevel=1",
        "-cp",
        &jar,
    ]);
    java.arg(repository("app/tests/agreement/Fill.java"))
        .arg(FILLINGS_PER_FORM.to_string())
        .args(xforms);
    let output = java.output().await.unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

pub fn read_lines(path: &Path) -> Vec<Vec<String>> {
    let cells = |line: &str| line.split('\t').map(String::from).collect();
    fs::read_to_string(path)
        .unwrap()
        .lines()
        .map(cells)
        .collect()
}

/// From `/data/plots[2]/area[1]`.
fn steps_of(path: &str) -> Vec<(&str, usize)> {
    let steps = path.split('/').skip(2);
    steps
        .map(|step| {
            step.split_once('[').map_or((step, 1), |(name, rest)| {
                (name, rest.trim_end_matches(']').parse().unwrap())
            })
        })
        .collect()
}

async fn replay_in_app(
    folder: &Path,
    fillings: &[Filling],
    versions: &BTreeMap<usize, Value>,
) -> Value {
    let script = |filling: &Filling| {
        let done = filling
            .lines
            .iter()
            .filter(|line| !["row", "value"].contains(&&*line[0]));
        let steps: Vec<_> = done
            .map(
                |line| json!({"action": line[0], "path": steps_of(&line[1]), "value": line.get(2)}),
            )
            .collect();
        json!({"version": versions[&filling.form], "steps": steps})
    };
    fs::write(
        folder.join("fillings.json"),
        Value::from_iter(fillings.iter().map(script)).to_string(),
    )
    .unwrap();
    let mut replay = Command::new(repository("scripts/web"));
    run(replay.arg("replay").env("FILLINGS", folder).env("TZ", ZONE))
        .await
        .ok();
    serde_json::from_slice(&fs::read(folder.join("replayed.json")).unwrap()).unwrap()
}

impl Filling {
    /// Every value as text, as Collect sends it.
    fn answers(&self, version: &Value) -> Value {
        let is_repeat = |name: &str| {
            fields_of(version)
                .any(|field| field["nombre_interno"] == name && field["clase"] == "group")
        };
        let mut answers = json!({});
        for line in self
            .lines
            .iter()
            .filter(|line| ["row", "value"].contains(&&*line[0]))
        {
            let steps = steps_of(&line[1]);
            let mut row = &mut answers;
            for &(name, position) in steps.iter().filter(|(name, _)| is_repeat(name)) {
                let rows = row
                    .as_object_mut()
                    .unwrap()
                    .entry(name)
                    .or_insert(json!([]))
                    .as_array_mut()
                    .unwrap();
                rows.resize(rows.len().max(position), json!({}));
                row = &mut rows[position - 1];
            }
            if let Some(value) = line.get(2) {
                row[steps.last().unwrap().0] = json!(value);
            }
        }
        answers
    }
}

fn fields_of(version: &Value) -> impl Iterator<Item = &Value> {
    let holders = list(&version["paginas"])
        .iter()
        .chain(list(&version["grupos"]));
    holders.flat_map(|holder| list(&holder["campos"]))
}

/// Each value as text, and each row, by its path.
fn flat(answers: &Value) -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    for (name, answer) in answers.as_object().unwrap() {
        let words = |values: Vec<&Value>| {
            values
                .iter()
                .map(|it| it.as_str().map_or(it.to_string(), String::from))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let written = match answer {
            Value::Array(rows) if rows[0].is_object() => {
                for (n, row) in rows.iter().enumerate() {
                    found.extend(
                        flat(row)
                            .into_iter()
                            .map(|(path, value)| (format!("{name}[{n}].{path}"), value)),
                    );
                }
                format!("{} rows", rows.len())
            }
            Value::Array(choices) => words(choices.iter().collect()),
            Value::Object(point) => words(
                ["latitude", "longitude", "altitude", "accuracy"]
                    .iter()
                    .map(|key| &point[*key])
                    .collect(),
            ),
            Value::Bool(value) => u8::from(*value).to_string(),
            _ => words(vec![answer]),
        };
        found.insert(name.clone(), written.replace(".000-", "-"));
    }
    found
}

fn compare(collects: &Value, ours: &Value) -> Vec<String> {
    let is_same_word = |(a, b): (&str, &str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => a == b || (a - b).abs() <= 1e-9 * a.abs().max(1.0),
        _ => a == b,
    };
    let is_same = |a: &str, b: &str| {
        a.split(' ').count() == b.split(' ').count()
            && a.split(' ').zip(b.split(' ')).all(is_same_word)
    };

    let collects = flat(collects);
    let ours = flat(ours);
    let mut differences = Vec::new();
    for path in collects
        .keys()
        .chain(ours.keys().filter(|path| !collects.contains_key(*path)))
    {
        let [theirs, own] = [&collects, &ours].map(|answers| answers.get(path));
        if !theirs.zip(own).is_some_and(|(a, b)| is_same(a, b)) {
            differences.push(format!("{path} is {theirs:?} in Collect, and {own:?} here"));
        }
    }
    differences
}
