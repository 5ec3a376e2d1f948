//! Whether a save with no id goes on from an earlier draft.

use serde_json::Value;

use crate::field::Answers;

/// How many of a draft's answers a later save repeats. `None` if it changes more of them than it repeats, which makes
/// it another entry.
pub fn likeness(draft: &Answers, later: &Answers) -> Option<usize> {
    let mut tally = Tally::default();
    tally.compare(draft, later);
    if tally.changed > tally.repeated {
        None
    } else {
        Some(tally.repeated)
    }
}

#[derive(Default)]
struct Tally {
    repeated: usize,
    changed: usize,
}

impl Tally {
    fn compare(&mut self, draft: &Answers, later: &Answers) {
        for (name, before) in draft {
            match (before, later.get(name).unwrap_or(&Value::Null)) {
                // Some clients send a no for a question that nobody has reached.
                (Value::Bool(false), _) => {}
                // An attachment is stored in another form than it is sent in.
                (Value::Object(attachment), _) if attachment.contains_key("blob") => {}
                (Value::Array(rows), Value::Array(later_rows))
                    if rows.iter().all(Value::is_object) =>
                {
                    let rows = rows.iter().filter_map(Value::as_object);
                    for (row, later_row) in rows.zip(later_rows.iter().filter_map(Value::as_object))
                    {
                        self.compare(row, later_row);
                    }
                }
                (before, after) if before == after => self.repeated += 1,
                _ => self.changed += 1,
            }
        }
    }
}
