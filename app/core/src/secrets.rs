//! The secrets that `serve` needs, and what makes one too weak.

use std::collections::HashSet;

use anyhow::{Result, bail};
use event_store::checkpoint::Signer;

use crate::Env;

const OF_MACHINERY: [&str; 3] = ["JWT_SECRET", "MASTER_KEY", "SIGNING_KEY"];
const MIN_CHARS: usize = 32;
const MIN_DISTINCT_CHARS: usize = 8;
const PLACEHOLDERS: [&str; 7] = [
    "change", "secret", "password", "example", "replace", "insecure", "12345678",
];

/// The machinery's secrets and the products', in the order in which they are printed.
pub(crate) fn names(of_products: &[&'static str]) -> Vec<&'static str> {
    [&OF_MACHINERY[..1], of_products, &OF_MACHINERY[1..]].concat()
}

/// A `KEY=value` line for each name, with a new random value.
pub fn generate(names: &[&str]) -> Result<String> {
    let mut lines = String::new();
    for name in names {
        let secret = hex::encode(event_store::vault::random::<32>()?);
        lines += &format!("{name}={secret}\n");
    }
    Ok(lines)
}

/// Names every one of `names` that is missing or weak.
pub fn check(env: &Env, names: &[&str]) -> Result<()> {
    let others = [names, &OF_MACHINERY].concat();
    let mut flaws = Vec::new();
    for name in names {
        if let Some(flaw) = flaw(env, name, &others) {
            flaws.push(format!("{name} {flaw}"));
        }
    }
    if !flaws.is_empty() {
        bail!(
            "{}. For a new deployment, `bitacora secrets generate` prints good ones",
            flaws.join("; ")
        );
    }
    Ok(())
}

fn flaw(env: &Env, name: &str, others: &[&str]) -> Option<String> {
    let Some(secret) = env.get(name) else {
        return Some("is not set".into());
    };
    if secret.chars().count() < MIN_CHARS {
        return Some(format!("is shorter than {MIN_CHARS} characters"));
    }
    if is_guessable(secret) {
        return Some("is too easy to guess".into());
    }
    if others
        .iter()
        .any(|other| *other != name && env.get(other) == Some(secret))
    {
        return Some("is the same as another secret".into());
    }
    None
}

/// One secret, if it is strong enough.
pub fn get<'a>(env: &'a Env, name: &str) -> Result<&'a str> {
    check(env, &[name])?;
    env.require(name)
}

/// What signs checkpoints, from `SIGNING_KEY`.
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
