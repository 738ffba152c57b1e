//! The problem files and transcripts in the manual.

use std::fs;
use std::path::Path;

use pseudosym_simulation::{Status, Sweep};

use crate::{problem, run};

/// The fenced blocks of a language in a page of the repository.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../..")
            .join(page),
    )
    .unwrap();
    let text = text.replace("\r\n", "\n");
    let fenced = text.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned()))
        .collect()
}

#[test]
fn every_problem_in_the_manual_runs_without_a_warning() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let pages = fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    let pages = pages
        .map(|name| format!("docs/{}", name.display()))
        .chain(["README.md", "docs/released/0.1.0.md"].map(String::from));
    let pages = pages.filter(|page| page.ends_with(".md") && root.join(page).exists());
    let texts = pages.flat_map(|page| blocks(&page, "toml"));
    let texts: Vec<_> = texts
        .filter(|text| !text.contains("[dependencies]"))
        .collect();
    assert!(texts.len() >= 3);
    for text in texts {
        let problem = problem(&text, &[]);
        if problem.is_sweep() {
            assert!(
                Sweep::new(&problem).run().unwrap().warnings().is_empty(),
                "{text}"
            );
            continue;
        }
        let (_, summary) = run(&problem);
        assert_eq!(
            (summary.status(), summary.warnings()),
            (Status::Finished, &[][..]),
            "{text}"
        );
    }
}

#[test]
fn the_manual_lists_every_key_of_the_record() {
    let page =
        fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/command.md"))
            .unwrap();
    let (folder, _) = run(&problem(crate::COUPLED, &[]));
    let record: serde_json::Map<_, _> =
        serde_json::from_slice(&fs::read(folder.path().join("run.json")).unwrap()).unwrap();
    for key in record.keys() {
        assert!(page.contains(&format!("`{key}`")), "{key}");
    }
}
