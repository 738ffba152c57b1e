//! The whole reproduction: the runs, the figures and the page.

use std::path::{Path, PathBuf};

use crate::report::{Claim, Folder, Section, Table, page, row};
use crate::runs::Runner;
use crate::{Error, Experiment, methods};

/// The settings of a reproduction of the paper.
///
/// ```no_run
/// use pseudosym_experiments::{Experiment, Reproduction, Verdict};
///
/// let report = Reproduction::new().only([Experiment::Kepler]).quick(true).write_to("results")?;
/// assert!(report.claims().iter().all(|claim| claim.verdict() != Verdict::Fails));
/// # Ok::<(), pseudosym_experiments::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reproduction {
    only: Vec<Experiment>,
    quick: bool,
    show_progress: bool,
}

/// What a [`Reproduction`] found.
#[derive(Clone, Debug)]
pub struct Report {
    page: PathBuf,
    claims: Vec<Claim>,
}

impl Reproduction {
    /// Every experiment in full, with no output on the terminal.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps to these experiments. An empty list means all.
    pub fn only(self, experiments: impl IntoIterator<Item = Experiment>) -> Self {
        Self {
            only: experiments.into_iter().collect(),
            ..self
        }
    }

    /// Whether to shorten the ladders of step sizes, and end Ginzburg–Landau's at T = 1.
    pub fn quick(self, quick: bool) -> Self {
        Self { quick, ..self }
    }

    /// Whether to show progress on standard error.
    pub fn show_progress(self, show_progress: bool) -> Self {
        Self {
            show_progress,
            ..self
        }
    }

    /// Runs the experiments on all cores, and writes figures, tables and `index.html` to `folder`.
    ///
    /// Files of the same names are replaced. Finished runs are kept in `folder/cache`, where only
    /// the same executable finds them again.
    ///
    /// # Errors
    /// If a run fails or a file cannot be written. The runs that had finished are kept.
    pub fn write_to(&self, folder: impl AsRef<Path>) -> Result<Report, Error> {
        let folder = Folder::create(folder.as_ref())?;
        let runner = Runner::open(&folder.path("cache"), self.show_progress)?;
        let pilots = self
            .chosen()
            .flat_map(|experiment| experiment.pilots(self.quick));
        runner.finish("pilot runs (1 of 2)", pilots.collect())?;
        let mut runs = Vec::new();
        for experiment in self.chosen() {
            runs.extend(experiment.runs(self.quick, &runner)?);
        }
        runner.finish("main runs (2 of 2)", runs)?;

        let mut errors = Table::new("problem,base,level,t_end,steps,error");
        let mut sections = vec![methods::section(&folder)?];
        for experiment in self.chosen() {
            sections.push(experiment.section(self.quick, &runner, &folder, &mut errors)?);
        }
        folder.table("successive-errors", &errors)?;
        folder.table("claims", &claims_table(&sections))?;
        folder.write("index.html", page(&sections, self.quick))?;
        let named = |section: Section| {
            let name = move |claim: Claim| Claim {
                subject: format!("{}, {}", section.title, claim.subject),
                ..claim
            };
            section.claims.into_iter().map(name)
        };
        Ok(Report {
            page: folder.path("index.html"),
            claims: sections.into_iter().flat_map(named).collect(),
        })
    }

    fn chosen(&self) -> impl Iterator<Item = Experiment> {
        let is_chosen =
            |experiment: &Experiment| self.only.is_empty() || self.only.contains(experiment);
        Experiment::ALL.into_iter().filter(is_chosen)
    }
}

fn claims_table(sections: &[Section]) -> Table {
    let mut table = Table::new("section,claim,claimed,measured,verdict");
    for section in sections {
        for claim in &section.claims {
            table.push(row![
                section.title,
                claim.subject,
                claim.claimed,
                claim.measured,
                claim.verdict
            ]);
        }
    }
    table
}

impl Report {
    /// The path of `index.html`.
    pub fn page(&self) -> &Path {
        &self.page
    }

    /// The paper's claims, each with its measurement.
    pub fn claims(&self) -> &[Claim] {
        &self.claims
    }
}
