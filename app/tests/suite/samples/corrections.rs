//! Figures that a release got wrong, and what they should have been.

use crate::harness::*;

/// Release 0.1.0 left the tax of a refund in the day's total. Each refund is spread over what its payment covered:
///
/// | Refund | Its payment covered | Of which tax | Tax returned |
/// |---|---|---|---|
/// | 1200 | 20475 | 1902 | 111.5 |
/// | 1000 | 13181 | 1325 | 100.5 |
/// | 500 | 5000 | 536 | 53.6 |
///
/// The refund of the Flan changes nothing, since its void had already taken the tax away.
const TAX_AS_RECORDED: i64 = 8445;
const TAX_RETURNED: i64 = 266;

/// Takes a recorded answer's body, or a recorded row of a view.
pub fn correct(recorded: &mut Value) {
    name_photos(recorded);
    let is_a_days_total = recorded.get("void_cents").is_some();
    if is_a_days_total && recorded["tax_cents"] == TAX_AS_RECORDED {
        recorded["tax_cents"] = json!(TAX_AS_RECORDED - TAX_RETURNED);
    }
}

/// Its exports named an attachment by a hash. The only question that has any is called `photo`.
fn name_photos(recorded: &mut Value) {
    match recorded {
        Value::String(text) => *text = photo_name(text),
        Value::Array(values) => values.iter_mut().for_each(name_photos),
        Value::Object(members) => {
            for (key, mut value) in std::mem::take(members) {
                name_photos(&mut value);
                members.insert(photo_name(&key), value);
            }
        }
        _ => {}
    }
}

fn photo_name(text: &str) -> String {
    match text.split(['/', '.']).collect::<Vec<_>>()[..] {
        ["attachments", entry, _, "png"] => format!("attachments/{entry}/photo.png"),
        ["attachments", entry, _, "jpeg"] => format!("attachments/{entry}/photo.jpg"),
        _ => text.into(),
    }
}
