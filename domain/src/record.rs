//! The set-up of a business: things that are added, edited, deleted softly and restored.
//!
//! `record!` declares one, with the event that each group of its fields belongs to. [`Rules`] says
//! the rest.

use std::fmt::Display;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::identity::Permission;
use crate::{Aggregate, BranchId, Faults, Timestamp};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Deletion {
    pub at: Timestamp,
    /// What was asked to be deleted: this, or something that it belongs to.
    pub with: Uuid,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Named {
    pub entity_type: String,
    pub id: Uuid,
    pub name: String,
}

/// Another record that must exist.
#[derive(Debug, Clone, PartialEq)]
pub struct Reference {
    pub kind: &'static str,
    pub id: Uuid,
    pub field: String,
    /// Whether deleting that one deletes this one.
    pub is_parent: bool,
}

impl Reference {
    pub fn to<A: Aggregate>(id: A::Id, field: impl Display) -> Self {
        Self {
            kind: A::KIND,
            id: id.into(),
            field: field.to_string(),
            is_parent: false,
        }
    }

    pub fn parent<A: Aggregate>(id: A::Id, field: &str) -> Self {
        Self {
            is_parent: true,
            ..Self::to::<A>(id, field)
        }
    }

    /// One for each element of a list. `inner` is the path within an element.
    pub fn each<A: Aggregate>(
        ids: impl IntoIterator<Item = A::Id>,
        list: &str,
        inner: &str,
    ) -> Vec<Self> {
        ids.into_iter()
            .enumerate()
            .map(|(n, id)| Self::to::<A>(id, format_args!("{list}[{n}]{inner}")))
            .collect()
    }
}

/// What `record!` writes.
pub trait Record: Aggregate + DeserializeOwned + ToSchema + Unpin {
    type Patch: DeserializeOwned + ToSchema + Send + Sync + 'static;

    /// The fields that [`Self::fresh`] drops.
    const MANAGED: &'static [&'static str] = &[];

    fn id(&self) -> Self::Id;
    fn deletion(&self) -> Option<Deletion>;
    /// As a client sent it, with this id and nothing that only the server sets.
    fn fresh(self, id: Self::Id) -> Self;
    fn patched(&self, patch: &Self::Patch, faults: &mut Faults) -> Self;
    fn added(self) -> Self::Event;
    /// One event for each group of fields that differs.
    fn changes_to(&self, new: &Self) -> Vec<Self::Event>;
    fn deleted(deletion: Deletion, along: Vec<Named>) -> Self::Event;
    fn restored() -> Self::Event;
    /// For the event of a deletion, what else went with it.
    fn along(event: &Self::Event) -> Option<&[Named]>;
}

pub trait Rules: Record {
    const READ: Permission;
    const WRITE: Permission;
    /// Edited fields that the server works out itself, whatever a client sends.
    const DERIVED: &'static [&'static str] = &[];

    fn name(&self) -> &str;
    /// Checks it, and puts it in its stored form.
    fn tidy(&mut self, faults: &mut Faults);

    /// Where a caller needs the permission. None means that it belongs to the whole tenant.
    fn branches(&self) -> Vec<BranchId> {
        vec![]
    }

    /// Leaves out what concerns only other branches.
    fn narrow(&mut self, _is_visible: &dyn Fn(BranchId) -> bool) {}

    /// A field, and a key that no other live record of this kind may have in any letter case.
    fn unique(&self) -> Option<(&'static str, String)> {
        Some(("name", self.name().into()))
    }

    fn references(&self) -> Vec<Reference> {
        vec![]
    }

    fn named(&self) -> Named {
        Named {
            entity_type: Self::KIND.into(),
            id: self.id().into(),
            name: self.name().into(),
        }
    }
}

/// Tells a `null`, which clears a field, from a field that was left out.
pub(crate) fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    from: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(from).map(Some)
}

pub(crate) fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    from: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or_default())
}

/// `fixed` fields are set once. `edited` ones can be patched. `managed` ones change only by their
/// own commands. `= "path"` after a field names the function that gives its default.
macro_rules! record {
    (
        $(#[doc = $doc:tt])*
        $name:ident(
            $kind:literal, $id:ident, $patch:ident,
            $event:ident: $added:ident, $deleted:ident, $restored:ident
        )
        fixed { $($(#[doc = $fixed_doc:tt])* $fixed:ident: $fixed_type:ty,)* }
        $(edited $edit:ident {
            $($(#[doc = $field_doc:tt])* $field:ident: $type:ty $(= $default:tt)?,)*
        })*
        $(managed $act:ident { $(#[doc = $managed_doc:tt])* $managed:ident: $managed_type:ty, })*
    ) => {
        $(#[doc = $doc])*
        #[derive(Debug, Clone, Default, PartialEq)]
        #[derive(serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        pub struct $name {
            #[serde(default, deserialize_with = "crate::record::or_default")]
            pub id: $id,
            $($(#[doc = $fixed_doc])* pub $fixed: $fixed_type,)*
            $($($(#[doc = $field_doc])* $(#[serde(default = $default)])? pub $field: $type,)*)*
            $(
                $(#[doc = $managed_doc])*
                #[serde(default)]
                #[schema(read_only)]
                pub $managed: $managed_type,
            )*
            #[serde(default)]
            pub deleted: Option<crate::record::Deletion>,
        }

        /// What is left out stays as it is. A list is replaced whole.
        #[derive(Debug, Default, serde::Deserialize, utoipa::ToSchema)]
        pub struct $patch {
            $(#[schema(read_only)] pub $fixed: Option<$fixed_type>,)*
            $($(
                #[serde(default, deserialize_with = "crate::record::present")]
                pub $field: Option<$type>,
            )*)*
        }

        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        pub enum $event {
            $added(Box<$name>),
            $($edit { $($(#[serde(default = $default)])? $field: $type,)* },)*
            $($act { $managed: $managed_type },)*
            $deleted { deletion: crate::record::Deletion, along: Vec<crate::record::Named> },
            $restored {},
        }

        impl crate::Aggregate for $name {
            const KIND: &'static str = $kind;
            type Id = $id;
            type Event = $event;

            fn apply(&mut self, event: &$event) {
                match event.clone() {
                    $event::$added(record) => *self = *record,
                    $($event::$edit { $($field,)* } => { $(self.$field = $field;)* })*
                    $($event::$act { $managed } => self.$managed = $managed,)*
                    $event::$deleted { deletion, .. } => self.deleted = Some(deletion),
                    $event::$restored {} => self.deleted = None,
                }
            }

            fn is_deleted(&self) -> bool {
                self.deleted.is_some()
            }
        }

        impl crate::record::Record for $name {
            type Patch = $patch;

            const MANAGED: &'static [&'static str] = &["deleted", $(stringify!($managed),)*];

            fn id(&self) -> $id {
                self.id
            }

            fn deletion(&self) -> Option<crate::record::Deletion> {
                self.deleted
            }

            fn fresh(self, id: $id) -> Self {
                Self { id, deleted: None, $($managed: Default::default(),)* ..self }
            }

            fn patched(&self, patch: &$patch, _faults: &mut crate::Faults) -> Self {
                $(
                    let is_same = patch.$fixed.as_ref().is_none_or(|value| *value == self.$fixed);
                    _faults.require(is_same, stringify!($fixed), "cannot be changed");
                )*
                let mut new = self.clone();
                $($(
                    if let Some(value) = &patch.$field {
                        new.$field.clone_from(value);
                    }
                )*)*
                new
            }

            fn added(self) -> $event {
                $event::$added(Box::new(self))
            }

            fn changes_to(&self, new: &Self) -> Vec<$event> {
                // Every edit event, each carrying this record's values.
                let edits = |record: Self| [$($event::$edit { $($field: record.$field,)* },)*];
                let old_edits = edits(self.clone());
                let new_edits = edits(new.clone());

                let mut changes = Vec::new();
                for (old_edit, new_edit) in old_edits.into_iter().zip(new_edits) {
                    if old_edit != new_edit {
                        changes.push(new_edit);
                    }
                }
                changes
            }

            fn deleted(
                deletion: crate::record::Deletion,
                along: Vec<crate::record::Named>,
            ) -> $event {
                $event::$deleted { deletion, along }
            }

            fn restored() -> $event {
                $event::$restored {}
            }

            fn along(event: &$event) -> Option<&[crate::record::Named]> {
                if let $event::$deleted { along, .. } = event { Some(along) } else { None }
            }
        }
    };
}
