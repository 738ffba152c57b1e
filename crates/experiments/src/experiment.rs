//! The list of experiments, and what each runs and reports.

use std::fmt;
use std::str::FromStr;

use crate::ladder::Study;
use crate::pde::{fisher, ginzburg_landau};
use crate::report::{Folder, Section, Table};
use crate::runs::{Run, Runner};
use crate::{Error, Problem, kepler, oscillator};

/// A section of the paper's numerical experiments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Experiment {
    /// `oscillator`: Table 1, and the drift of the energy.
    Oscillator,
    /// `kepler`: the error in energy, and the measured orders.
    Kepler,
    /// `fisher`: successive errors against step and cost.
    Fisher,
    /// `cgl`: the same, and colour maps of the solution.
    GinzburgLandau,
}

impl Experiment {
    /// In the paper's order.
    pub(crate) const ALL: [Self; 4] = [
        Self::Oscillator,
        Self::Kepler,
        Self::Fisher,
        Self::GinzburgLandau,
    ];

    pub(crate) fn name(self) -> &'static str {
        self.study(false)
            .map_or("oscillator", |study| study.problem.name())
    }

    fn study(self, quick: bool) -> Option<Study> {
        let (problem, t_end) = match self {
            Self::Oscillator => return None,
            Self::Kepler => (Problem::Kepler, 20),
            Self::Fisher => (Problem::Fisher, 10),
            // To T = 10, the top level's first order alone costs more than a whole quick run.
            Self::GinzburgLandau => (Problem::GinzburgLandau, if quick { 1 } else { 10 }),
        };
        Some(Study {
            problem,
            t_end,
            quick,
        })
    }

    /// The runs that decide which others are needed.
    pub(crate) fn pilots(self, quick: bool) -> Vec<Run> {
        self.study(quick).map_or_else(Vec::new, Study::pilots)
    }

    /// The runs after the pilots.
    pub(crate) fn runs(self, quick: bool, runner: &Runner) -> Result<Vec<Run>, Error> {
        let Some(study) = self.study(quick) else {
            return Ok(oscillator::runs(quick));
        };
        let mut runs = study.runs(runner)?;
        match study.problem {
            Problem::Kepler => runs.extend(kepler::runs()),
            Problem::Fisher => {}
            Problem::GinzburgLandau => runs.push(ginzburg_landau::picture_run()),
        }
        Ok(runs)
    }

    /// Writes the experiment's figures, and adds its rows to the table of successive `errors`.
    pub(crate) fn section(
        self,
        quick: bool,
        runner: &Runner,
        folder: &Folder,
        errors: &mut Table,
    ) -> Result<Section, Error> {
        let Some(study) = self.study(quick) else {
            return oscillator::section(quick, runner, folder);
        };
        let ladders = study.ladders(runner)?;
        ladders.list(errors);
        match study.problem {
            Problem::Kepler => kepler::section(&ladders, runner, folder),
            Problem::Fisher => fisher::section(&ladders, folder),
            Problem::GinzburgLandau => ginzburg_landau::section(&ladders, runner, folder),
        }
    }
}

impl fmt::Display for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Experiment {
    type Err = Error;

    /// Reads a name in any letter case.
    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL
            .into_iter()
            .find(|known| known.name().eq_ignore_ascii_case(name));
        known.ok_or_else(|| Error::UnknownExperiment { name: name.into() })
    }
}
