//! Whether a correction has left behind a result that only a device works out.

use serde_json::Value;

use super::{Plan, Rule, Slot};
use crate::field::Answers;

impl Plan {
    /// Whether an answer has changed, and such a result that reads it has not.
    pub fn has_stale_result(&self, before: &Answers, after: &Answers) -> bool {
        let has_changed = |slot: &Slot| self.values(slot, before) != self.values(slot, after);
        self.slots.iter().any(|slot| {
            let needs_device =
                slot.rules.contains_key(&Rule::OnTrigger) || !slot.is_repeatable(Rule::Expression);
            let reads_a_change = || {
                slot.sources
                    .iter()
                    .any(|source| has_changed(&self.slots[*source]))
            };
            needs_device && reads_a_change() && !has_changed(slot)
        })
    }

    /// From every row that holds the field.
    fn values<'a>(&self, slot: &Slot, answers: &'a Answers) -> Vec<Option<&'a Value>> {
        let mut rows = vec![answers];
        for group in &slot.groups {
            let name = &self.slots[*group].field.name;
            let lists = rows.iter().filter_map(|row| row.get(name)?.as_array());
            rows = lists.flatten().filter_map(Value::as_object).collect();
        }
        rows.iter().map(|row| row.get(&slot.field.name)).collect()
    }
}
