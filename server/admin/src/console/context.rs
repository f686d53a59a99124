//! The context of one console request: the signed-in admin, the path and the query.

use std::sync::{Mutex, PoisonError};

use axum::response::Response;
use percent_encoding::percent_decode_str;
use postern_app::pages::{
    Banner, Link, Page,
    console::{Cell, ConsolePage, Field, Form, FormKind, Part, Tab, Table},
};
use postern_engine::{
    Engine,
    admin::{
        access::Manager,
        directory::ManagedDirectory,
        error::AdminError,
        paging,
        types::{AppEntry, DirectoryQuery, Label, Listing, PageQuery},
    },
    base::redirect,
};
use postern_locales::Language;
use postern_web::{
    http::fields::{Fields, edit_query},
    pages::{RequestContext, account},
};
use serde::de::DeserializeOwned;

use super::{
    PATH, Stop,
    action::{Action, Rejected},
    cells::link,
    malformed,
};

const ROWS: &str = "50";
/// The navigation sections: label, first path segment, and whether only operators see it.
const SECTIONS: [(&str, &str, bool); 7] = [
    ("Overview", "", false),
    ("Apps", "apps", false),
    ("Users", "users", true),
    ("Organizations", "organizations", false),
    ("Providers", "providers", true),
    ("Signing keys", "keys", true),
    ("Audit log", "audit", false),
];

pub(super) struct Console<'a> {
    pub(super) ctx: &'a RequestContext,
    pub(super) engine: &'a Engine,
    pub(super) manager: Manager,
    viewer: String,
    pub(super) path: String,
    query: String,
    /// The actions of the forms added to the page so far.
    actions: Mutex<Vec<Action>>,
    /// The submitted form, if it was refused.
    pub(super) rejected: Option<Rejected>,
}

impl<'a> Console<'a> {
    pub(super) async fn open(ctx: &'a RequestContext) -> Result<Self, Stop> {
        let engine = &*ctx.state.engine;
        let url = ctx.uri.path_and_query().map_or(PATH, |url| url.as_str());
        let owner = account::owner(ctx, url).await.map_err(Stop::Page)?;
        let manager = engine.admin_access.manager_signed_in_as(&owner, &ctx.caller).await?;
        manager.manages_something()?;

        Ok(Self {
            ctx,
            engine,
            manager,
            viewer: owner.user().email.clone(),
            path: ctx.uri.path().to_owned(),
            query: ctx.query().to_owned(),
            actions: Mutex::default(),
            rejected: None,
        })
    }

    pub(super) fn is_operator(&self) -> bool {
        self.manager.as_operator().is_ok()
    }

    /// Returns the decoded path segments after `/admin`.
    pub(super) fn segments(&self) -> Vec<String> {
        self.path
            .split('/')
            .skip(2)
            .filter(|part| !part.is_empty())
            .map(|part| percent_decode_str(part).decode_utf8_lossy().into_owned())
            .collect()
    }

    pub(super) fn query<T: DeserializeOwned>(&self) -> Result<T, AdminError> {
        let query = Fields::from_form(self.query.as_bytes());
        query.and_then(|query| query.without_empty().read()).map_err(malformed)
    }

    pub(super) fn parameter(&self, name: &str) -> Option<String> {
        form_urlencoded::parse(self.query.as_bytes())
            .find(|(own, value)| own == name && !value.is_empty())
            .map(|(_, value)| value.into_owned())
    }

    /// Returns `path` with this page's query, minus the `dropped` parameters and plus the `added`
    /// ones.
    pub(super) fn url_on(&self, path: &str, dropped: &[&str], added: &[(&str, &str)]) -> String {
        let query = edit_query(
            &self.query,
            |name| name == "done" || dropped.contains(&name),
            added.iter().copied(),
        );
        if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
    }

    pub(super) fn here(&self) -> String {
        self.url_on(&self.path, &[], &[])
    }

    pub(super) async fn directory(&self) -> Result<ManagedDirectory<'_>, AdminError> {
        let DirectoryQuery { app } = self.query()?;
        self.engine.manage_directory(&self.manager, app.as_ref().map(Label::as_str)).await
    }

    /// Adds this page's `app` parameter to `path`, so that a link stays in the same directory.
    pub(super) fn in_directory(&self, path: &str) -> String {
        self.parameter("app").map_or_else(
            || path.to_owned(),
            |app| redirect::with_query(path, [("app", app.as_str())]),
        )
    }

    pub(super) fn page(&self) -> Result<paging::Page, Stop> {
        Ok(PageQuery { limit: Some(ROWS.to_owned()), after: self.parameter("after") }.try_into()?)
    }

    /// Returns the first page of apps, for a select field.
    pub(super) async fn some_apps(&self) -> Result<Vec<AppEntry>, Stop> {
        Ok(self.engine.app_admin.list(&self.manager, &paging::Page::largest(None)).await?.items)
    }

    pub(super) fn table<T, const N: usize>(
        &self,
        listing: Listing<T>,
        headings: [&'static str; N],
        if_empty: &'static str,
        row: impl Fn(T) -> [Cell; N],
    ) -> Part {
        let first = self
            .parameter("after")
            .map(|_| link("First page", self.url_on(&self.path, &["after"], &[])));
        let next = listing.next.map(|after| {
            link("Next page", self.url_on(&self.path, &["after"], &[("after", &after)]))
        });
        let rows = listing.items.into_iter().map(|item| row(item).into()).collect();
        Part::Table(Table {
            headings: headings.into(),
            rows,
            if_empty,
            pages: first.into_iter().chain(next).collect(),
        })
    }

    /// Builds a filter form, prefilled from this page's query.
    pub(super) fn filter(&self, submit: &str, mut fields: Vec<Field>) -> Part {
        for field in &mut fields {
            field.values =
                self.parameter(&field.name).map_or(field.values.clone(), |value| vec![value]);
        }
        Part::Form(Form {
            kind: FormKind::Filter,
            target: self.path.clone(),
            ..self.blank_form("filter", submit, fields)
        })
    }

    pub(super) fn blank_form(&self, id: &str, submit: &str, fields: Vec<Field>) -> Form {
        Form {
            id: id.to_owned(),
            target: self.here(),
            kind: FormKind::Change,
            fields,
            submit: submit.to_owned(),
            is_destructive: false,
            cancel: None,
            problem: None,
        }
    }

    pub(super) fn form(&self, action: Action) -> Form {
        let mut form = Form {
            is_destructive: action.is_destructive(),
            ..self.blank_form(&action.id(), action.label, action.rendered_fields())
        };
        if let Some(rejected) = &self.rejected {
            rejected.restore(&mut form);
        }
        self.actions.lock().unwrap_or_else(PoisonError::into_inner).push(action);
        form
    }

    pub(super) fn button(&self, action: Action) -> Cell {
        Cell::Form(self.form(action))
    }

    pub(super) fn action(&self, id: &str) -> Option<Action> {
        self.actions
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .drain(..)
            .find(|action| action.id() == id)
    }

    /// Builds the tabs. Each item of `names` is a label and a path relative to `base`.
    pub(super) fn tabs(
        &self,
        base: &str,
        current: &[&str],
        names: &[(&'static str, &str)],
    ) -> Vec<Tab> {
        let tab = |(label, name): &(&'static str, &str)| Tab {
            label,
            target: format!("{base}/{name}").trim_end_matches('/').to_owned(),
            is_current: current.first().unwrap_or(&"") == name,
        };
        names.iter().map(tab).collect()
    }

    /// Returns a link back to the app whose directory this page shows.
    pub(super) fn directory_parent(&self) -> Option<Link> {
        self.parameter("app").map(|id| link(&id, format!("{PATH}/apps/{id}")))
    }

    pub(super) fn render(&self, page: ConsolePage) -> Response {
        let first =
            self.segments().into_iter().next().unwrap_or_default().replace("new-app", "apps");
        let open: Vec<_> = SECTIONS
            .into_iter()
            .filter(|(.., operator_only)| self.is_operator() || !operator_only)
            .map(|(label, name, _)| (label, name))
            .collect();
        let done = self.parameter("done").map(|_| Banner::Info("Saved.".to_owned()));
        let page = ConsolePage {
            viewer: self.viewer.clone(),
            sections: self.tabs(PATH, &[&first], &open),
            banner: page.banner.or(done),
            ..page
        };
        in_english(self.ctx, page)
    }
}

pub(super) fn in_english(ctx: &RequestContext, page: impl Page) -> Response {
    ctx.render(&ctx.state.brand, Language::English, page)
}
