//! Whether a row is a dish, and whether it is on sale.

use super::Row;
use super::columns::{Columns, OTHER_KINDS};
use super::headings::{Role, is_listed};
use super::text::one_line;

/// In plain letters, where `1.0` is `1 0`.
const YES: &str = "y,yes,s,si,sim,true,verdadero,verdadeiro,1,1 0,x";
const NO: &str = "n,no,nao,false,falso,0,0 0";
const ON_SALE: &str =
    "active,activo,activa,ativo,ativa,available,disponible,disponivel,enabled,habilitado,visible";
const OFF_SALE: &str = "inactive,inactivo,inactiva,inativo,inativa,unavailable,no disponible,indisponivel,disabled,\
    deshabilitado,sold out,out of stock,agotado,agotada,sin stock,esgotado,paused,pausado,hidden,oculto,archived,\
    archivado,arquivado,draft,baja,de baja";

/// The error says what the row is instead, to follow its name.
pub fn require_dish(columns: &Columns, row: &Row, notes: &mut Vec<String>) -> Result<(), String> {
    for (_, kind) in columns.all(row, Role::Kind) {
        if is_listed(OTHER_KINDS, kind) {
            return Err(format!("is of the type {kind:?}, and not a dish"));
        }
    }
    if flag(columns, row, Role::Archived, notes) == Some(true) {
        return Err("is archived".into());
    }
    if flag(columns, row, Role::Modifier, notes) == Some(true) {
        return Err("is a modifier, and not a dish".into());
    }
    if flag(columns, row, Role::SoldAlone, notes) == Some(false) {
        return Err("is not sold by itself".into());
    }
    if flag(columns, row, Role::SoldByWeight, notes) == Some(true) {
        notes.push("it is sold by weight, and its price was taken as that of one serving".into());
    }
    Ok(())
}

/// A dish is off sale if any column says so. `None` where the file does not say.
pub fn availability(columns: &Columns, row: &Row, notes: &mut Vec<String>) -> Option<bool> {
    let mut is_available = None;
    for (role, yes_means) in [(Role::Available, true), (Role::Unavailable, false)] {
        for (heading, word) in columns.all(row, role) {
            let heading = one_line(heading);
            let says_on_sale = yes_or_no(word).map(|is_yes| is_yes == yes_means);
            match says_on_sale.or_else(|| sale_state(word)) {
                Some(true) => is_available = Some(true),
                Some(false) => {
                    notes.push(format!(
                        "it is imported as not available, since {heading:?} says {word:?}"
                    ));
                    return Some(false);
                }
                None => notes.push(unknown_answer(&heading, word)),
            }
        }
    }
    is_available
}

fn flag(columns: &Columns, row: &Row, role: Role, notes: &mut Vec<String>) -> Option<bool> {
    let (heading, word) = columns.all(row, role).pop()?;
    let answer = yes_or_no(word);
    if answer.is_none() {
        notes.push(unknown_answer(&one_line(heading), word));
    }
    answer
}

fn unknown_answer(heading: &str, word: &str) -> String {
    format!("{word:?} is neither yes nor no, so {heading:?} was ignored")
}

fn yes_or_no(word: &str) -> Option<bool> {
    either(YES, NO, word)
}

fn sale_state(word: &str) -> Option<bool> {
    either(ON_SALE, OFF_SALE, word)
}

fn either(true_words: &str, false_words: &str, word: &str) -> Option<bool> {
    if is_listed(true_words, word) {
        Some(true)
    } else if is_listed(false_words, word) {
        Some(false)
    } else {
        None
    }
}
