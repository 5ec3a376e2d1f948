//! What was written against a release, and what a release stored, keep working. `tests/released` has a folder for each.

mod schemas;

use std::fs;
use std::path::{Path, PathBuf};

use self::schemas::Comparison;
use crate::harness::*;

fn releases() -> Vec<PathBuf> {
    let found: Vec<_> = fs::read_dir(repository("app/tests/released"))
        .unwrap()
        .map(|it| it.unwrap().path())
        .collect();
    assert_ne!(found.len(), 0);
    found
}

fn read(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn route_is_kept<'a>(
    schemas: &mut Comparison<'a>,
    old: &'a Value,
    new: &'a Value,
) -> Result<(), String> {
    let all = |it: &'a Value, key: &str| it[key].as_array().map_or(&[][..], |it| it);
    let before = all(old, "parameters");
    let after = all(new, "parameters");
    let twin = |of: &Value, among: &'a [Value]| {
        among
            .iter()
            .find(|it| it["name"] == of["name"] && it["in"] == of["in"])
    };
    new.as_object().ok_or("is gone")?;
    for parameter in before {
        let kept = twin(parameter, after).ok_or(format!("lost {}", parameter["name"]))?;
        schemas.check(&parameter["schema"], &kept["schema"], true)?;
    }
    let needs_more = |new: &Value, old: Option<&Value>| {
        new["required"] == true && old.is_none_or(|it| it["required"] != true)
    };
    let old_ways = all(old, "security");
    let new_ways = all(new, "security");
    if after.iter().any(|it| needs_more(it, twin(it, before)))
        || needs_more(&new["requestBody"], old.get("requestBody"))
        || !new_ways.is_empty()
            && (old_ways.is_empty() || old_ways.iter().any(|it| !new_ways.contains(it)))
    {
        return Err("needs more than it did".into());
    }
    let answers =
        entries(&old["responses"]).map(|(status, it)| (it, &new["responses"][status], false));
    for (old, new, is_sent) in answers.chain([(&old["requestBody"], &new["requestBody"], true)]) {
        for (media_type, body) in entries(&old["content"]) {
            let kept = new["content"]
                .get(media_type)
                .ok_or(format!("lost a body of {media_type}"))?;
            schemas.check(&body["schema"], &kept["schema"], is_sent)?;
        }
    }
    Ok(())
}

/// Other tests hold the documents in `docs` equal to what the binary gives.
#[test]
fn no_route_or_event_is_removed_or_changed_incompatibly() {
    let mut breaks = Vec::new();
    for release in releases() {
        let [old, new] = [&release, &repository("docs")].map(|it| read(&it.join("openapi.json")));
        let mut schemas = Comparison::of(&old, &new);
        for (path, methods) in entries(&old["paths"]) {
            for (method, route) in entries(methods) {
                let fault = route_is_kept(&mut schemas, route, &new["paths"][path][method]).err();
                breaks.extend(fault.map(|fault| format!("{method} {path}: {fault}")));
            }
        }
        let [old, new] =
            [&release, &repository("docs")].map(|it| read(&it.join("events.schema.json")));
        let mut schemas = Comparison::of(&old, &new);
        let version = |it: &Value| it["properties"]["schema_version"]["const"].as_i64();
        for event in list(&old["oneOf"]) {
            let outcome = match list(&new["oneOf"])
                .iter()
                .find(|it| it["title"] == event["title"])
            {
                None => Err("is gone".into()),
                Some(kept) if version(kept) > version(event) => Ok(()),
                Some(kept) => schemas
                    .check(event, kept, true)
                    .and(schemas.check(event, kept, false)),
            };
            breaks.extend(
                outcome
                    .err()
                    .map(|fault| format!("{}: {fault}", event["title"])),
            );
        }
        let envelope = entries(&old["properties"])
            .map(|(name, it)| schemas.check(it, &new["properties"][name], false));
        breaks.extend(envelope.filter_map(Result::err));
    }
    assert_eq!(breaks, [""; 0]);
}

/// A line for each command with what it requires, and for each of its flags and their values.
async fn command_line() -> Vec<String> {
    let mut lines = Vec::new();
    let mut commands = vec![String::new()];
    while let Some(command) = commands.pop() {
        let help = run(bitacora(&format!("{command} --help")).env("COLUMNS", "1000"))
            .await
            .ok();
        let section = |title| help.split(title).nth(1).unwrap_or_default().lines().skip(1);
        let usage = help
            .lines()
            .find_map(|it| it.strip_prefix("Usage: "))
            .unwrap()
            .split(' ');
        lines.push(
            usage
                .filter(|word| !word.starts_with('[') && *word != "<COMMAND>")
                .collect::<Vec<_>>()
                .join(" "),
        );
        let names = section("\nCommands:")
            .take_while(|it| !it.is_empty())
            .filter(|it| !it.starts_with("   "));
        let names = names
            .filter_map(|it| it.split_whitespace().next())
            .filter(|name| *name != "help");
        commands.extend(names.map(|name| format!("{command} {name}")));
        let flags = section("\nOptions:")
            .map(str::trim)
            .filter(|it| it.starts_with('-') && !it.starts_with("- "));
        lines.extend(
            flags.map(|it| format!("bitacora{command} {}", it.split("  ").next().unwrap())),
        );
        let values = help
            .split("[possible values:")
            .skip(1)
            .flat_map(|it| it.split(']').next().unwrap().split(','));
        lines.extend(values.map(|it| format!("bitacora{command} = {}", it.trim())));
    }
    lines
}

#[tokio::test]
async fn no_flag_or_analytics_column_is_removed_or_changed() {
    let stack = Stack::start().await;
    stack.cli("migrate").await.ok();
    let columns = "select table_name, ordinal_position, column_name, data_type from information_schema.columns
                   where table_schema = 'analytics' order by 1, 2";
    for (name, now) in [
        ("cli.txt", command_line().await.join("\n")),
        ("analytics.txt", stack.sql(columns).await),
    ] {
        if let Some(folder) = std::env::var_os("NEW_RELEASE") {
            fs::write(Path::new(&folder).join(name), format!("{now}\n")).unwrap();
        }
        for release in releases() {
            let then = fs::read_to_string(release.join(name)).unwrap();
            assert_eq!(
                then.lines()
                    .filter(|line| now.lines().all(|it| it != *line))
                    .collect::<Vec<_>>(),
                [""; 0]
            );
        }
    }
}

#[tokio::test]
async fn each_releases_backup_migrates_verifies_and_rebuilds_to_the_same_totals() {
    for release in releases() {
        let mut stack = Stack::start().await;
        let key = fs::read_to_string(release.join("demo-master-key.txt")).unwrap();
        stack.env.insert("MASTER_KEY".into(), key);
        run(stack.command("restore").arg(release.join("demo.dump")))
            .await
            .ok();
        for command in [
            "projections rebuild --all",
            "projections check",
            "log verify",
        ] {
            stack.cli(command).await.ok();
        }
        for view in ["daily_sales", "payments", "entries"] {
            let rows = stack
                .cli(&format!("analytics export {view} --json"))
                .await
                .json_lines();
            let then = fs::read_to_string(release.join(format!("{view}.jsonl"))).unwrap();
            assert!(
                !then.is_empty() && then.lines().count() == list(&rows).len(),
                "{view}"
            );
            for row in then
                .lines()
                .map(|line| serde_json::from_str::<Value>(line).unwrap())
            {
                assert!(
                    list(&rows)
                        .iter()
                        .any(|it| entries(&row).all(|(name, value)| it[name] == *value)),
                    "{row}"
                );
            }
        }
        let node = stack.node("", &[]).await;
        let login = node
            .anonymous()
            .try_login("admin@demo.com", "admin123")
            .await
            .is(200);
        let admin = node.anonymous().bearing(&text(&login["access_token"]));
        assert!(
            list(&each(&admin.get("/api/admin/staff").await.is(200), "email"))
                .contains(&json!("waiter@demo.com"))
        );
        admin
            .post("/api/admin/allergens", json!({"name": "Kiwi"}))
            .await
            .is(201);
    }
}
