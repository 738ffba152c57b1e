//! No modules import each other in a circle.
//!
//! A module counts together with its children, so the rule binds each set of siblings. A name that
//! a parent re-exports stands for the child that it comes from.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::Visit;
use syn::{ItemMod, ItemUse, UseTree};

type Names = Vec<String>;

/// The paths that one file imports or spells out, apart from its tests.
#[derive(Default)]
struct Paths {
    imported: Vec<Names>,
    spelt: Vec<Names>,
}

fn flatten(tree: &UseTree, prefix: &[String], found: &mut Vec<Names>) {
    let longer = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
    match tree {
        UseTree::Path(path) => flatten(&path.tree, &longer(&path.ident), found),
        UseTree::Name(name) => found.push(longer(&name.ident)),
        UseTree::Rename(rename) => found.push(longer(&rename.ident)),
        UseTree::Glob(_) => found.push(prefix.to_vec()),
        UseTree::Group(group) => group
            .items
            .iter()
            .for_each(|tree| flatten(tree, prefix, found)),
    }
}

impl Visit<'_> for Paths {
    fn visit_item_mod(&mut self, _: &ItemMod) {}

    fn visit_item_use(&mut self, item: &ItemUse) {
        flatten(&item.tree, &[], &mut self.imported);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.spelt.push(
            path.segments
                .iter()
                .map(|part| part.ident.to_string())
                .collect(),
        );
        syn::visit::visit_path(self, path);
    }
}

fn read(folder: &Path, module: &[String], modules: &mut BTreeMap<Names, Paths>) {
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let child = [module, &[name.to_owned()]].concat();
        if path.is_dir() {
            read(&path, &child, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let own = if ["lib", "mod"].contains(&name) {
                module.to_vec()
            } else {
                child
            };
            let file = syn::parse_file(&fs::read_to_string(&path).unwrap()).unwrap();
            modules.entry(own).or_default().visit_file(&file);
        }
    }
}

/// The module that defines what `path` names, as seen from the module `at`.
fn resolve(modules: &BTreeMap<Names, Paths>, mut at: Names, path: &[String]) -> Names {
    for name in path {
        let child = [&at[..], std::slice::from_ref(name)].concat();
        match &name[..] {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            _ if modules.contains_key(&child) => at = child,
            _ => {
                let is_local = |import: &&Names| {
                    let head = [&at[..], &import[..1]].concat();
                    ["crate", "super"].contains(&&*import[0]) || modules.contains_key(&head)
                };
                let mut imports = modules[&at].imported.iter().filter(is_local);
                let origin = imports.find(|import| import.last() == Some(name));
                return origin.map_or(at.clone(), |import| resolve(modules, at.clone(), import));
            }
        }
    }
    at
}

/// The imports between siblings that lie on a circle, or between two circles.
fn circles(source: &Path) -> BTreeSet<(Names, Names)> {
    let (mut modules, mut edges) = (BTreeMap::new(), BTreeSet::new());
    read(source, &[], &mut modules);
    for (from, paths) in &modules {
        let all = paths.imported.iter().chain(&paths.spelt);
        for path in all.filter(|path| ["crate", "super"].contains(&&*path[0])) {
            let to = resolve(&modules, from.clone(), path);
            if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
                edges.insert((from[..=fork].to_vec(), to[..=fork].to_vec()));
            }
        }
    }
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| {
            before.iter().any(|edge| edge.0 == *to) && before.iter().any(|edge| edge.1 == *from)
        });
        if edges == before {
            return edges;
        }
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let crates = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates")).unwrap();
    let sources = crates.map(|entry| entry.unwrap().path().join("src"));
    let found: Vec<_> = sources.map(|source| (circles(&source), source)).collect();
    let faulty: Vec<_> = found.iter().filter(|found| !found.0.is_empty()).collect();
    assert!(found.len() > 9 && faulty.is_empty(), "{faulty:?}");
}

#[test]
fn a_circle_through_a_re_export_is_found() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("lib", "pub use a::A;"),
        ("a", "fn f() { super::b::g() }"),
        ("b", "use crate::A;"),
        ("c", "use crate::A;"),
    ] {
        fs::write(folder.path().join(format!("{name}.rs")), text).unwrap();
    }
    assert_eq!(circles(folder.path()).len(), 2);
}
