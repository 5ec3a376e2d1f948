//! An answer's text: made from the facts, or else a model's, once that has been checked.

use domain::plain;
use domain::restaurant::{Catalogue, Language, MenuProduct};

use super::ChatAnswer;
use super::lexicon::{ALLERGY, FACTS, has};
use super::passages::names;
use super::question::{Reading, allergens_in};

pub fn from_facts(
    found: &ChatAnswer,
    reading: &Reading,
    catalogue: &Catalogue,
    lang: Language,
) -> String {
    let say = |texts: [&'static str; 3]| texts[lang as usize];
    let list = |dishes: &mut dyn Iterator<Item = &MenuProduct>| {
        dishes.map(|it| &*it.name).collect::<Vec<_>>().join(", ")
    };
    let allergens = reading
        .allergens
        .iter()
        .filter_map(|id| catalogue.allergens.get(id));
    let allergens: Vec<_> = allergens
        .map(|it| it.translations.name(Some(lang), &it.name))
        .collect();
    let lists = [
        (
            ["Puedes probar", "You could try", "Você pode provar"],
            list(&mut found.dishes.iter().filter(|it| it.is_available)),
        ),
        (
            ["Hoy no hay", "Not available today", "Hoje não há"],
            list(&mut found.dishes.iter().filter(|it| !it.is_available)),
        ),
        (
            [
                "Dejé fuera lo que puede llevar",
                "I left out what may have",
                "Deixei de fora o que pode ter",
            ],
            allergens.join(", "),
        ),
        (
            [
                "No conocemos sus alérgenos; pregunta al personal",
                "We do not know the allergens of these; ask the staff",
                "Não conhecemos os alérgenos; pergunte à equipe",
            ],
            list(
                &mut found
                    .dishes
                    .iter()
                    .chain(&found.withheld)
                    .filter(|it| it.allergens_unknown),
            ),
        ),
    ];
    let mut sentences: Vec<_> = lists
        .iter()
        .filter(|it| !it.1.is_empty())
        .map(|(lead, list)| format!("{}: {list}.", say(*lead)))
        .collect();
    let last = if reading.has_unknown_allergy {
        [
            "La carta no registra esa alergia. Pregunta al personal antes de pedir.",
            "The menu does not record that allergy. Ask the staff before you order.",
            "O cardápio não registra essa alergia. Pergunte à equipe antes de pedir.",
        ]
    } else if reading.is_about_allergies() {
        [
            "Si tienes una alergia, avisa al personal.",
            "If you have an allergy, tell the staff.",
            "Se você tem alergia, avise a equipe.",
        ]
    } else if found.sources.iter().any(|it| it.quote.is_some()) {
        [
            "Esto dice el restaurante:",
            "This is what the restaurant says:",
            "Isto é o que diz o restaurante:",
        ]
    } else if found.dishes.is_empty() {
        [
            "No lo encontré. Pregunta al personal.",
            "I did not find that. Ask the staff.",
            "Não encontrei isso. Pergunte à equipe.",
        ]
    } else {
        [""; 3]
    };
    sentences.push(say(last).into());
    sentences.join(" ").trim_end().into()
}

/// Whether a model's text is silent on prices, availability and allergens, names no other dish, and has no number
/// that it was not given.
pub fn keeps_to_its_sources(text: &str, found: &ChatAnswer, catalogue: &Catalogue) -> bool {
    let plain_text = plain(text);
    let words: Vec<_> = plain_text.split(' ').collect();
    let quotes = found.sources.iter().filter_map(|it| it.quote.as_deref());
    let given = plain(
        &found
            .dishes
            .iter()
            .map(|it| &*it.name)
            .chain(quotes)
            .collect::<Vec<_>>()
            .join(" "),
    );
    let is_fact = |word: &&str| {
        has(FACTS, word)
            || has(ALLERGY, word)
            || (word.contains(char::is_numeric) && !given.split(' ').any(|it| it == *word))
    };
    let holds = |text: &str, name: &str| format!(" {text} ").contains(&format!(" {name} "));
    let mut others = catalogue
        .products
        .values()
        .filter(|it| found.dishes.iter().all(|dish| dish.id != it.id));
    !text.contains(['$', '€', '£'])
        && !words.iter().any(is_fact)
        && allergens_in(&words, catalogue).is_empty()
        && !others.any(|it| {
            names(&it.name, &it.translations)
                .map(plain)
                .any(|name| holds(&plain_text, &name) && !holds(&given, &name))
        })
}
