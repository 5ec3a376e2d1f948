//! An XForm's model: its instances, its binds, and the actions that run when it opens.

use std::collections::BTreeSet;

use super::texts::{self, Texts};
use super::xml::{self, Element};
use super::{Kind, Node, Writer, absolute};
use crate::field::{Class, Dataset, Expression, Field, Grid, Rule, Scalar, Section};

impl Writer<'_> {
    pub(super) fn model(
        &self,
        form_id: &str,
        nodes: &[Node],
        meta: &[Node],
        mut texts: Texts,
    ) -> Element {
        let stated = self.version.own_version();
        let version = if stated.is_empty() {
            self.version.id.to_string()
        } else {
            stated
        };
        let meta_element = Element::new("meta")
            .child(Element::new("instanceID"))
            .children(self.instance(meta, Rows::First));
        let data = Element::new("data")
            .with("id", form_id)
            .with("version", version)
            .children(self.instance(nodes, Rows::Both))
            .child(meta_element);

        let mut parts = vec![Element::new("instance").child(data)];
        for (name, list) in &self.version.lists {
            parts.push(self.list_instance(name, list, &mut texts));
        }
        parts.extend(self.external_instances());
        self.bind(nodes, &[], &mut texts, &mut parts);
        self.bind(meta, &[], &mut texts, &mut parts);
        let instance_id = Element::new("bind")
            .with("nodeset", "/data/meta/instanceID")
            .with("type", "string");
        parts.push(
            instance_id
                .with("readonly", "true()")
                .with("jr:preload", "uid"),
        );

        Element::new("model")
            .with("odk:xforms-version", "1.0.0")
            .child(texts.into_itext())
            .children(parts)
    }

    fn instance(&self, nodes: &[Node], copy: Rows) -> Vec<Element> {
        let mut elements = Vec::new();
        for node in nodes {
            let element = Element::new(node.path.last().map_or("", String::as_str));
            let Kind::Field(slot) = node.kind else {
                elements.push(element.children(self.instance(&node.children, copy)));
                continue;
            };
            let field = &self.slot(slot).field;
            if field.class != Class::Group {
                elements.push(element.text(&default_text(field)));
                continue;
            }
            if copy != Rows::First {
                elements.push(
                    element
                        .clone()
                        .with("jr:template", "")
                        .children(self.instance(&node.children, Rows::Template)),
                );
            }
            // An XLSForm's repeat starts with one row. A group that was built here starts with none.
            if copy != Rows::Template && self.plan.follows_odk {
                elements.push(element.children(self.instance(&node.children, Rows::First)));
            }
        }
        elements
    }

    fn list_instance(&self, name: &str, list: &Grid, texts: &mut Texts) -> Element {
        let id = self.instance_id(name);
        let root = ["data".to_owned()];
        let printer = self.printer_at(&root, &[]);
        let mut items = Vec::new();
        for (row, cells) in list.rows.iter().enumerate() {
            let text_id = format!("{id}-{row}");
            texts.add(&text_id, |language| {
                let mut values = vec![texts::value(
                    &printer,
                    list.label(row, "label", Some(language)),
                )];
                values.extend(texts::media(|kind| {
                    Some(list.label(row, kind, Some(language)))
                }));
                values
            });
            let mut item = Element::new("item").child(Element::new("itextId").text(&text_id));
            for (column, cell) in list.columns.iter().zip(cells) {
                if !column.contains("::") {
                    item = item.child(Element::new(&xml::name(column)).text(cell));
                }
            }
            items.push(item);
        }
        Element::new("instance")
            .with("id", id)
            .child(Element::new("root").children(items))
    }

    /// Every dataset is a CSV file, whatever it was uploaded as.
    fn external_instances(&self) -> Vec<Element> {
        let mut sources = BTreeSet::new();
        for slot in &self.plan.slots {
            let chosen_from = slot
                .field
                .source()
                .filter(|_| slot.field.text("search_list").is_none());
            let mut names = Vec::from_iter(chosen_from.and_then(|source| source.nombre));
            names.extend(
                slot.reads
                    .iter()
                    .filter(|name| !self.version.lists.contains_key(*name))
                    .cloned(),
            );
            for name in names {
                sources.insert((
                    self.instance_id(&name),
                    format!("jr://file-csv/{}.csv", Dataset::stem(&name)),
                ));
            }
            if slot.rules.values().any(|rule| rule.calls(&["last-saved"])) {
                sources.insert(("__last-saved".into(), "jr://instance/last-saved".into()));
            }
        }
        let mut sources = Vec::from_iter(sources);
        sources.dedup_by(|a, b| a.0 == b.0);
        sources
            .into_iter()
            .map(|(id, source)| Element::new("instance").with("id", id).with("src", source))
            .collect()
    }

    fn bind(&self, nodes: &[Node], repeats: &[usize], texts: &mut Texts, parts: &mut Vec<Element>) {
        for node in nodes {
            let bind = Element::new("bind").with("nodeset", absolute(&node.path));
            let printer = self.printer_at(&node.path, repeats);
            let mut repeats = repeats.to_vec();
            match node.kind {
                Kind::Count(repeat) => {
                    let count = printer.print(&self.slot(repeat).rules[&Rule::Count]);
                    parts.push(bind.with("type", "string").with("calculate", count));
                }
                Kind::Section(section) => {
                    if let Some(condition) =
                        section.and_then(|section| self.condition_of(section, node))
                    {
                        parts.push(bind.with("relevant", printer.print(&condition)));
                    }
                }
                Kind::Field(slot) if self.slot(slot).field.class == Class::Group => {
                    if let Some(relevant) = self.printer_of(slot).rule(Rule::Relevant) {
                        parts.push(bind.with("relevant", relevant));
                    }
                    repeats.push(slot);
                }
                Kind::Field(slot) => {
                    parts.push(self.bind_question(bind, slot, texts));
                    if repeats.is_empty() {
                        parts.extend(self.first_value(slot, "odk-instance-first-load"));
                    }
                }
            }
            self.bind(&node.children, &repeats, texts, parts);
        }
    }

    /// A section's condition, unless an edit has taken it from one of its fields.
    fn condition_of(&self, section: &Section, node: &Node) -> Option<Expression> {
        let text = section.config.get("relevant")?.as_str()?;
        if !self.all_have_condition(&node.children, text) {
            return None;
        }
        let class_of = |name: &str| self.plan.slot(name).map(|slot| slot.field.class);
        Expression::parse_in_form(text, false, &class_of).ok()
    }

    fn all_have_condition(&self, nodes: &[Node], text: &str) -> bool {
        nodes.iter().all(|node| match node.kind {
            Kind::Field(slot) => self
                .slot(slot)
                .field
                .text("relevant")
                .is_some_and(|own| own.contains(text)),
            _ => self.all_have_condition(&node.children, text),
        })
    }

    fn bind_question(&self, mut bind: Element, slot: usize, texts: &mut Texts) -> Element {
        let field = &self.slot(slot).field;
        let printer = self.printer_of(slot);
        bind = bind
            .with("type", data_type(field))
            .with_any("relevant", printer.rule(Rule::Relevant));
        if let Some((kind, name)) = field.text("metadata").and_then(preload) {
            return bind.with("jr:preload", kind).with("jr:preloadParams", name);
        }

        let required = if field.required && field.class != Class::Calc {
            Some("true()".into())
        } else {
            printer.rule(Rule::RequiredIf)
        };
        let mut constraints = Vec::from_iter(printer.rule(Rule::Constraint));
        for (key, sign) in [("min", ">="), ("max", "<=")] {
            if field.class == Class::Number
                && !field.flag("range")
                && let Some(limit) = field.number(key)
            {
                constraints.push(format!(". {sign} {limit}"));
            }
        }
        if !constraints.is_empty() {
            bind = bind.with("constraint", constraints.join(" and "));
        }
        if field.flag("read_only") || matches!(field.class, Class::Note | Class::Calc) {
            bind = bind.with("readonly", "true()");
        }
        for (key, attribute) in [
            ("constraint_message", "jr:constraintMsg"),
            ("required_message", "jr:requiredMsg"),
        ] {
            if let Some(message) = field.text(key) {
                bind = bind.with(
                    attribute,
                    texts.add_translated(&printer, &field.config, key, message),
                );
            }
        }
        let max_pixels = field.number("max_pixels").map(|pixels| pixels.to_string());
        bind.with_any("required", required)
            .with_any("calculate", printer.rule(Rule::Expression))
            .with_any("orx:max-pixels", max_pixels)
    }

    /// The action that gives a field its first value, unless that is fixed.
    pub(super) fn first_value(&self, slot: usize, event: &str) -> Option<Element> {
        let field = &self.slot(slot).field;
        let action = if field.text("metadata") == Some("start-geopoint") {
            Element::new("odk:setgeopoint")
        } else {
            field.text("initial")?;
            Element::new("setvalue").with("value", self.printer_of(slot).rule(Rule::Initial)?)
        };
        Some(
            action
                .with("ref", absolute(&self.paths[slot]))
                .with("event", event),
        )
    }
}

/// A repeat is in the instance twice: as the template of new rows, and as its first row.
#[derive(Clone, Copy, PartialEq)]
enum Rows {
    Both,
    Template,
    First,
}

fn default_text(field: &Field) -> String {
    let text = field
        .fixed_default()
        .map(|default| Scalar::of(&default).text())
        .unwrap_or_default();
    if field.class == Class::Hour && !text.is_empty() {
        format!("{text}:00")
    } else {
        text
    }
}

fn data_type(field: &Field) -> &str {
    match field.class {
        Class::Number if field.flag("integer") => "int",
        Class::Number => "decimal",
        Class::Date => "date",
        Class::Hour => "time",
        Class::Datetime => "dateTime",
        Class::Gps => "geopoint",
        Class::Firm | Class::Photo | Class::File => "binary",
        Class::Multi if field.flag("ranked") => "odk:rank",
        _ if field.flag("barcode") => "barcode",
        _ => match field.is_area() {
            Some(true) => "geoshape",
            Some(false) => "geotrace",
            None => "string",
        },
    }
}

/// `jr:preload` and `jr:preloadParams`.
fn preload(metadata: &str) -> Option<(&'static str, &str)> {
    match metadata {
        "start" | "starttime" => Some(("timestamp", "start")),
        "end" | "endtime" => Some(("timestamp", "end")),
        "today" => Some(("date", "today")),
        "imei" => Some(("property", "deviceid")),
        "simid" => Some(("property", "simserial")),
        "deviceid" | "simserial" | "subscriberid" | "phonenumber" | "username" | "email" => {
            Some(("property", metadata))
        }
        _ => None,
    }
}
