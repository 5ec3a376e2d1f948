//! Everything that one deployment can read from its log.

use std::collections::HashSet;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use sqlx::PgConnection;

use crate::{Definition, Kind, Result, identity};

/// Makes the views whose names or columns depend on data. It is given the views' schema, and that
/// of the tables.
///
/// A view that is made for one tenant has that tenant's id in its definition. For a tenant that is in
/// `projections.hidden_names`, the view's name, columns, comments and definition hold none of its words.
pub type ViewMaker =
    for<'a> fn(&'a mut PgConnection, &'a str, &'a str) -> BoxFuture<'a, Result<()>>;

/// The read models and the kinds of stream of the machinery and every product. It is cheap to
/// clone.
#[derive(Clone)]
pub struct Registry {
    read_models: Arc<[Definition]>,
    kinds: Arc<[Kind]>,
    view_makers: Arc<[ViewMaker]>,
}

impl Registry {
    /// `other_streams` are the kinds that no read model follows.
    ///
    /// # Panics
    ///
    /// If two read models, tables, views or kinds of stream have one name, since one would hide the other.
    /// Or if a kind is not one word, since a hyphen ends it in a stream's name.
    pub fn new(
        read_models: &[Definition],
        other_streams: &[Kind],
        view_makers: &[ViewMaker],
    ) -> Self {
        let read_models = [identity::READ_MODELS, read_models].concat();

        require_distinct("read models", read_models.iter().map(|model| model.name));
        let tables = read_models.iter().flat_map(|model| model.tables);
        require_distinct("tables", tables.map(|table| table.name));
        let views = read_models.iter().flat_map(|model| model.analytics);
        require_distinct("views", views.clone().map(|view| view.name));
        views.for_each(require_safe_view);

        let mut kinds = Vec::<Kind>::new();
        let sources = read_models.iter().map(|definition| &definition.source);
        for kind in sources.chain(other_streams) {
            if kinds
                .iter()
                .all(|known| (known.type_name)() != (kind.type_name)())
            {
                kinds.push(*kind);
            }
        }
        require_distinct("kinds of stream", kinds.iter().map(|kind| kind.name));
        for Kind { name, .. } in &kinds {
            let is_word = name
                .bytes()
                .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_');
            assert!(is_word, "the kind of stream {name:?} must be in snake case");
        }
        Self {
            read_models: read_models.into(),
            kinds: kinds.into(),
            view_makers: view_makers.into(),
        }
    }

    /// The machinery's own come first.
    pub fn read_models(&self) -> &[Definition] {
        &self.read_models
    }

    /// Every kind of stream, once.
    pub fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    /// The kind of the streams whose names start with this word.
    pub fn kind(&self, name: &str) -> Option<&Kind> {
        self.kinds.iter().find(|kind| kind.name == name)
    }

    /// Whether any view is named after what a tenant has written.
    pub fn has_tenant_views(&self) -> bool {
        !self.view_makers.is_empty()
    }

    /// Brings up to date, in `schema`, the views that depend on the data in the schema `tables`.
    pub async fn make_views(
        &self,
        db: &mut PgConnection,
        schema: &str,
        tables: &str,
    ) -> Result<()> {
        for make in self.view_makers.iter() {
            make(db, schema, tables).await?;
        }
        Ok(())
    }
}

fn require_distinct(what: &str, names: impl Iterator<Item = &'static str>) {
    let mut seen = HashSet::new();
    for name in names {
        assert!(seen.insert(name), "two {what} are named {name:?}");
    }
}

#[cfg(test)]
mod tests {
    use domain_core::identity::UserEvent;
    use domain_core::{Aggregate, UserId};

    use super::*;

    #[derive(Clone, Default, serde::Serialize)]
    struct Borrower;

    impl Aggregate for Borrower {
        const KIND: &'static str = "user";
        type Id = UserId;
        type Event = UserEvent;

        fn apply(&mut self, _: &UserEvent) {}
    }

    #[test]
    #[should_panic = "two kinds of stream are named \"user\""]
    fn a_product_cannot_take_the_name_of_another_stream() {
        Registry::new(&[], &[Kind::of::<Borrower>()], &[]);
    }

    #[test]
    #[should_panic = "two read models are named \"staff\""]
    fn a_product_cannot_take_the_name_of_another_read_model() {
        Registry::new(&[Definition::of::<identity::Staff>()], &[], &[]);
    }
}

/// Catches the SQL that would mix tenants, or the past with the present. Clients choose ids, so another tenant may have
/// a row with the same one.
fn require_safe_view(view: &crate::View) {
    let name = view.name;
    let mut beside_table = vec![view.joins];
    beside_table.extend(view.columns.iter().map(|column| column.1));

    for sql in beside_table.iter().chain([&view.table]) {
        let sql = sql.to_lowercase();
        assert!(
            !sql.contains("read_models.") && !sql.contains("analytics."),
            "the view {name} names read_models or analytics, which are always the present. Write @.table for its own projection's, or @@.table for another's"
        );
        let compact = sql
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .replace(" (", "(");
        for window in compact
            .split(" over(")
            .skip(1)
            .chain(compact.split(")over(").skip(1))
        {
            let window = window.trim_start().replacen("t.tenant_id", "tenant_id", 1);
            assert!(
                window.starts_with("partition by tenant_id"),
                "a window in the view {name} must start with partition by t.tenant_id, or it counts other tenants' rows"
            );
        }
    }
    for sql in beside_table {
        assert!(
            sql.matches("@.").count() <= sql.matches("t.tenant_id").count(),
            "the view {name} must join each table on t.tenant_id too, or it shows other tenants' rows"
        );
    }
}

#[cfg(test)]
mod view_tests {
    use super::require_safe_view;
    use crate::{Column, View};

    fn check_with(joins: &'static str, columns: &'static [Column]) {
        require_safe_view(&View {
            name: "fines",
            comment: "",
            table: "fines",
            joins,
            columns,
        });
    }

    fn check(joins: &'static str) {
        check_with(joins, &[]);
    }

    #[test]
    #[should_panic(expected = "must join each table on t.tenant_id")]
    fn a_subquery_that_ignores_the_tenant_is_refused() {
        check_with(
            "",
            &[Column(
                "n",
                "(select count(*) from @@.books b where b.title = t.title)",
                "",
            )],
        );
    }

    #[test]
    fn a_window_is_taken_only_within_a_tenant() {
        check_with(
            "",
            &[Column(
                "n",
                "rank() over (partition by t.tenant_id order by t.n)",
                "",
            )],
        );
        let over_all = || check_with("", &[Column("n", "sum(t.n) OVER ()", "")]);
        assert!(std::panic::catch_unwind(over_all).is_err());
    }

    #[test]
    #[should_panic(expected = "must join each table on t.tenant_id")]
    fn a_join_that_ignores_the_tenant_is_refused() {
        check("join @@.books b on (b.tenant_id, b.id) = (t.tenant_id, t.book_id)");
        check("join @@.books b on b.id = t.book_id");
    }

    #[test]
    #[should_panic(expected = "always the present")]
    fn a_join_that_a_past_view_could_not_follow_is_refused() {
        check("join read_models.books b on b.tenant_id = t.tenant_id");
    }
}
