//! The tables and views that a read model declares.

/// Every table starts with its key, `(tenant_id uuid, id uuid)`.
pub struct Table {
    pub name: &'static str,
    /// SQL. New columns go last, and none is removed or retyped, so that views over it can be
    /// repointed.
    pub columns: &'static str,
    /// SQL, each as it follows `create index on <table>`.
    pub indexes: &'static [&'static str],
}

/// A view in `analytics`. It starts with `tenant_id`, and shows an analyst only their tenant.
pub struct View {
    pub name: &'static str,
    pub comment: &'static str,
    /// One of the projection's tables, or a `select` in which `@.` is their schema. It is known as
    /// `t`. `@@.` is the schema of another projection's tables, which must be listed before this one.
    pub table: &'static str,
    /// SQL that follows `from <table> t`. It names another table as `@@.table`, and joins it on `t.tenant_id` too.
    pub joins: &'static str,
    /// New columns go last, and none is removed or retyped: analysts' queries depend on them.
    pub columns: &'static [Column],
}

/// A name, the SQL for its value, and a comment. A subquery follows the rules of [`View::joins`], and a window starts
/// with `partition by t.tenant_id`.
pub struct Column(pub &'static str, pub &'static str, pub &'static str);
