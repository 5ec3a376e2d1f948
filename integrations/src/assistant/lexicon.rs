//! Words in Spanish, English and Portuguese, without accents.

use domain::restaurant::Diet;

/// What people call each common allergen, and the foods that are plainly made of it. A dash joins a phrase.
pub const ALLERGENS: [&str; 14] = [
    "gluten trigo wheat cebada barley cevada centeno rye centeio harina flour farinha celiaco celiaca celiac coeliac celiaquia tacc",
    "lacteo leche lactosa queso mantequilla caseina dairy milk lactose cheese butter leite laticinio queijo manteiga",
    "huevo egg ovo",
    "mani mania cacahuate cacahuete peanut groundnut amendoim nut",
    "nuez nueces frutos-secos frutos-de-cascara almendra avellana maranon pistacho nut walnut almond hazelnut cashew pecan pistachio \
     noz nozes castanha amendoa avela caju oleaginosa",
    "soya soja soy-sauce soybean tofu",
    "pescado pez peces fish peixe seafood",
    "crustaceo marisco camaron gamba langostino langosta cangrejo jaiba crustacean shellfish seafood shrimp prawn lobster crab \
     camarao camaroes lagosta caranguejo frutos-do-mar",
    "molusco marisco almeja mejillon ostra pulpo calamar mollusc mollusk shellfish seafood clam mussel oyster octopus squid \
     mexilhao lula frutos-do-mar",
    "ajonjoli sesamo sesame gergelim tahini",
    "mostaza mustard mostarda",
    "apio celery aipo salsao",
    "sulfito sulfite sulphite",
    "altramuz altramuces lupino lupin tremoco",
];

pub const DIETS: [(Diet, &str); 3] = [
    (Diet::Vegan, "vegano vegana vegan"),
    (
        Diet::Vegetarian,
        "vegetariano vegetariana vegetarian veggie",
    ),
    (Diet::Keto, "keto cetogenico cetogenica"),
];

pub const ALLERGY: &str = "alergia alergico alergica allergy allergies allergic intolerante intolerancia intolerant intolerance";
pub const WITHOUT: &str = "sin no ni without not nor dont cant cannot except sem nao nem";
pub const ARTICLES: &str = "a al el la los las de del to the ao aos as os";
pub const AND: &str = "y e o u ni and or nor ou nem";

/// Words about prices, availability, diets and allergens. Only the catalogue may state those, so a
/// model's text that has one is discarded.
pub const FACTS: &str = "alergeno allergen seguro segura safe contiene contain contem libre free livre gratis gratuito precio price \
    preco cuesta cost custa barato cheap descuento discount desconto peso quetzal dolar dollar real reais euro centavo cent \
    disponible available unavailable disponivel agotado esgotado sold stock vegano vegana vegan vegetariano vegetariana vegetarian";

const FILLERS: &str = "a al algo algun alguna alguno como con cual cuales cuanto cuanta cuesta de del el ella en es esta este estoy \
    favor gustaria hay hola la las le lleva llevan lo los mas me mi muy para plato platos platillo por porque puedo pueden \
    que quiero quisiera recomienda recomiendas recomiendan se ser si sea son soy su tengo tenga tiene tienen tienes un una uno unos \
    ustedes comer pedir tomar dame busco antoja donde cuando bien \
    about am an any anything are at be can could d dish dishes do does don eat for from get got has have hello hi how i id im in is it \
    like looking m much my of on order please recommend s serve should some something t that the there this to want what whats \
    when where which with would you your \
    algum alguma ao aos as coisa com da das dos em estou eu gostaria ha minha meu na nas nos ola os posso pra prato pratos \
    qual quais quanto quero queria sou tem tenho um uma vem voce voces onde custa leva";

pub fn has(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|entry| is_same(entry, word))
}

pub fn is_filler(word: &str) -> bool {
    [FILLERS, AND, WITHOUT]
        .iter()
        .any(|list| list.split_whitespace().any(|entry| entry == word))
}

/// Whether two words are equal, ignoring a plural ending.
pub fn is_same(a: &str, b: &str) -> bool {
    let is_plural = |long: &str, short: &str| {
        short.len() > 2 && matches!(long.strip_prefix(short), Some("s" | "es"))
    };
    a == b || is_plural(a, b) || is_plural(b, a)
}

/// Like [`is_same`], but allows one typo in a word of five letters, and two in one of nine.
pub fn is_like(a: &str, b: &str) -> bool {
    let is_near = |a: &str, b: &str| {
        let max_typos = match a.len().max(b.len()) {
            0..5 => 0,
            5..9 => 1,
            _ => 2,
        };
        a.len().abs_diff(b.len()) <= max_typos && strsim::osa_distance(a, b) <= max_typos
    };
    is_same(a, b) || is_near(a, b) || is_near(a.trim_end_matches('s'), b.trim_end_matches('s'))
}
