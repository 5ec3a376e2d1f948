//! `forms migrate`: from the PostgreSQL database of a Santa Ana forms server into a tenant.

mod drafts;
mod report;
mod source;

use std::collections::HashMap;

use anyhow::{Context, Result};
use app_core::cli::tenants;
use app_core::terminal::Output;
use app_core::{Deployment, database};
use commands::field::{MigrateDataset, MigrateEntry, MigrateVersion};
use commands::records::Add;
use commands::{Adapted, Command};
use commands_core::identity::{NewStaff, PasswordHash, StaffChanges};
use commands_core::{Actor, Commands, Request};
use domain::field::{Form, FormCategory, NewEntry, Validation, Version};
use domain::identity::User;
use domain::{Faults, TenantId, UserId};
use serde_json::{Value, json};
use uuid::Uuid;

use self::report::Report;
use self::source::Source;

#[derive(clap::Args)]
pub struct Migrate {
    /// The other server's database. It is only read.
    #[arg(
        long,
        value_name = "URL",
        env = "BITACORA_MIGRATE_FROM",
        hide_env_values = true
    )]
    from: String,
    #[arg(long, value_name = "SLUG")]
    tenant: String,
    /// Only say what would be carried, and what would not.
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    output: Output,
}

struct Migration {
    commands: Commands,
    tenant: TenantId,
    is_dry_run: bool,
    report: Report,
    /// By username: those that are here, or would be.
    users: HashMap<String, UserId>,
    /// Those that are here, or would be.
    versions: HashMap<Uuid, Version>,
}

impl Migrate {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find(&pool, &self.tenant).await?.into();
        let mut source = Source::open(&self.from)
            .await
            .context("the other server's database could not be read")?;
        let mut migration = Migration {
            commands: deployment.commands(pool).await?,
            tenant,
            is_dry_run: self.dry_run,
            report: Report::new(self.dry_run),
            users: HashMap::new(),
            versions: HashMap::new(),
        };

        migration.carry_users(&mut source).await?;
        migration.carry_categories(&mut source).await?;
        migration.carry_datasets(&mut source).await?;
        migration.carry_forms(&mut source).await?;
        migration.carry_entries(&mut source).await?;
        for (table, rows) in source.other_tables().await? {
            migration
                .report
                .note(&table, format!("its {rows} rows have no counterpart here"));
        }
        self.output
            .print(&migration.report, migration.report.to_string())
    }
}

impl Migration {
    /// The inner error is a refusal. A dry run runs nothing.
    async fn execute<C: commands_core::Command>(
        &self,
        command: &C,
        target: &C::Target,
    ) -> Result<Result<Value, String>> {
        if self.is_dry_run {
            return Ok(Ok(Value::Null));
        }
        let request = Request::new(self.tenant, Actor::Operator);
        match self.commands.execute(&request, command, target).await {
            Ok(outcome) => Ok(Ok(serde_json::from_slice(&outcome.body)?)),
            Err(commands_core::Error::Refused(refusal)) => Ok(Err(refusal.to_string())),
            Err(error) => Err(error.into()),
        }
    }

    async fn run<C: Command>(
        &self,
        command: &C,
        target: &C::Target,
    ) -> Result<Result<Value, String>> {
        self.execute(&Adapted(command), target).await
    }

    /// Everyone becomes a COLLECTOR, with the password that they have. That system has no ids for users.
    async fn carry_users(&mut self, source: &mut Source) -> Result<()> {
        for user in source.users().await? {
            let name = format!("user {}", user.nombre_usuario);
            let secret = self
                .commands
                .vault()
                .fingerprint(&[b"migrated user", user.nombre_usuario.as_bytes()]);
            let id = UserId(Uuid::new_v5(&self.tenant.0, &secret));
            if self.commands.current::<User>(self.tenant, id).await?.id != id {
                let outcome = self.add_user(id, &user, &name).await?;
                if !self.report.count("users", &name, outcome) {
                    continue;
                }
            } else {
                self.report.count("users", &name, Ok(Value::Null));
            }
            if user.acceso_web || user.is_superuser {
                self.report.note(&name, "could use the office's site there, and is a COLLECTOR here. An ADMIN can add roles");
            }
            self.users.insert(user.nombre_usuario, id);
        }
        Ok(())
    }

    async fn add_user(
        &mut self,
        id: UserId,
        user: &source::User,
        name: &str,
    ) -> Result<Result<Value, String>> {
        // It is never anyone's password: the hash is what counts.
        let unknown = Uuid::new_v4().to_string();
        // Django puts its own name for the algorithm before a standard hash.
        let hash = user
            .password
            .strip_prefix("argon2")
            .unwrap_or(&user.password);
        let hash = if hash.starts_with("$argon2") {
            PasswordHash(hash.into())
        } else {
            self.report.note(
                name,
                "has a password that is not Argon2. Reset it, or log them in with a code",
            );
            PasswordHash(auth_core::hash_now(&unknown)?)
        };

        let mut new = NewStaff {
            id: Some(id),
            email: Some(user.correo.clone()),
            username: Some(user.nombre_usuario.clone()),
            password: unknown,
            first_name: if user.nombre.trim().is_empty() {
                user.nombre_usuario.clone()
            } else {
                user.nombre.clone()
            },
            last_name: None,
            branch_roles: serde_json::from_value(json!([{"role": "COLLECTOR"}]))?,
        };
        let mut outcome = self.execute(&new, &hash).await?;
        if let Err(cause) = outcome {
            new.email = None;
            outcome = self.execute(&new, &hash).await?;
            if outcome.is_ok() {
                self.report
                    .note(name, format!("has no email here: {cause}"));
            }
        }
        if outcome.is_ok() && !user.activo {
            return self
                .execute(
                    &StaffChanges {
                        branch_roles: None,
                        is_active: Some(false),
                    },
                    &id,
                )
                .await;
        }
        Ok(outcome)
    }

    async fn carry_categories(&mut self, source: &mut Source) -> Result<()> {
        for category in source.categories().await? {
            let mut outcome = Ok(Value::Null);
            let id = category.id.into();
            if self
                .commands
                .current::<FormCategory>(self.tenant, id)
                .await?
                .id
                != id
            {
                let record =
                    json!({"id": id, "name": category.nombre, "description": category.descripcion});
                outcome = self
                    .run(&Add::<FormCategory>(serde_json::from_value(record)?), &())
                    .await?;
            }
            self.report.count(
                "categories",
                &format!("category {}", category.nombre),
                outcome,
            );
        }
        Ok(())
    }

    async fn carry_datasets(&mut self, source: &mut Source) -> Result<()> {
        for dataset in source.datasets().await? {
            let name = format!("dataset {}", dataset.nombre);
            let grid = dataset.grid();
            let missing: Vec<_> = dataset
                .columns()
                .into_iter()
                .filter(|column| grid.column(column).is_none())
                .collect();
            if !missing.is_empty() {
                self.report.note(&name, format!("the database has no values for its columns {}. Upload its file under the same name to add them", missing.join(", ")));
            }

            let mut command = MigrateDataset {
                name: dataset.nombre.clone(),
                grid,
            };
            let mut outcome = self.run(&command, &dataset.id.into()).await?;
            if outcome.is_err() {
                command.name = format!("{} {}", dataset.nombre, dataset.id);
                outcome = self.run(&command, &dataset.id.into()).await?;
                self.report.note(
                    &name,
                    format!("its name is taken, so it is called {}", command.name),
                );
            }
            self.report.count("datasets", &name, outcome);
        }
        Ok(())
    }

    async fn carry_forms(&mut self, source: &mut Source) -> Result<()> {
        for form in source.forms().await? {
            let name = format!("form {} ({})", form.nombre, form.id);
            let mut outcome = Err("it has no version".to_owned());
            for version in &form.versions {
                let migrated = drafts::of(&form, version, &self.users, &mut |text| {
                    self.report.note(&name, text)
                });
                outcome = match migrated {
                    Ok(command) => self.carry_version(&form, version.id, &command).await?,
                    Err(cause) => Err(cause),
                };
                if outcome == Ok(json!(false)) {
                    self.report.note(&name, "its questions have changed there since it was migrated. Make the same change here, as a new version");
                }
                self.report.count(
                    "versions",
                    &format!("version {} of {name}", version.id),
                    outcome.clone(),
                );
            }
            self.report.count("forms", &name, outcome);
        }
        Ok(())
    }

    async fn carry_version(
        &mut self,
        form: &source::Form,
        id: Uuid,
        command: &MigrateVersion,
    ) -> Result<Result<Value, String>> {
        let ids = (form.id.into(), id.into());
        let mut faults = Faults::default();
        let drawn_up = Form::default().draw_up_keeping(
            Some(&command.former_ids),
            ids,
            &command.draft,
            command.published_at,
            &mut faults,
        );
        let version = match drawn_up.and_then(|version| faults.finish().map(|()| version)) {
            Ok(version) => version,
            Err(refusal) => return Ok(Err(refusal.to_string())),
        };
        let outcome = self.run(command, &ids).await?;
        if outcome.is_ok() {
            self.versions.insert(id, version);
        }
        Ok(outcome)
    }

    async fn carry_entries(&mut self, source: &mut Source) -> Result<()> {
        let mut after = Uuid::nil();
        loop {
            let page = source.entries_after(after).await?;
            let Some(last) = page.last() else {
                return Ok(());
            };
            after = last.id;
            for entry in page {
                let name = format!("entry {}", entry.id);
                let outcome = self.carry_entry(entry).await?;
                if let Ok(Value::Array(flags)) = outcome.as_ref().map(|answer| &answer["flags"]) {
                    let flags: Vec<_> = flags.iter().filter_map(Value::as_str).collect();
                    self.report
                        .note(&name, format!("is flagged: {}", flags.join(", ")));
                }
                self.report.count("entries", &name, outcome);
            }
        }
    }

    async fn carry_entry(&self, entry: source::Entry) -> Result<Result<Value, String>> {
        let Some(&author) = self.users.get(&entry.id_usuario_id) else {
            return Ok(Err(format!(
                "its author, {}, was not carried",
                entry.id_usuario_id
            )));
        };
        let new: NewEntry = match serde_json::from_value(entry.as_sent) {
            Ok(new) => new,
            Err(error) => return Ok(Err(error.to_string())),
        };
        let Some(version) = self.versions.get(&new.index_version_id.0) else {
            return Ok(Err("its version was not carried".into()));
        };
        if self.is_dry_run {
            return Ok(preview(version, &new).map_err(|refusal| refusal.to_string()));
        }
        self.run(&MigrateEntry { author, entry: new }, &entry.id.into())
            .await
    }
}

/// The flags that an entry would get. Its dataset keys are not looked up.
fn preview(version: &Version, new: &NewEntry) -> Result<Value, domain::Refusal> {
    let validation = Validation {
        version,
        filled_at: new.filled_at_local,
        is_finished: new.status.is_finished(),
        language: None,
    };
    let unchecked = version
        .uses()
        .map(|(_, id)| (id, vec![domain::field::Grid::erased(vec![]).into()]));
    let sheet = validation.run(&version.read(&new.fill_json, &[])?, &unchecked.collect())?;
    let set_aside = sheet.set_aside(version.plan(), |_| Ok::<_, domain::Refusal>(Value::Null))?;
    let flags = sheet.flags(&set_aside);
    Ok(if flags.is_empty() {
        Value::Null
    } else {
        json!({"flags": flags})
    })
}
