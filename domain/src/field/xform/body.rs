//! An XForm's body: its groups, its repeats, and a control for each question that is shown.

use serde_json::{Map, Value};

use super::texts::Texts;
use super::xml::{self, Element};
use super::xpath::Printer;
use super::{Kind, Node, Writer, absolute};
use crate::field::{Class, Expression, Field, Rule, Scalar};

impl Writer<'_> {
    pub(super) fn body(&self, nodes: &[Node], texts: &mut Texts) -> Element {
        let body = Element::new("h:body");
        if let Some(xlsform) = &self.version.xlsform {
            return body
                .with_any("class", xlsform.style.as_ref())
                .children(self.controls(nodes, &[], texts));
        }

        // A page is a group that has no node, so that paths are as flat as the answers.
        let mut pages = Vec::new();
        let mut rest = nodes;
        for page in &self.version.pages {
            let is_on_page = |node: &&Node| match node.kind {
                Kind::Field(slot) | Kind::Count(slot) => self.slot(slot).page == page.id,
                Kind::Section(_) => true,
            };
            let (own, later) = rest.split_at(rest.iter().take_while(is_on_page).count());
            rest = later;
            let controls = self.controls(own, &[], texts);
            let has_repeat = page.fields.iter().any(|field| field.class == Class::Group);
            if !controls.is_empty() {
                let appearance = if has_repeat { None } else { Some("field-list") };
                pages.push(
                    Element::new("group")
                        .with_any("appearance", appearance)
                        .child(Element::new("label").text(&page.name))
                        .children(controls),
                );
            }
        }
        body.children(pages)
    }

    fn controls(&self, nodes: &[Node], repeats: &[usize], texts: &mut Texts) -> Vec<Element> {
        let mut controls = Vec::new();
        let mut count_node = None;
        for node in nodes {
            let path = absolute(&node.path);
            let printer = self.printer_at(&node.path, repeats);
            match node.kind {
                Kind::Count(_) => count_node = Some(path),
                Kind::Section(section) => {
                    let mut group = Element::new("group").with("ref", path);
                    if let Some(section) = section {
                        group = group.with_any("appearance", appearance(&printer, &section.config));
                        group = group.children(
                            section
                                .label
                                .as_ref()
                                .map(|own| label(&printer, &section.config, own, texts)),
                        );
                    }
                    controls.push(group.children(self.controls(&node.children, repeats, texts)));
                }
                Kind::Field(slot) if self.slot(slot).field.class == Class::Group => {
                    let field = &self.slot(slot).field;
                    let count = self
                        .count_field(slot)
                        .map(|count| absolute(&self.paths[count]))
                        .or(count_node.take());
                    let repeat = Element::new("repeat")
                        .with("nodeset", &path)
                        .with_any("jr:count", count)
                        .with_any("appearance", appearance(&printer, &field.config));
                    let inner = self.controls(&node.children, &[repeats, &[slot]].concat(), texts);
                    let members = self.plan.members(Some(slot)).iter();
                    let first_values = members.filter_map(|member| {
                        self.first_value(*member, "odk-instance-first-load odk-new-repeat")
                    });
                    let group = Element::new("group").with("ref", path).child(label(
                        &printer,
                        &field.config,
                        &field.label,
                        texts,
                    ));
                    controls.push(group.child(repeat.children(inner).children(first_values)));
                }
                Kind::Field(slot) if self.slot(slot).field.flag("hidden") => {}
                Kind::Field(slot) => controls.push(self.question(slot, texts)),
            }
        }
        controls
    }

    fn question(&self, slot: usize, texts: &mut Texts) -> Element {
        let field = &self.slot(slot).field;
        let printer = self.printer_of(slot);
        let mut control = control(field).with("ref", absolute(printer.path));
        let signature = if field.class == Class::Firm {
            Some("signature".into())
        } else {
            None
        };
        control = control.with_any(
            "appearance",
            appearance(&printer, &field.config).or(signature),
        );
        for (key, attribute) in [
            ("capture_accuracy", "accuracyThreshold"),
            ("warning_accuracy", "unacceptableAccuracyThreshold"),
            ("rows", "rows"),
        ] {
            control = control.with_any(
                attribute,
                field.number(key).map(|number| number.to_string()),
            );
        }

        control = control.child(label(&printer, &field.config, &field.label, texts));
        if field.help.is_some() || field.text("guidance").is_some() {
            let help = texts.add_translated(
                &printer,
                &field.config,
                "help",
                field.help.as_deref().unwrap_or_default(),
            );
            control = control.child(Element::new("hint").with("ref", help));
        }
        control
            .children(self.choices(slot))
            .children(self.triggered_by(&field.name))
    }

    fn choices(&self, slot: usize) -> Vec<Element> {
        let field = &self.slot(slot).field;
        let printer = self.printer_of(slot);
        let item = |value: &str, label: &str| {
            Element::new("item")
                .child(Element::new("label").text(label))
                .child(Element::new("value").text(value))
        };

        if field.class == Class::Boolean {
            return vec![item("true", "✓"), item("false", "✗")];
        }
        if let Some(list) = field
            .text("search_list")
            .and_then(|list| self.version.lists.get(list))
        {
            return (0..list.rows.len())
                .map(|row| item(list.cell(row, "name"), list.cell(row, "label")))
                .collect();
        }
        if let Some(source @ Expression::Step { of, .. }) =
            self.slot(slot).rules.get(&Rule::ChoiceSource)
        {
            let rows = printer.print(of);
            let answers = printer.print(source);
            let step = answers.get(rows.len() + 1..).unwrap_or_default();
            return vec![itemset(&rows, step, step)];
        }

        let (name, key, label) = if let Some(source) = field.source() {
            let column =
                |name: Option<String>, default: &str| xml::name(name.as_deref().unwrap_or(default));
            (
                source.nombre.unwrap_or_default(),
                column(source.key_column, "name"),
                column(source.label_column, "label"),
            )
        } else if let Some(list) = field.text("list") {
            (list.into(), "name".into(), "jr:itext(itextId)".into())
        } else if field.flag("acknowledge") {
            return vec![];
        } else {
            let items = field.items().iter().map(|value| Scalar::of(value).text());
            return items.map(|value| item(&value, &value)).collect();
        };

        let mut rows = format!("instance('{}')/root/item", self.instance_id(&name));
        if let Some(filter) = printer.rule(Rule::ChoiceFilter) {
            rows += &format!("[{filter}]");
        }
        if field.flag("shuffled") {
            let seed = printer
                .rule(Rule::ShuffleSeed)
                .map(|seed| format!(", {seed}"));
            rows = format!("randomize({rows}{})", seed.unwrap_or_default());
        }
        vec![itemset(&rows, &key, &label)]
    }

    /// The actions that run when this field's answer changes.
    fn triggered_by(&self, name: &str) -> Vec<Element> {
        let reference = format!("${{{name}}}");
        let mut actions = Vec::new();
        for (slot, target) in self.plan.slots.iter().enumerate() {
            if !target
                .field
                .text("trigger")
                .is_some_and(|trigger| trigger.contains(&reference))
            {
                continue;
            }
            let action = if target.field.text("metadata") == Some("background-geopoint") {
                Element::new("odk:setgeopoint")
            } else {
                Element::new("setvalue")
                    .with_any("value", self.printer_of(slot).rule(Rule::OnTrigger))
            };
            actions.push(
                action
                    .with("ref", absolute(&self.paths[slot]))
                    .with("event", "xforms-value-changed"),
            );
        }
        actions
    }
}

fn control(field: &Field) -> Element {
    match field.class {
        Class::List if field.flag("acknowledge") => Element::new("trigger"),
        Class::List | Class::Dataset | Class::Boolean => Element::new("select1"),
        Class::String if field.text(Rule::ChoiceSource.key()).is_some() => Element::new("select1"),
        Class::Multi if field.flag("ranked") => Element::new("odk:rank"),
        Class::Multi => Element::new("select"),
        Class::Firm | Class::Photo => Element::new("upload").with("mediatype", "image/*"),
        Class::File => Element::new("upload")
            .with("mediatype", field.text("accept").unwrap_or("application/*")),
        Class::Number if field.flag("range") => {
            let [start, end] = if field.flag("descending") {
                ["max", "min"]
            } else {
                ["min", "max"]
            };
            let number = |key| field.number(key).unwrap_or(1.0).to_string();
            Element::new("range")
                .with("start", number(start))
                .with("end", number(end))
                .with("step", number("step"))
        }
        _ => Element::new("input"),
    }
}

fn label(printer: &Printer, config: &Map<String, Value>, own: &str, texts: &mut Texts) -> Element {
    Element::new("label").with("ref", texts.add_translated(printer, config, "label", own))
}

fn itemset(rows: &str, value: &str, label: &str) -> Element {
    Element::new("itemset")
        .with("nodeset", rows)
        .child(Element::new("value").with("ref", value))
        .child(Element::new("label").with("ref", label))
}

/// With a path for each `${name}`, which `search()` may have.
fn appearance(printer: &Printer, config: &Map<String, Value>) -> Option<String> {
    let mut parts = config.get("appearance")?.as_str()?.split("${");
    let mut appearance = parts.next()?.to_owned();
    for part in parts {
        let (name, rest) = part.split_once('}')?;
        appearance += &printer.named(name.trim())?;
        appearance += rest;
    }
    Some(appearance)
}
