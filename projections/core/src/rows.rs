//! Typed rows.

use std::collections::BTreeMap;

use event_store::Position;
use serde::Serialize;
use uuid::Uuid;

use crate::schema::Table;

/// The result of a projection's step. Any error parks the event, and holds back only its own
/// stream.
pub type Projected = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// A struct whose fields are exactly the columns of a table. Declare it with
/// [`table!`](crate::table).
pub trait Row: Serialize {
    /// List it in the projection's `TABLES`.
    const TABLE: Table;
}

/// Declares a table and the type of its rows together, so that a misspelt column does not compile.
///
/// Each field is a column, with its SQL type. The table also starts with `tenant_id` and `id`,
/// which [`Rows::add`] fills. New fields go last.
///
/// ```
/// # use bitacora_projections_core::table;
/// table! {
///     struct BookRow<'a> in "books" {
///         title: &'a str => "text",
///         pages: Option<u32> => "integer",
///     }
///     indexes ["(tenant_id, title)"]
/// }
/// ```
#[macro_export]
macro_rules! table {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident $(<$life:lifetime $(, $parameter:ident: $bound:path)?>)? in $table:tt {
            $first:ident: $first_type:ty => $first_sql:literal,
            $($column:ident: $type:ty => $sql:literal,)*
        }
        $(indexes [$($index:literal),* $(,)?])?
    ) => {
        $(#[$attribute])*
        #[derive(serde::Serialize)]
        $visibility struct $name $(<$life $(, $parameter)?>)? {
            $visibility $first: $first_type,
            $($visibility $column: $type,)*
        }

        impl $(<$life $(, $parameter: $bound)?>)? $crate::Row for $name $(<$life $(, $parameter)?>)? {
            #[allow(unused_parens)]
            const TABLE: $crate::Table = $crate::Table {
                name: $table,
                columns: concat!(stringify!($first), " ", $first_sql $(, ", ", stringify!($column), " ", $sql)*),
                indexes: &[$($($index),*)?],
            };
        }
    };
}

/// One stream's rows, as JSON, by table and id.
#[derive(Default)]
pub struct Rows {
    pub(crate) tenant_id: Uuid,
    pub(crate) position: Position,
    pub(crate) by_key: BTreeMap<(&'static str, Uuid), String>,
}

#[derive(Serialize)]
struct Keyed<T> {
    tenant_id: Uuid,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<Uuid>,
    #[serde(flatten)]
    columns: T,
}

impl Rows {
    /// Adds a row to its table. No other stream may have a row with this id there.
    pub fn add<R: Row>(&mut self, id: impl Into<Uuid>, row: &R) -> Projected {
        let id = id.into();
        let json = serde_json::to_string(&Keyed {
            tenant_id: self.tenant_id,
            id: Some(id),
            columns: row,
        })?;
        self.by_key.insert((R::TABLE.name, id), json);
        Ok(())
    }

    /// The stream's tenant.
    pub fn tenant_id(&self) -> Uuid {
        self.tenant_id
    }

    /// That of the stream's last event.
    pub fn position(&self) -> Position {
        self.position
    }

    /// Adds a row that holds its own `id`, and whose keys nothing checks. It serves the interface
    /// of release 0.1.0.
    #[doc(hidden)]
    pub fn add_unchecked(
        &mut self,
        table: &'static str,
        id: Uuid,
        row: &impl Serialize,
    ) -> serde_json::Result<()> {
        let json = serde_json::to_string(&Keyed {
            tenant_id: self.tenant_id,
            id: None,
            columns: row,
        })?;
        self.by_key.insert((table, id), json);
        Ok(())
    }
}
