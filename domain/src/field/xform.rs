//! A version as an ODK XForm (getodk.github.io/xforms-spec).

mod body;
mod model;
mod texts;
mod xml;
mod xpath;

use std::collections::HashSet;

use self::texts::Texts;
use self::xml::Element;
use super::{Form, Outline, Plan, Section, Slot, Version};

const NAMESPACES: [(&str, &str); 6] = [
    ("xmlns", "http://www.w3.org/2002/xforms"),
    ("xmlns:h", "http://www.w3.org/1999/xhtml"),
    ("xmlns:ev", "http://www.w3.org/2001/xml-events"),
    ("xmlns:jr", "http://openrosa.org/javarosa"),
    ("xmlns:orx", "http://openrosa.org/xforms"),
    ("xmlns:odk", "http://www.opendatakit.org/xforms"),
];
/// The values of `config.metadata` whose fields ODK keeps under `meta`.
const IN_META: [&str; 2] = ["instance_name", "audit"];

/// The names of the elements from the root to a node.
type Path = Vec<String>;

/// A node of the main instance.
struct Node<'a> {
    path: Path,
    kind: Kind<'a>,
    children: Vec<Node<'a>>,
}

#[derive(Clone, Copy)]
enum Kind<'a> {
    /// A question or a repeat, by its slot.
    Field(usize),
    Section(Option<&'a Section>),
    /// The count of the repeat in this slot. ODK needs it in a node.
    Count(usize),
}

struct Writer<'a> {
    version: &'a Version,
    plan: &'a Plan,
    /// By slot.
    paths: Vec<Path>,
}

impl Form {
    pub fn xform(&self, version: &Version) -> String {
        let plan = version.plan();
        let mut writer = Writer {
            version,
            plan,
            paths: vec![vec![]; plan.slots.len()],
        };
        let mut meta = Vec::new();
        let nodes = writer.place(&version.outline(), &vec!["data".into()], &mut meta);

        let mut texts = Texts::new(&version.languages);
        let body = writer.body(&nodes, &mut texts);
        let form_id = version
            .xlsform
            .as_ref()
            .and_then(|xlsform| xlsform.form_id.clone());
        let model = writer.model(
            &form_id.unwrap_or(self.id.to_string()),
            &nodes,
            &meta,
            texts,
        );

        let title = Element::new("h:title").text(&version.name);
        let mut html = Element::new("h:html");
        for (name, value) in NAMESPACES {
            html = html.with(name, value);
        }
        let head = Element::new("h:head").child(title).child(model);
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n",
            html.child(head).child(body)
        )
    }
}

impl<'a> Writer<'a> {
    /// Gives each node a name that XML allows, and that none of its siblings has.
    fn place(
        &mut self,
        outline: &[Outline],
        parent: &Path,
        meta: &mut Vec<Node<'a>>,
    ) -> Vec<Node<'a>> {
        let mut taken = HashSet::from(["meta".to_owned()]);
        let mut path_for = |name: &str| {
            let mut name = xml::name(name);
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            [&parent[..], &[name]].concat()
        };

        let mut nodes = Vec::new();
        for item in outline {
            let (name, children) = match item {
                Outline::Question { name } => (name, &[][..]),
                Outline::Repeat { name, children } => (name, &children[..]),
                Outline::Section { key, children } => {
                    let section = self
                        .version
                        .xlsform
                        .as_ref()
                        .and_then(|xlsform| xlsform.sections.get(key));
                    let path = path_for(section.map_or(key, |section| &section.name));
                    let children = self.place(children, &path, meta);
                    nodes.push(Node {
                        path,
                        kind: Kind::Section(section),
                        children,
                    });
                    continue;
                }
            };

            let slot = self.plan.by_name[name];
            let field = &self.plan.slots[slot].field;
            let name = field.text("xlsform_name").unwrap_or(name);
            if field
                .text("metadata")
                .is_some_and(|kind| IN_META.contains(&kind))
            {
                self.paths[slot] = vec!["data".into(), "meta".into(), xml::name(name)];
                meta.push(Node {
                    path: self.paths[slot].clone(),
                    kind: Kind::Field(slot),
                    children: vec![],
                });
                continue;
            }
            if self.needs_count_node(slot) {
                nodes.push(Node {
                    path: path_for(&format!("{name}_count")),
                    kind: Kind::Count(slot),
                    children: vec![],
                });
            }
            let path = path_for(name);
            self.paths[slot] = path.clone();
            let children = self.place(children, &path, meta);
            nodes.push(Node {
                path,
                kind: Kind::Field(slot),
                children,
            });
        }
        nodes
    }

    fn needs_count_node(&self, repeat: usize) -> bool {
        self.slot(repeat).rules.contains_key(&super::Rule::Count)
            && self.count_field(repeat).is_none()
    }

    /// The field that holds a repeat's count: the one that it names, or the one that the import added.
    fn count_field(&self, repeat: usize) -> Option<usize> {
        let repeat = self.slot(repeat);
        let count = repeat.rules.get(&super::Rule::Count)?;
        if let super::Expression::Field { name } = count {
            return self.plan.by_name.get(name).copied();
        }
        let added = *self
            .plan
            .by_name
            .get(&format!("{}_count", repeat.field.name))?;
        (self.slot(added).rules.get(&super::Rule::Expression) == Some(count)).then_some(added)
    }

    fn slot(&self, slot: usize) -> &'a Slot {
        &self.plan.slots[slot]
    }
}

fn absolute(path: &[String]) -> String {
    format!("/{}", path.join("/"))
}
