//! The outcome of a study of convergence, as a table and as plots.

use std::fmt;
use std::path::Path;

use pseudosym_core::FlowError;
use pseudosym_plot::{Axis, LinePlot, Series, superscript};

use crate::Error;
use crate::table::{quoted, table};
use pseudosym_store::Folder;
use pseudosym_store::short;

pub(super) const FILES: [&str; 5] = [
    "convergence.csv",
    "error-step.png",
    "error-step.svg",
    "error-seconds.png",
    "error-seconds.svg",
];

/// The files that a study has made in a folder that has no ledger, by the start of its table.
pub(super) fn inferred_files(folder: &Path) -> Vec<String> {
    let table = std::fs::read(folder.join(FILES[0])).unwrap_or_default();
    let is_ours = table.starts_with(b"method,step,steps,error,order,seconds,note");
    Vec::from_iter(FILES.map(String::from).into_iter().filter(|_| is_ours))
}

/// One method at one step.
#[derive(Clone, Debug)]
pub struct Trial {
    method: String,
    claimed_order: u32,
    step: f64,
    steps: u64,
    pub(super) seconds: f64,
    error: Option<f64>,
    order: Option<f64>,
    note: String,
}

impl Trial {
    pub(super) fn new(method: &str, claimed_order: u32, step: f64, steps: u64) -> Self {
        let (method, note) = (method.to_owned(), String::new());
        Self {
            method,
            claimed_order,
            step,
            steps,
            seconds: 0.0,
            error: None,
            order: None,
            note,
        }
    }

    pub(super) fn failed(self, cause: &Error) -> Self {
        let note = match cause {
            Error::Solver(pseudosym_core::Error::Unstable { .. }) => "unstable",
            Error::StepTooLong { .. } => "too long",
            Error::Solver(pseudosym_core::Error::Flow { cause, .. }) => match cause {
                FlowError::BranchCut => "crosses a branch cut",
                FlowError::StepTooLong { .. } => "unstable",
                FlowError::NotFinite => "overflows",
                _ => "a step fails",
            },
            _ => "fails",
        };
        Self {
            note: note.to_owned(),
            ..self
        }
    }

    pub(super) fn repeated(self) -> Self {
        Self {
            note: "takes the steps of the next".into(),
            ..self
        }
    }

    /// The name of the method.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The order that the method has in theory.
    pub fn claimed_order(&self) -> u32 {
        self.claimed_order
    }

    /// Why it has no error or no order, if there is a reason.
    pub fn note(&self) -> &str {
        &self.note
    }

    /// The length of a step.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// The number of steps.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The wall time of the steps, unless the run failed.
    pub fn seconds(&self) -> Option<f64> {
        self.error.map(|_| self.seconds)
    }

    /// The largest difference from the run with half the step, unless the run failed.
    pub fn error(&self) -> Option<f64> {
        self.error
    }

    /// The order observed from the trial before to this one, unless round-off hides it.
    pub fn order(&self) -> Option<f64> {
        self.order
    }
}

/// The outcome of a [`Converge`](crate::Converge). It displays as a table.
#[derive(Clone, Debug, Default)]
pub struct Convergence {
    trials: Vec<Trial>,
    floor: f64,
    pub(super) warnings: Vec<String>,
}

impl Convergence {
    /// Method after method, each from its longest step to its shortest.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// Doubts about the grid.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn push(&mut self, trial: Trial) {
        self.trials.push(trial);
    }

    pub(super) fn push_measured(&mut self, mut trial: Trial, error: f64, floor: f64) {
        (trial.error, self.floor) = (Some(error), floor);
        if error > floor {
            let before = self
                .trials
                .last()
                .filter(|last| last.method == trial.method && 2 * last.steps == trial.steps);
            trial.order = before
                .and_then(|last| last.error)
                .filter(|&last| last > floor)
                .map(|last| (last / error).log2());
        } else {
            trial.note = "round-off".into();
        }
        self.push(trial);
    }

    fn rows(&self, step: fn(f64) -> String, measured: fn(f64) -> String) -> Vec<[String; 7]> {
        let head = [
            "method", "step", "steps", "error", "order", "seconds", "note",
        ]
        .map(String::from);
        let row = |trial: &Trial| {
            [
                trial.method.clone(),
                step(trial.step),
                trial.steps.to_string(),
                trial.error.map(measured).unwrap_or_default(),
                trial
                    .order
                    .map(|order| format!("{order:.2}"))
                    .unwrap_or_default(),
                trial.seconds().map(measured).unwrap_or_default(),
                trial.note.clone(),
            ]
        };
        std::iter::once(head)
            .chain(self.trials.iter().map(row))
            .collect()
    }

    pub(super) fn write(&self, folder: &Folder) -> Result<(), pseudosym_store::Error> {
        let [csv, pictures @ ..] = FILES;
        let rows = self.rows(|step| step.to_string(), |number| format!("{number:e}"));
        let lines: String = rows
            .into_iter()
            .map(|row| row.map(quoted).join(",") + "\n")
            .collect();
        folder.write(csv, lines.as_bytes())?;
        if !self
            .trials
            .iter()
            .any(|trial| trial.error.is_some_and(|error| error >= 1e-300))
        {
            return Ok(());
        }
        let undrawable = |error| {
            pseudosym_store::Error::request(
                format!("cannot draw the errors: {error}"),
                "read them in convergence.csv",
            )
        };
        for (names, by_step) in pictures.chunks(2).zip([true, false]) {
            let plot = self.plot(by_step);
            folder.write(names[0], &plot.to_png().map_err(undrawable)?)?;
            folder.write(names[1], plot.to_svg().map_err(undrawable)?.as_bytes())?;
        }
        Ok(())
    }

    fn plot(&self, by_step: bool) -> LinePlot {
        let (label, title) = if by_step {
            ("step τ", "Error against step")
        } else {
            ("seconds", "Error against time spent")
        };
        let plot = LinePlot::new(
            Axis::log(label),
            Axis::log("largest difference from the run at τ/2"),
        );
        let mut plot = plot.title(title);
        if self
            .trials
            .iter()
            .any(|trial| trial.error.is_some_and(|error| error < 100.0 * self.floor))
        {
            plot = plot.floor(self.floor, "round-off");
        }
        self.trials
            .chunk_by(|a, b| a.method == b.method)
            .fold(plot, |plot, trials| {
                let point = |trial: &Trial| {
                    Some((
                        if by_step { trial.step } else { trial.seconds },
                        trial.error?,
                    ))
                };
                let series =
                    Series::new(&trials[0].method, trials.iter().filter_map(point)).markers();
                let order = trials[0].claimed_order;
                let guide = format!("τ{}", superscript(order.cast_signed()));
                plot.series(if by_step {
                    series.slope_guide(order.into(), guide)
                } else {
                    series
                })
            })
    }
}

impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&table(&self.rows(short, |number| format!("{number:.2e}"))))
    }
}
