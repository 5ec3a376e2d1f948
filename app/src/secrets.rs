//! The secrets that `serve` needs, and what makes one too weak.

use std::collections::HashSet;

use anyhow::{Result, bail};
use event_store::checkpoint::Signer;

use crate::settings::Env;

pub const NAMES: [&str; 4] = [
    "JWT_SECRET",
    "TABLE_TOKEN_SECRET",
    "MASTER_KEY",
    "SIGNING_KEY",
];
const MIN_CHARS: usize = 32;
const MIN_DISTINCT_CHARS: usize = 8;
const PLACEHOLDERS: [&str; 7] = [
    "change", "secret", "password", "example", "replace", "insecure", "12345678",
];

/// `KEY=value` lines.
pub fn generate() -> Result<String> {
    NAMES
        .iter()
        .map(|name| {
            Ok(format!(
                "{name}={}\n",
                hex::encode(event_store::vault::random::<32>()?)
            ))
        })
        .collect()
}

/// Names every one of `names` that is missing or weak.
pub fn check(env: &Env, names: &[&str]) -> Result<()> {
    let flaw = |name: &&str| {
        let is_shared = |secret| {
            NAMES
                .iter()
                .any(|other| other != name && env.get(other) == Some(secret))
        };
        let flaw = match env.get(name) {
            None => "is not set".into(),
            Some(secret) if secret.chars().count() < MIN_CHARS => {
                format!("is shorter than {MIN_CHARS} characters")
            }
            Some(secret) if is_guessable(secret) => "is too easy to guess".into(),
            Some(secret) if is_shared(secret) => "is the same as another secret".into(),
            Some(_) => return None,
        };
        Some(format!("{name} {flaw}"))
    };
    let flaws: Vec<_> = names.iter().filter_map(flaw).collect();
    if !flaws.is_empty() {
        bail!(
            "{}. For a new deployment, `bitacora secrets generate` prints good ones",
            flaws.join("; ")
        );
    }
    Ok(())
}

pub fn get<'a>(env: &'a Env, name: &str) -> Result<&'a str> {
    check(env, &[name])?;
    env.require(name)
}

pub fn signer(env: &Env) -> Result<Signer> {
    Ok(Signer::new(get(env, "SIGNING_KEY")?)?)
}

fn is_guessable(secret: &str) -> bool {
    let lower = secret.to_lowercase();
    let is_hex = secret.bytes().all(|byte| byte.is_ascii_hexdigit());
    let repeats = (1..MIN_CHARS / 2 + 1).any(|period| {
        secret
            .bytes()
            .skip(period)
            .zip(secret.bytes())
            .all(|(a, b)| a == b)
    });
    repeats
        || secret.chars().collect::<HashSet<_>>().len() < MIN_DISTINCT_CHARS
        || (!is_hex && PLACEHOLDERS.iter().any(|word| lower.contains(word)))
}
