//! The results, as a Markdown table and as a chart.

use comfy_table::{Table, presets};

#[derive(Clone, Copy)]
pub enum Target {
    None,
    AtLeast(f64),
    AtMost(f64),
    /// In the row's own unit.
    Under(f64),
}

pub struct Row {
    case: String,
    ours: f64,
    baseline: (String, f64),
    unit: &'static str,
    target: Target,
}

impl Row {
    pub fn new(
        case: impl ToString,
        ours: f64,
        (name, theirs): (&str, f64),
        unit: &'static str,
        target: Target,
    ) -> Self {
        let row = Self {
            case: case.to_string(),
            ours,
            baseline: (name.into(), theirs),
            unit,
            target,
        };
        eprintln!("{}", row.cells().join(" | "));
        row
    }

    fn ratio(&self) -> f64 {
        self.ours / self.baseline.1
    }

    /// 1 is on target, and more is better.
    fn margin(&self) -> Option<f64> {
        match self.target {
            Target::None => None,
            Target::AtLeast(ratio) => Some(self.ratio() / ratio),
            Target::AtMost(ratio) => Some(ratio / self.ratio()),
            Target::Under(amount) => Some(amount / self.ours),
        }
    }

    fn cells(&self) -> [String; 6] {
        let amount = |value: f64| {
            format!(
                "{value:.*}{}",
                if value < 10.0 {
                    2
                } else {
                    usize::from(value < 100.0)
                },
                self.unit
            )
        };
        let target = match self.target {
            Target::None => String::new(),
            Target::AtLeast(ratio) => format!("≥ {ratio}×"),
            Target::AtMost(ratio) => format!("≤ {ratio}×"),
            Target::Under(amount) => format!("≤ {amount}{}", self.unit),
        };
        let verdict = self
            .margin()
            .map_or("", |margin| if margin >= 1.0 { "met" } else { "missed" });
        let baseline = format!("{}: {}", self.baseline.0, amount(self.baseline.1));
        [
            self.case.clone(),
            amount(self.ours),
            baseline,
            format!("{:.2}×", self.ratio()),
            target,
            verdict.into(),
        ]
    }
}

pub fn table(rows: &[Row]) -> String {
    let headings = ["Case", "Bitácora", "Baseline", "Ratio", "Target", ""];
    Table::new()
        .load_preset(presets::ASCII_MARKDOWN)
        .set_header(headings)
        .add_rows(rows.iter().map(Row::cells))
        .to_string()
}

/// A bar for each target: to the right of the line where it is met, on a scale of doublings.
pub fn chart(rows: &[Row]) -> String {
    const LINE: f64 = 600.0;
    const DOUBLING: f64 = 70.0;
    let mut bars = String::new();
    let mut y = 30;
    for (row, margin) in rows.iter().filter_map(|row| Some((row, row.margin()?))) {
        let length = margin.log2().clamp(-2.0, 3.0) * DOUBLING;
        let [case, ours, _, ratio, target, _] = row.cells();
        let x = LINE + length.min(0.0);
        let width = length.abs().max(1.0);
        let colour = if margin >= 1.0 { "#2a7f62" } else { "#c2452d" };
        let shown = if matches!(row.target, Target::Under(_)) {
            ours
        } else {
            ratio
        };
        let after = LINE + length.max(0.0) + 6.0;
        y += 24;
        bars += &format!(
            r#"<text x="450" y="{y}" text-anchor="end">{case}</text><rect x="{x:.0}" y="{}" width="{width:.0}" height="16" fill="{colour}"/><text x="{after:.0}" y="{y}">{shown} ({target})</text>
"#,
            y - 13
        );
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 960 {height}" font-family="sans-serif" font-size="13">
<rect width="960" height="{height}" fill="white"/><text x="{LINE}" y="22" text-anchor="middle">missed ← target → met</text>
{bars}<path d="M{LINE} 32V{y}" stroke="black"/>
</svg>
"#,
        height = y + 20
    )
}
