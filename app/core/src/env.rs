//! Settings, which all come from environment variables. `docs/settings.md` lists them.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, Result, bail};

/// A set of environment variables. One that is empty counts as not set.
#[derive(Clone)]
pub struct Env(HashMap<String, String>);

impl Env {
    /// This process's own. One that is not text is left out.
    pub fn of_process() -> Self {
        let mut variables = HashMap::new();
        for (name, value) in std::env::vars_os() {
            if let Ok(name) = name.into_string()
                && let Ok(value) = value.into_string()
            {
                variables.insert(name, value);
            }
        }
        Self(variables)
    }

    /// Overridden by `KEY=value` lines.
    pub fn with(mut self, lines: &str) -> Self {
        for (name, value) in lines.lines().filter_map(|line| line.split_once('=')) {
            self.0.insert(name.into(), value.into());
        }
        self
    }

    /// A setting, without the spaces around it.
    pub fn get(&self, name: &str) -> Option<&str> {
        let value = self.0.get(name)?.trim();
        if value.is_empty() { None } else { Some(value) }
    }

    /// A setting that must be there.
    pub fn require(&self, name: &str) -> Result<&str> {
        self.get(name).with_context(|| format!("{name} is not set"))
    }

    /// A whole number above zero.
    pub fn number(&self, name: &str, default: u32) -> Result<u32> {
        match self.get(name).map(str::parse) {
            None => Ok(default),
            Some(Ok(number @ 1..)) => Ok(number),
            Some(_) => bail!("{name} must be a whole number above zero"),
        }
    }

    /// A whole number of seconds, above zero.
    pub fn seconds(&self, name: &str, default: u32) -> Result<Duration> {
        Ok(Duration::from_secs(self.number(name, default)?.into()))
    }

    /// Items separated by commas. `expected` says what each must be.
    pub fn list<T>(
        &self,
        name: &str,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        for text in self.get(name).unwrap_or_default().split(',').map(str::trim) {
            if !text.is_empty() {
                let item =
                    parse(text).with_context(|| format!("{name}: {text:?} is not {expected}"))?;
                items.push(item);
            }
        }
        Ok(items)
    }
}
