use leptos::prelude::*;

use super::part::grouped;

const HEIGHT: f64 = 100.0;

/// One stacked bar for each day.
pub struct Chart {
    pub days: Vec<String>,
    pub series: Vec<Series>,
}

pub struct Series {
    pub label: &'static str,
    /// The index of a colour in the style sheet.
    pub color: usize,
    /// One for each day.
    pub counts: Vec<u64>,
}

impl Chart {
    pub(super) fn view(self) -> AnyView {
        let total_on =
            |day: usize| self.series.iter().map(|series| series.counts[day]).sum::<u64>();
        let highest = (0..self.days.len()).map(total_on).max().unwrap_or_default();
        if highest == 0 {
            return view! { <p class="empty">"None in this period."</p> }.into_any();
        }
        let mut bars = Vec::new();
        let mut descriptions = Vec::new();
        for (index, day) in self.days.iter().enumerate().filter(|(index, _)| total_on(*index) > 0) {
            descriptions.push(format!("{day}: {}", total_on(index)));
            let mut top = HEIGHT;
            for series in self.series.iter().filter(|series| series.counts[index] > 0) {
                let height = series.counts[index] as f64 / highest as f64 * HEIGHT;
                top -= height;
                let hint = format!("{day}, {}: {}", series.label, grouped(series.counts[index]));
                let x = index * 10 + 1;
                let class = format!("color-{}", series.color);
                bars.push(view! { <rect x=x y=format!("{top:.2}") width="8" height=format!("{height:.2}") class=class><title>{hint}</title></rect> }.into_any());
            }
        }
        let legend = |series: &Series| view! { <li class=format!("color-{}", series.color)>{series.label} " " <strong>{grouped(series.counts.iter().sum())}</strong></li> };
        view! {
            <figure class="chart">
                <p class="quiet">{grouped(highest)} " a day"</p>
                <svg role="img" aria-label=descriptions.join(", ") viewBox=format!("0 0 {} {HEIGHT}", self.days.len() * 10) preserveAspectRatio="none">{bars}</svg>
                <p class="axis quiet"><span>{self.days.first().cloned()}</span><span>{self.days.last().cloned()}</span></p>
                <ul>{self.series.iter().map(legend).collect_view()}</ul>
            </figure>
        }
        .into_any()
    }
}
