use leptos::prelude::*;

use super::{Chart, Form};
use crate::pages::Link;

pub enum Part {
    /// Large numbers, each under its name.
    Figures(Vec<(&'static str, u64)>),
    Facts(Vec<(&'static str, Cell)>),
    Table(Table),
    Form(Form),
    Chart(Chart),
    /// Text to copy.
    Code(String),
    Line(Cell),
}

pub struct Table {
    pub headings: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
    /// The text shown instead of an empty table.
    pub if_empty: &'static str,
    pub pages: Vec<Link>,
}

pub enum Cell {
    Text(String),
    Quiet(String),
    Code(String),
    Link(Link),
    Badge(String, Tone),
    Button(Link),
    Form(Form),
    Beside(Vec<Cell>),
    Stacked(Vec<Cell>),
}

#[derive(Clone, Copy)]
pub enum Tone {
    Plain,
    Good,
    Waiting,
    Bad,
}

impl Cell {
    pub(super) fn view(self) -> AnyView {
        let all = |class: &'static str, cells: Vec<Self>| {
            view! { <div class=class>{cells.into_iter().map(Self::view).collect_view()}</div> }
                .into_any()
        };
        match self {
            Self::Text(text) => view! { <bdi>{text}</bdi> }.into_any(),
            Self::Quiet(text) => view! { <bdi class="quiet">{text}</bdi> }.into_any(),
            Self::Code(text) => view! { <code>{text}</code> }.into_any(),
            Self::Link(link) => {
                view! { <a href=link.target><bdi>{link.label}</bdi></a> }.into_any()
            }
            Self::Button(link) => {
                view! { <a class="button" href=link.target>{link.label}</a> }.into_any()
            }
            Self::Badge(text, tone) => {
                let class = match tone {
                    Tone::Plain => "badge",
                    Tone::Good => "badge good",
                    Tone::Waiting => "badge waiting",
                    Tone::Bad => "badge bad",
                };
                view! { <span class=class>{text}</span> }.into_any()
            }
            Self::Form(form) => form.view(),
            Self::Beside(cells) => all("beside", cells),
            Self::Stacked(cells) => all("stacked", cells),
        }
    }
}

impl Part {
    pub(super) fn view(self) -> AnyView {
        let list = |class: &'static str, items: Vec<(&'static str, Cell)>| {
            let item = |(name, cell): (&'static str, Cell)| view! { <div><dt>{name}</dt><dd>{cell.view()}</dd></div> };
            view! { <dl class=class>{items.into_iter().map(item).collect_view()}</dl> }.into_any()
        };
        match self {
            Self::Figures(figures) => list("figures", figures.into_iter().map(|(name, count)| (name, Cell::Text(grouped(count)))).collect()),
            Self::Facts(facts) => list("facts", facts),
            Self::Table(table) => table.view(),
            Self::Form(form) => form.view(),
            Self::Chart(chart) => chart.view(),
            Self::Code(text) => view! { <div class="copy"><pre>{text}</pre><button type="button" hidden>"Copy"</button></div> }.into_any(),
            Self::Line(cell) => view! { <div>{cell.view()}</div> }.into_any(),
        }
    }
}

impl Table {
    /// Renders the table. On a phone each row becomes a card, and `data-label` replaces the
    /// headings.
    fn view(self) -> AnyView {
        let pages = (!self.pages.is_empty())
            .then(|| Cell::Beside(self.pages.into_iter().map(Cell::Button).collect()).view());
        if self.rows.is_empty() {
            return view! { <p class="empty">{self.if_empty}</p>{pages} }.into_any();
        }
        let headings = &self.headings;
        let cell = |(cell, heading): (Cell, &&'static str)| view! { <td data-label=*heading>{cell.view()}</td> };
        let row = |cells: Vec<Cell>| {
            view! { <tr>{cells.into_iter().zip(headings).map(cell).collect_view()}</tr> }.into_any()
        };
        view! {
            <table>
                <thead><tr>{headings.iter().map(|heading| view! { <th scope="col">{*heading}</th> }).collect_view()}</tr></thead>
                <tbody>{self.rows.into_iter().map(row).collect_view()}</tbody>
            </table>
            {pages}
        }
        .into_any()
    }
}

/// Formats a number with commas as thousands separators.
pub(super) fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
