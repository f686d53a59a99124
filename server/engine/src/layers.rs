//! Checks the structure of this crate: imports point down the layers, and no module is in a circle.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

/// From the top down.
const LAYERS: [&str; 5] = ["admin", "flows", "policy", "records", "base"];

/// A layer, and a module directly in it.
type Module = (String, String);

/// Returns each source file's path under `src`, as segments, with its text.
fn sources(folder: &Path, parents: &[String]) -> Vec<(Vec<String>, String)> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let segments = [parents, &[name]].concat();
        if path.is_dir() {
            found.extend(sources(&path, &segments));
        } else {
            found.push((segments, fs::read_to_string(path).unwrap()));
        }
    }
    found
}

fn layer_sources() -> Vec<(Vec<String>, String)> {
    let mut all = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);
    all.retain(|(path, _)| LAYERS.contains(&path[0].as_str()));
    all
}

/// Expands the path or `use` tree at the start of `text`, and returns the rest of the text.
fn expand<'a>(text: &'a str, prefix: &[String], paths: &mut Vec<Vec<String>>) -> &'a str {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        while !rest.trim_start().starts_with('}') {
            rest = expand(rest, prefix, paths);
            rest = rest[rest.find([',', '}']).unwrap()..].trim_start_matches(',');
        }
        return &rest.trim_start()[1..];
    }
    let end = text.find(|each: char| !each.is_alphanumeric() && each != '_').unwrap();
    let path = [prefix, &[text[..end].to_owned()]].concat();
    match text[end..].strip_prefix("::") {
        Some(rest) => expand(rest, &path, paths),
        None => {
            paths.push(path);
            &text[end..]
        }
    }
}

/// Returns the paths in this crate that a file names, from the crate's root.
fn imports(file: &[String], text: &str) -> Vec<Vec<String>> {
    let module = if file.last().unwrap() == "mod" { &file[..file.len() - 1] } else { file };
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut paths = Vec::new();
    for (start, keyword) in code.match_indices("crate::") {
        expand(&code[start + keyword.len()..], &[], &mut paths);
    }
    for (start, _) in code.match_indices("super::").filter(|(at, _)| !code[..*at].ends_with("::")) {
        let rest = code[start..].trim_start_matches("super::");
        let steps_up = (code.len() - start - rest.len()) / "super::".len();
        expand(rest, &module[..module.len() - steps_up], &mut paths);
    }
    paths
}

fn module_graph() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut graph = BTreeMap::<_, BTreeSet<_>>::new();
    for (file, text) in layer_sources() {
        let from = (file[0].clone(), file[1].clone());
        for path in imports(&file, &text) {
            let to = (path[0].clone(), path.get(1).cloned().unwrap_or_default());
            if to != from {
                graph.entry(from.clone()).or_default().insert(to);
            }
        }
    }
    graph
}

#[test]
fn reads_nested_and_relative_imports() {
    let file = ["flows", "login", "link"].map(String::from);
    let text = "use crate::{base::{clock::A, ids::B as C,}, admin::D};\nuse super::super::mfa::E;";
    let paths: Vec<_> = imports(&file, text).iter().map(|path| path.join("::")).collect();
    assert_eq!(paths, ["base::clock::A", "base::ids::B", "admin::D", "flows::mfa::E"]);
}

#[test]
fn imports_point_down() {
    // What the crate's root exports, such as `Engine`, is above every layer.
    let depth = |layer: &str| LAYERS.iter().position(|known| *known == layer);
    let mut upward = Vec::new();
    for (from, targets) in module_graph() {
        let above = targets.iter().filter(|to| depth(&to.0) < depth(&from.0));
        upward.extend(above.map(|to| format!("{from:?} imports {to:?}")));
    }
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    // Removes each module that imports none of the rest, or that none of the rest imports.
    let mut graph = module_graph();
    loop {
        let before = graph.clone();
        graph.retain(|module, targets| {
            targets.retain(|target| before.contains_key(target));
            !targets.is_empty() && before.values().any(|others| others.contains(module))
        });
        if graph == before {
            break;
        }
    }
    assert!(graph.is_empty(), "{graph:#?}");
}

#[test]
fn no_file_names_one_of_the_compatible_systems() {
    for (file, text) in layer_sources() {
        for name in ["logintoo", "authagonal", "butterbase", "authos", "keymaster"] {
            assert!(!text.to_lowercase().contains(name), "{} names {name}", file.join("/"));
        }
    }
}
