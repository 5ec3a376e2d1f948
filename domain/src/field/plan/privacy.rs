//! Which fields are personal: those that are marked so, and those that take their value from one.

use super::Plan;

impl Plan {
    /// A field is not personal just because a personal answer decides whether it is shown, or how often.
    pub(super) fn mark_personal(&mut self) {
        let mut derived = vec![Vec::new(); self.slots.len()];
        for (n, slot) in self.slots.iter().enumerate() {
            for source in slot.sources.iter().copied().chain(slot.group()) {
                derived[source].push(n);
            }
        }

        let is_marked = |slot: &usize| self.slots[*slot].field.flag("personal");
        let mut reached: Vec<_> = (0..self.slots.len()).filter(is_marked).collect();
        while let Some(slot) = reached.pop() {
            self.slots[slot].is_personal = true;
            reached.append(&mut derived[slot]);
        }
    }
}
