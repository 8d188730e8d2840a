//! The way that data goes through the source, as `docs/development.md` describes it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::repository;

/// A folder or file of `src` may only import from those before it.
const ORDER: [&str; 16] = [
    "units",
    "numerics",
    "machine",
    "scattering",
    "settings",
    "tracking",
    "columns",
    "spec",
    "equilibrium",
    "stability",
    "metrics",
    "store",
    "study",
    "report",
    "cli",
    "python",
];

/// The source of each module by its path, such as `equilibrium::mesh::fit`, without its tests.
fn modules(folder: &Path, prefix: &str, found: &mut BTreeMap<String, String>) {
    for path in folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = format!("{prefix}{}", path.file_stem().unwrap().to_str().unwrap());
        if path.is_dir() {
            modules(&path, &format!("{name}::"), found);
        } else if path.extension().is_some_and(|ending| ending == "rs") && !name.ends_with("tests")
        {
            let text = std::fs::read_to_string(path).unwrap();
            found.insert(
                name,
                text.split("#[cfg(test)]\nmod tests {")
                    .next()
                    .unwrap()
                    .into(),
            );
        }
    }
}

/// The paths that a module's source names after `crate::` or `super::`, made absolute.
fn imports(module: &str, source: &str) -> BTreeSet<String> {
    let parent = module
        .trim_end_matches("::mod")
        .rsplit_once("::")
        .map_or("", |parts| parts.0);
    let mut paths = BTreeSet::new();
    for (start, base) in [
        ("crate::", String::new()),
        ("super::", format!("{parent}::")),
    ] {
        for rest in source.split(start).skip(1) {
            let end =
                rest.find(|letter: char| !(letter.is_alphanumeric() || "_:".contains(letter)));
            let (path, after) = rest.split_at(end.unwrap_or(rest.len()));
            let list = after
                .strip_prefix('{')
                .and_then(|list| list.split_once('}'));
            let items = list.map_or("", |parts| parts.0).split(',');
            paths.extend(items.map(|item| format!("{base}{path}{}", item.trim())));
        }
    }
    paths
}

#[test]
fn data_goes_one_way_and_no_two_files_import_each_other() {
    let mut sources = BTreeMap::new();
    modules(&repository("src"), "", &mut sources);
    assert!(sources.len() > 100);
    let layer = |path: &str| {
        ORDER
            .iter()
            .position(|&name| path.split("::").next() == Some(name))
    };
    let is_in = |path: &str, file: &str| path == file || path.starts_with(&format!("{file}::"));
    let uses = |user: &str, used: &str| {
        imports(user, &sources[user])
            .iter()
            .any(|path| is_in(path, used))
    };
    let mut faults = Vec::new();
    for (module, source) in &sources {
        for path in imports(module, source) {
            if layer(module)
                .zip(layer(&path))
                .is_some_and(|(own, other)| other > own)
            {
                faults.push(format!("{module} imports {path}"));
            }
            let circles = sources
                .keys()
                .filter(|&file| is_in(&path, file) && file != module && uses(file, module));
            faults.extend(circles.map(|file| format!("{module} and {file} import each other")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
