//! The results, as a Markdown table and as a chart.

use comfy_table::{Table, presets};

#[derive(Clone, Copy)]
pub enum Target {
    None,
    /// A ratio to the baseline, like `AtMost`.
    AtLeast(f64),
    AtMost(f64),
    /// In the row's own unit.
    Under(f64),
}

pub struct Row {
    case: String,
    ours: f64,
    baseline_name: String,
    baseline: f64,
    unit: &'static str,
    target: Target,
}

impl Row {
    /// Also prints the row, to show progress during a long run.
    pub fn new(
        case: impl ToString,
        ours: f64,
        (baseline_name, baseline): (&str, f64),
        unit: &'static str,
        target: Target,
    ) -> Self {
        let row = Self {
            case: case.to_string(),
            ours,
            baseline_name: baseline_name.into(),
            baseline,
            unit,
            target,
        };
        eprintln!("{}", row.cells().join(" | "));
        row
    }

    fn ratio(&self) -> f64 {
        self.ours / self.baseline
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

    /// With about three significant digits.
    fn amount(&self, value: f64) -> String {
        let decimals = match value {
            ..10.0 => 2,
            10.0..100.0 => 1,
            _ => 0,
        };
        format!("{value:.decimals$}{}", self.unit)
    }

    fn cells(&self) -> [String; 6] {
        let target = match self.target {
            Target::None => String::new(),
            Target::AtLeast(ratio) => format!("≥ {ratio}×"),
            Target::AtMost(ratio) => format!("≤ {ratio}×"),
            Target::Under(amount) => format!("≤ {amount}{}", self.unit),
        };
        let verdict = match self.margin() {
            None => "",
            Some(margin) if margin >= 1.0 => "met",
            Some(_) => "missed",
        };
        let baseline = format!("{}: {}", self.baseline_name, self.amount(self.baseline));
        [
            self.case.clone(),
            self.amount(self.ours),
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
    const TARGET_X: f64 = 600.0;
    const PIXELS_PER_DOUBLING: f64 = 70.0;

    let mut bars = String::new();
    let mut y = 30;
    for row in rows {
        let Some(margin) = row.margin() else {
            continue;
        };
        y += 24;

        let length = margin.log2().clamp(-2.0, 3.0) * PIXELS_PER_DOUBLING;
        let x = TARGET_X + length.min(0.0);
        let top = y - 13;
        let width = length.abs().max(1.0);
        let colour = if margin >= 1.0 { "#2a7f62" } else { "#c2452d" };

        let [case, ours, _, ratio, target, _] = row.cells();
        let label = match row.target {
            Target::Under(_) => ours,
            _ => ratio,
        };
        let label_x = TARGET_X + length.max(0.0) + 6.0;

        bars += &format!(r#"<text x="450" y="{y}" text-anchor="end">{case}</text>"#);
        bars += &format!(
            r#"<rect x="{x:.0}" y="{top}" width="{width:.0}" height="16" fill="{colour}"/>"#
        );
        bars += &format!(r#"<text x="{label_x:.0}" y="{y}">{label} ({target})</text>"#);
        bars += "\n";
    }

    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 960 {height}" font-family="sans-serif" font-size="13">
<rect width="960" height="{height}" fill="white"/><text x="{TARGET_X}" y="22" text-anchor="middle">missed ← target → met</text>
{bars}<path d="M{TARGET_X} 32V{y}" stroke="black"/>
</svg>
"#,
        height = y + 20
    )
}
