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
        // Punctuation becomes words that nobody types, since `plain` would drop it.
        let text = plain(
            &question
                .replace(['\'', '’'], "")
                .replace([',', '/'], " 0comma ")
                .replace(['.', ';', ':', '?', '¿', '!'], " 0stop "),
        );
        let words: Vec<_> = text.split(' ').collect();
        let mut it = Self {
            allergens: allergens_in(&words, catalogue),
            ..Self::default()
        };
        // Whether the next word is ruled out, and whether the last one was.
        let mut rules_out = false;
        let mut ruled_out = false;
        let mut is_allergy = false;
        let mut feared = Vec::new();
        for word in words.iter().copied() {
            let diet = DIETS
                .iter()
                .find(|(_, names)| names.split(' ').any(|name| is_like(name, word)));
            if word == "0stop" {
                (rules_out, ruled_out) = (false, false);
            } else if ALLERGY.split_whitespace().any(|it| is_like(it, word)) {
                (rules_out, is_allergy, it.speaks_of_allergy) = (true, true, true);
            } else if has(AND, word) {
                rules_out |= ruled_out;
            } else if has(WITHOUT, word) {
                (rules_out, is_allergy) = (true, false);
            } else if word == "0comma" {
                rules_out = ruled_out;
            } else if ruled_out && !rules_out && is_in_phrase(word) {
                // The rest of a name such as "frutos secos" is no wish.
            } else if is_filler(word) {
                // A list goes on through articles, but "and I want" starts something else.
                if ruled_out && !has(ARTICLES, word) {
                    (rules_out, ruled_out) = (false, false);
                }
            } else if let Some((diet, _)) = diet {
                it.diets
                    .extend((!std::mem::take(&mut rules_out)).then_some(*diet));
            } else {
                ruled_out = std::mem::take(&mut rules_out);
                feared.extend((ruled_out && is_allergy).then_some(word));
                if ruled_out {
                    &mut it.unwanted
                } else {
                    &mut it.wanted
                }
                .push(word.into());
            }
        }
        let is_untracked =
            |word: &&str| allergens_in(&[word], catalogue).is_empty() && !is_in_phrase(word);
        it.has_unknown_allergy =
            it.speaks_of_allergy && (it.allergens.is_empty() || feared.iter().any(is_untracked));
        it.wanted.truncate(MAX_WORDS);
        it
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

    /// Takes each word that is nowhere on the menu for the nearest one that is.
    pub fn correct(&mut self, passages: &[Passage]) {
        let known: BTreeSet<_> = passages.iter().flat_map(Passage::words).collect();
        for word in self
            .wanted
            .iter_mut()
            .filter(|word| !known.contains(word.as_str()))
        {
            let nearest = known
                .iter()
                .filter(|it| is_like(it, word))
                .min_by_key(|it| strsim::osa_distance(it, word));
            nearest
                .into_iter()
                .for_each(|nearest| *word = nearest.to_string());
        }
    }
}

fn is_in_phrase(word: &str) -> bool {
    ALLERGENS
        .iter()
        .flat_map(|it| it.split_whitespace())
        .any(|name| name.contains('-') && name.split('-').any(|it| it == word))
}

fn says(words: &[&str], phrase: &str, matches: fn(&str, &str) -> bool) -> bool {
    let phrase: Vec<_> = phrase.split(['-', ' ']).collect();
    words.windows(phrase.len()).any(|run| {
        run.iter()
            .zip(&phrase)
            .all(|(word, wanted)| matches(word, wanted))
    })
}

/// The catalogue's allergens that these words name: by their own names, or by any other for the same thing.
pub fn allergens_in(words: &[&str], catalogue: &Catalogue) -> BTreeSet<AllergenId> {
    // "Soy" starts half of all Spanish allergy warnings.
    let is_spanish = |at: usize| {
        words.get(at + 1).is_some_and(|next| {
            ["alerg", "intolerante", "celiac", "veg", "muy"]
                .iter()
                .any(|it| next.starts_with(it))
        })
    };
    let soy = |(at, word): (usize, &&'_ str)| {
        if *word != "soy" {
            word.to_string()
        } else if is_spanish(at) {
            String::new()
        } else {
            "soya".into()
        }
    };
    let words: Vec<_> = words.iter().enumerate().map(soy).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let is_meant: fn(&str, &str) -> bool = |word, name| {
        is_same(word, name)
            || (is_like(word, name)
                && !is_filler(word)
                && word.chars().next() == name.chars().next())
    };
    let groups: Vec<_> = ALLERGENS
        .iter()
        .filter(|group| {
            group
                .split_whitespace()
                .any(|it| says(&words, it, is_meant))
        })
        .collect();
    let is_named = |name: &str| {
        let name = plain(name);
        let own: Vec<_> = name
            .split(' ')
            .map(|word| if word == "soy" { "soya" } else { word })
            .collect();
        says(&words, &own.join(" "), is_meant)
            || groups
                .iter()
                .flat_map(|it| it.split_whitespace())
                .any(|it| says(&own, it, is_same))
    };
    catalogue
        .allergens
        .values()
        .filter(|it| names(&it.name, &it.translations).any(is_named))
        .map(|it| it.id)
        .collect()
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
            (
                id,
                Allergen {
                    id,
                    name: name.into(),
                    ..Allergen::default()
                }
                .into(),
            )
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
            let it = Reading::of(question, &catalogue);
            let named: Vec<_> = it
                .allergens
                .iter()
                .map(|id| &*catalogue.allergens[id].name)
                .collect();
            assert_eq!(
                (
                    &*named.join(" "),
                    &*it.wanted.join(" "),
                    it.has_unknown_allergy
                ),
                (found, wanted, is_unknown),
                "{question}"
            );
        }
    }
}
