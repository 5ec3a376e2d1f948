//! What a question asks for, and what it rules out.
//!
//! An allergen counts as avoided however it is named, even in "I would love shrimp". Telling a wish from a warning
//! takes more than a list of words, and only one of the two mistakes does harm.

use std::collections::BTreeSet;

use domain::restaurant::{Catalogue, Diet};
use domain::{AllergenId, plain};

use super::lexicon::{
    ALLERGENS, ALLERGY, AND, ARTICLES, DIETS, WITHOUT, has, is_filler, is_like, is_same,
};
use super::passages::{Passage, names};

const MAX_WORDS: usize = 30;
/// Punctuation is replaced by words that nobody types, since `plain` would drop it.
const COMMA: &str = "0comma";
const FULL_STOP: &str = "0stop";

#[derive(Debug, Default)]
pub struct Reading {
    pub wanted: Vec<String>,
    /// What follows "without" or "allergic to".
    pub unwanted: Vec<String>,
    pub allergens: BTreeSet<AllergenId>,
    pub diets: Vec<Diet>,
    speaks_of_allergy: bool,
    /// It speaks of an allergy that the catalogue does not track, so no dish's list proves anything.
    pub has_unknown_allergy: bool,
}

impl Reading {
    pub fn of(question: &str, catalogue: &Catalogue) -> Self {
        let text = question
            .replace(['\'', '’'], "")
            .replace([',', '/'], &format!(" {COMMA} "))
            .replace(['.', ';', ':', '?', '¿', '!'], &format!(" {FULL_STOP} "));
        let text = plain(&text);
        let words: Vec<_> = text.split(' ').collect();

        let mut parser = Parser::default();
        for word in &words {
            parser.read(word);
        }

        let mut reading = parser.reading;
        reading.allergens = allergens_in(&words, catalogue);
        reading.wanted.truncate(MAX_WORDS);

        let is_untracked =
            |word: &&str| allergens_in(&[word], catalogue).is_empty() && !is_in_phrase(word);
        if reading.speaks_of_allergy {
            reading.has_unknown_allergy =
                reading.allergens.is_empty() || parser.allergic_to.iter().any(is_untracked);
        }
        reading
    }

    /// An allergy holds for the whole visit.
    pub fn remember(&mut self, earlier: Self) {
        self.allergens.extend(earlier.allergens);
        if earlier.speaks_of_allergy {
            self.speaks_of_allergy = true;
            self.unwanted.extend(earlier.unwanted);
        }
    }

    pub fn is_about_allergies(&self) -> bool {
        self.speaks_of_allergy || !self.allergens.is_empty()
    }

    /// Replaces each wanted word that is nowhere on the menu with the nearest one that is.
    pub fn correct(&mut self, passages: &[Passage]) {
        let known: BTreeSet<_> = passages.iter().flat_map(Passage::words).collect();
        for word in &mut self.wanted {
            if known.contains(word.as_str()) {
                continue;
            }
            let nearest = known
                .iter()
                .filter(|candidate| is_like(candidate, word))
                .min_by_key(|candidate| strsim::osa_distance(candidate, word));
            if let Some(nearest) = nearest {
                *word = nearest.to_string();
            }
        }
    }
}

/// Sorts a question's words into wanted and unwanted ones, from left to right.
#[derive(Default)]
struct Parser<'a> {
    reading: Reading,
    excludes_next: bool,
    /// The last food was excluded, so a comma or an "and" continues the exclusion.
    excluded_last: bool,
    /// The exclusion began with "allergic to", and not with "without".
    is_allergy: bool,
    allergic_to: Vec<&'a str>,
}

impl<'a> Parser<'a> {
    fn read(&mut self, word: &'a str) {
        if word == FULL_STOP {
            self.end_exclusion();
        } else if ALLERGY.split_whitespace().any(|entry| is_like(entry, word)) {
            self.excludes_next = true;
            self.is_allergy = true;
            self.reading.speaks_of_allergy = true;
        } else if has(AND, word) {
            self.excludes_next |= self.excluded_last;
        } else if has(WITHOUT, word) {
            self.excludes_next = true;
            self.is_allergy = false;
        } else if word == COMMA {
            self.excludes_next = self.excluded_last;
        } else if self.excluded_last && !self.excludes_next && is_in_phrase(word) {
            // The rest of an excluded name such as "frutos secos" is not a wanted word.
        } else if is_filler(word) {
            // A list continues through articles, but "and I want" starts something else.
            if self.excluded_last && !has(ARTICLES, word) {
                self.end_exclusion();
            }
        } else if let Some(diet) = diet_called(word) {
            if !self.excludes_next {
                self.reading.diets.push(diet);
            }
            self.excludes_next = false;
        } else {
            self.read_food(word);
        }
    }

    fn read_food(&mut self, word: &'a str) {
        if self.excludes_next {
            self.reading.unwanted.push(word.into());
            if self.is_allergy {
                self.allergic_to.push(word);
            }
        } else {
            self.reading.wanted.push(word.into());
        }
        self.excluded_last = self.excludes_next;
        self.excludes_next = false;
    }

    fn end_exclusion(&mut self) {
        self.excludes_next = false;
        self.excluded_last = false;
    }
}

fn diet_called(word: &str) -> Option<Diet> {
    for (diet, names) in DIETS {
        if names.split(' ').any(|name| is_like(name, word)) {
            return Some(diet);
        }
    }
    None
}

/// Whether it is part of an allergen's name of several words.
fn is_in_phrase(word: &str) -> bool {
    let names = ALLERGENS.iter().flat_map(|group| group.split_whitespace());
    names
        .filter(|name| name.contains('-'))
        .any(|phrase| phrase.split('-').any(|part| part == word))
}

fn contains_phrase(words: &[&str], phrase: &str, matches: fn(&str, &str) -> bool) -> bool {
    let phrase: Vec<_> = phrase.split(['-', ' ']).collect();
    words.windows(phrase.len()).any(|run| {
        run.iter()
            .zip(&phrase)
            .all(|(word, wanted)| matches(word, wanted))
    })
}

/// The catalogue's allergens that these words name: by their own names, or by any other for the same thing.
pub fn allergens_in(words: &[&str], catalogue: &Catalogue) -> BTreeSet<AllergenId> {
    let words = disambiguate_soy(words);
    let mut synonyms = Vec::new();
    for group in ALLERGENS {
        let mut group_names = group.split_whitespace();
        if group_names.any(|name| contains_phrase(&words, name, is_spelling_of)) {
            synonyms.extend(group.split_whitespace());
        }
    }

    let is_mentioned = |name: &str| {
        let name = plain(name);
        let name_words: Vec<_> = name
            .split(' ')
            .map(|word| if word == "soy" { "soya" } else { word })
            .collect();
        contains_phrase(&words, &name_words.join(" "), is_spelling_of)
            || synonyms
                .iter()
                .any(|synonym| contains_phrase(&name_words, synonym, is_same))
    };
    catalogue
        .allergens
        .values()
        .filter(|allergen| names(&allergen.name, &allergen.translations).any(is_mentioned))
        .map(|allergen| allergen.id)
        .collect()
}

/// "Soy" is also Spanish for "I am", which starts many allergy warnings. Blanks it where the next
/// word shows that meaning, and otherwise spells it "soya".
fn disambiguate_soy<'a>(words: &[&'a str]) -> Vec<&'a str> {
    const AFTER_I_AM: [&str; 5] = ["alerg", "intolerante", "celiac", "veg", "muy"];
    let mut result = words.to_vec();
    for (index, word) in result.iter_mut().enumerate() {
        if *word == "soy" {
            let next = words.get(index + 1).unwrap_or(&"");
            let means_i_am = AFTER_I_AM.iter().any(|start| next.starts_with(start));
            *word = if means_i_am { "" } else { "soya" };
        }
    }
    result
}

/// Allows typos, except in the first letter or where the word is a common one.
fn is_spelling_of(word: &str, name: &str) -> bool {
    if is_same(word, name) {
        return true;
    }
    let starts_alike = word.chars().next() == name.chars().next();
    starts_alike && is_like(word, name) && !is_filler(word)
}

#[cfg(test)]
mod tests {
    use domain::restaurant::Allergen;

    use super::*;

    #[test]
    fn an_allergen_is_found_by_any_of_its_names_and_one_that_is_not_tracked_is_noticed() {
        let names = [
            "Maní",
            "Cereales con gluten",
            "Lácteos",
            "Soy",
            "Crustáceos",
            "Frutos secos",
        ];
        let allergen = |(n, name): (usize, &str)| {
            let id = uuid::Uuid::from_u128(n as u128).into();
            let allergen = Allergen {
                id,
                name: name.into(),
                ..Allergen::default()
            };
            (id, allergen.into())
        };
        let catalogue = Catalogue {
            allergens: names.into_iter().enumerate().map(allergen).collect(),
            ..Catalogue::default()
        };
        for (question, found, wanted, is_unknown) in [
            (
                "Soy alérgico al cacahuate, ¿qué postres hay?",
                "Maní",
                "postres",
                false,
            ),
            (
                "Soy alérgica al maní y quiero un postre",
                "Maní",
                "postre",
                false,
            ),
            (
                "I'm allergic to penuts and soy. Any soup?",
                "Maní Soy",
                "soup",
                false,
            ),
            ("sou celíaca", "Cereales con gluten", "celiaca", false),
            ("bolo sem lactose", "Lácteos", "bolo", false),
            (
                "shrimp makes me ill",
                "Crustáceos",
                "shrimp makes ill",
                false,
            ),
            ("alergia a los frutos secos", "Frutos secos", "", false),
            ("alérgico al kiwi", "", "", true),
            (
                "allergic to milk, kiwi and peanuts",
                "Maní Lácteos",
                "",
                true,
            ),
            ("I have a kiwi allergy", "", "kiwi", true),
            ("sopa sin cebolla ni ajo", "", "sopa", false),
        ] {
            let reading = Reading::of(question, &catalogue);
            let named: Vec<_> = reading
                .allergens
                .iter()
                .map(|id| &*catalogue.allergens[id].name)
                .collect();
            assert_eq!(
                (
                    &*named.join(" "),
                    &*reading.wanted.join(" "),
                    reading.has_unknown_allergy
                ),
                (found, wanted, is_unknown),
                "{question}"
            );
        }
    }
}
