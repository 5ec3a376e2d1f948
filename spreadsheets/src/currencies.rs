//! The signs, codes and words that name a currency beside a price.

const SIGNS: &str = "$€£¥₡₲₱₹₩₪₫₺₽₴₦฿﷼￥＄";
const WORDS: &str =
    "r s q l c b bs gs us rd mx kr fr zł euro euros peso pesos real reais sol soles";
/// From ISO 4217. Codes that are also words on a menu, such as CUP, ALL and TOP, are left out.
const CODES: &str = "aed afn amd ang aoa ars aud awg azn bam bbd bdt bgn bhd bif bmd bnd bob brl bsd btn bwp byn bzd \
    cad cdf chf clp cny cop crc cve czk djf dkk dop dzd egp ern etb eur fjd fkp gbp gel ghs gip gmd gnf gtq gyd hkd \
    hnl htg huf idr ils inr iqd irr isk jmd jod jpy kes khr kmf krw kwd kyd kzt lak lbp lkr lrd lsl lyd mad mdl mga \
    mkd mmk mnt mop mru mur mvr mwk mxn myr mzn nad ngn nio nok npr nzd omr pab pen pgk php pkr pln pyg qar ron rsd \
    rub rwf sar sbd scr sdg sek sgd sle srd ssp stn syp szl thb tjs tmt tnd try ttd twd tzs uah ugx usd uyu uzs ves \
    vnd vuv wst xaf xcd xof xpf yer zar zmw";

/// A currency or nothing at all, and not a text such as "from", "mil", "½" or "/kg" that would
/// change the price's meaning.
pub fn is_currency(text: &str) -> bool {
    let is_allowed = |c: char| c.is_alphabetic() || SIGNS.contains(c) || " .,/".contains(c);
    if !text.chars().all(is_allowed) {
        return false;
    }
    // In `S/.` the slash follows the currency's letter. Anywhere else it means "per".
    if let Some((before, _)) = text.split_once('/')
        && !before.ends_with(['S', 's', 'B', 'b'])
    {
        return false;
    }

    let letters: String = text.chars().filter(|c| c.is_alphabetic()).collect();
    let name = letters.to_lowercase();
    let mut known = WORDS.split(' ').chain(CODES.split(' '));
    // `12 u` is a number of units, and `$U 12` is in Uruguayan pesos.
    if name == "u" {
        return text.contains('$');
    }
    name.is_empty() || known.any(|word| word == name)
}

/// Whether it spells out a currency, as a menu seldom does for the one that its diners use.
pub fn is_code(text: &str) -> bool {
    let text = text.to_lowercase();
    let mut codes = CODES.split(' ').chain(["us$", "u$s"]);
    codes.any(|code| code == text)
}
