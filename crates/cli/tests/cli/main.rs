//! The command and its library, as users meet them.

mod accuracy;
mod command;
mod docs;
mod files;
mod folder;
mod fuzz;
mod initial_data;
#[cfg(unix)]
mod kills;
mod monitors;
mod movies;
mod odes;
mod refusals;
mod released;
mod resume;
mod workshop;

use std::fs;
use std::path::Path;

use pseudosym_num::DoubleDouble;
use pseudosym_simulation::{Problem, Run, Summary};
use tempfile::TempDir;

const GINZBURG_LANDAU: &str = include_str!("fixtures/ginzburg-landau.toml");

/// A small problem with two fields, one of them complex, that depends on time.
const COUPLED: &str = include_str!("fixtures/coupled.toml");

fn problem(text: &str, changes: &[&str]) -> Problem {
    changes
        .iter()
        .fold(text.parse().unwrap(), |problem: Problem, change| {
            problem.set(change).unwrap()
        })
}

fn run(problem: &Problem) -> (TempDir, Summary) {
    let folder = tempfile::tempdir().unwrap();
    let summary = Run::new(problem).threads(1).write_to(&folder).unwrap();
    (folder, summary)
}

/// The header and the rows of a table of numbers.
fn read_table(path: &Path) -> (String, Vec<Vec<DoubleDouble>>) {
    let text = fs::read_to_string(path).unwrap();
    let (header, body) = text.split_once('\n').unwrap();
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    (header.to_owned(), body.lines().map(row).collect())
}

/// Compares every result but those that hold timings.
fn assert_same_results(expected: &Path, found: &Path) {
    let names = |folder| {
        let entries = fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().file_name());
        entries.collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(names(expected), names(found));
    assert!(found.join("final.csv").exists());
    for name in names(expected)
        .iter()
        .filter(|name| *name != "run.json" && *name != "checkpoint.bin")
    {
        let read = |folder: &Path| fs::read(folder.join(name)).unwrap();
        assert!(read(expected) == read(found), "{name:?} differs");
    }
    let counts = |folder| {
        Summary::read(folder)
            .map(|run| (run.steps(), run.rejections()))
            .unwrap()
    };
    assert_eq!(counts(expected), counts(found));
}
