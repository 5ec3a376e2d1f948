//! An answer's text: made from the facts, or else a model's, once that has been checked.

use domain::plain;
use domain::restaurant::{Catalogue, Language, MenuProduct};

use super::ChatAnswer;
use super::lexicon::{ALLERGY, FACTS, has};
use super::passages::names;
use super::question::{Reading, allergens_in};

/// A text in Spanish, English and Portuguese, in the order of [`Language`].
type Phrase = [&'static str; 3];

const SUGGESTED: Phrase = ["Puedes probar", "You could try", "Você pode provar"];
const UNAVAILABLE: Phrase = ["Hoy no hay", "Not available today", "Hoje não há"];
const LEFT_OUT: Phrase = [
    "Dejé fuera lo que puede llevar",
    "I left out what may have",
    "Deixei de fora o que pode ter",
];
const ALLERGENS_UNKNOWN: Phrase = [
    "No conocemos sus alérgenos; pregunta al personal",
    "We do not know the allergens of these; ask the staff",
    "Não conhecemos os alérgenos; pergunte à equipe",
];
const UNTRACKED_ALLERGY: Phrase = [
    "La carta no registra esa alergia. Pregunta al personal antes de pedir.",
    "The menu does not record that allergy. Ask the staff before you order.",
    "O cardápio não registra essa alergia. Pergunte à equipe antes de pedir.",
];
const TELL_STAFF: Phrase = [
    "Si tienes una alergia, avisa al personal.",
    "If you have an allergy, tell the staff.",
    "Se você tem alergia, avise a equipe.",
];
const QUOTES_FOLLOW: Phrase = [
    "Esto dice el restaurante:",
    "This is what the restaurant says:",
    "Isto é o que diz o restaurante:",
];
const NOT_FOUND: Phrase = [
    "No lo encontré. Pregunta al personal.",
    "I did not find that. Ask the staff.",
    "Não encontrei isso. Pergunte à equipe.",
];

pub fn from_facts(
    found: &ChatAnswer,
    reading: &Reading,
    catalogue: &Catalogue,
    lang: Language,
) -> String {
    let available = found.dishes.iter().filter(|dish| dish.is_available);
    let unavailable = found.dishes.iter().filter(|dish| !dish.is_available);
    let considered = found.dishes.iter().chain(&found.withheld);
    let undeclared = considered.filter(|dish| dish.allergens_unknown);
    let avoided: Vec<_> = reading
        .allergens
        .iter()
        .filter_map(|id| catalogue.allergens.get(id))
        .map(|allergen| allergen.translations.name(Some(lang), &allergen.name))
        .collect();

    let mut sentences = Vec::new();
    for (opening, list) in [
        (SUGGESTED, dish_names(available)),
        (UNAVAILABLE, dish_names(unavailable)),
        (LEFT_OUT, avoided.join(", ")),
        (ALLERGENS_UNKNOWN, dish_names(undeclared)),
    ] {
        if !list.is_empty() {
            sentences.push(format!("{}: {list}.", opening[lang as usize]));
        }
    }
    if let Some(closing) = closing_sentence(found, reading) {
        sentences.push(closing[lang as usize].into());
    }
    sentences.join(" ")
}

fn dish_names<'a>(dishes: impl Iterator<Item = &'a MenuProduct>) -> String {
    let names: Vec<_> = dishes.map(|dish| dish.name.as_str()).collect();
    names.join(", ")
}

fn closing_sentence(found: &ChatAnswer, reading: &Reading) -> Option<Phrase> {
    if reading.has_unknown_allergy {
        Some(UNTRACKED_ALLERGY)
    } else if reading.is_about_allergies() {
        Some(TELL_STAFF)
    } else if found.sources.iter().any(|source| source.quote.is_some()) {
        Some(QUOTES_FOLLOW)
    } else if found.dishes.is_empty() {
        Some(NOT_FOUND)
    } else {
        None
    }
}

/// Whether a model's text is silent on prices, availability and allergens, names no other dish, and has no number
/// that it was not given.
pub fn keeps_to_its_sources(text: &str, found: &ChatAnswer, catalogue: &Catalogue) -> bool {
    let plain_text = plain(text);
    let words: Vec<_> = plain_text.split(' ').collect();
    let mut sources: Vec<_> = found.dishes.iter().map(|dish| dish.name.as_str()).collect();
    sources.extend(
        found
            .sources
            .iter()
            .filter_map(|source| source.quote.as_deref()),
    );
    let sources = plain(&sources.join(" "));

    let states_a_fact = text.contains(['$', '€', '£'])
        || words
            .iter()
            .any(|word| has(FACTS, word) || has(ALLERGY, word));
    let invents_a_number = words
        .iter()
        .any(|word| word.contains(char::is_numeric) && !contains_words(&sources, word));
    if states_a_fact || invents_a_number || !allergens_in(&words, catalogue).is_empty() {
        return false;
    }

    for product in catalogue.products.values() {
        if found.dishes.iter().any(|dish| dish.id == product.id) {
            continue;
        }
        for name in names(&product.name, &product.translations).map(plain) {
            if contains_words(&plain_text, &name) && !contains_words(&sources, &name) {
                return false;
            }
        }
    }
    true
}

/// Matches whole words only. Both texts must be [`plain`].
fn contains_words(text: &str, words: &str) -> bool {
    format!(" {text} ").contains(&format!(" {words} "))
}
