//! `run.json`: the record of a run.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::SUMMARY as FILE;
use crate::disk::folder::{Folder, Kind};
use crate::home::expand_home;
use crate::units::short;
use crate::{Accuracy, Error};

/// Keys may be added within a version. None is removed or changes its meaning.
pub(crate) const VERSION: u32 = 1;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// The run is under way, or was killed.
    #[default]
    Running,
    /// The run reached its end or `time.until` held, and all its files are written.
    Finished,
    /// The run was asked to stop.
    Interrupted,
    /// A step or a write failed, or the result is too far off.
    Failed,
}

/// The keys of `run.json`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the manual's page `command.md` explains each")]
pub struct Record {
    pub(crate) version: u32,
    pub program: String,
    pub status: Status,
    pub error: Option<String>,
    pub time: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shortened_from: Option<f64>,
    pub steps: u64,
    pub rejections: u64,
    pub flows: u64,
    pub seconds: f64,
    pub method: String,
    pub(crate) precision: String,
    pub threads: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ranks: Option<usize>,
    pub(crate) snapshots: u64,
    pub warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accuracy: Option<Accuracy>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chosen: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) earlier_accuracy: Vec<Verified>,
    pub settings: serde_json::Value,
    pub problem: String,
    pub overrides: Vec<String>,
    /// The names that the run has claimed in its folder.
    pub(crate) files: Vec<String>,
    /// The name in the files of each field for which that is not its own.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) stems: BTreeMap<String, String>,
}

/// The errors of a run at a time that it has since passed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Verified {
    at: f64,
    #[serde(flatten)]
    accuracy: Accuracy,
}

impl Record {
    /// Keeps what an `earlier` record of the same run has verified.
    pub(crate) fn inherit(&mut self, earlier: &Self) {
        let latest = (earlier.accuracy.clone()).map(|accuracy| Verified {
            at: earlier.time,
            accuracy,
        });
        for verified in earlier.earlier_accuracy.iter().cloned().chain(latest) {
            match verified.at == self.time {
                true => _ = self.accuracy.get_or_insert(verified.accuracy),
                false => self.earlier_accuracy.push(verified),
            }
        }
    }
}

/// What a run did, as its `run.json` has it.
#[derive(Clone, Debug)]
pub struct Summary(pub(crate) Record);

impl Summary {
    /// Reads the `run.json` in a folder of results, from this release or an earlier one.
    ///
    /// # Errors
    /// If it cannot be read, or is not the record of a run.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let path = expand_home(folder.as_ref()).join(FILE);
        let file = BufReader::new(File::open(&path).map_err(Error::reading(&path))?);
        let refusal = |why: String| {
            let message = format!(
                "{} is not a record that this version reads: {why}",
                path.display()
            );
            Error::request(message, "use the version of pseudosym that wrote it")
        };
        let record: Record =
            serde_json::from_reader(file).map_err(|error| refusal(error.to_string()))?;
        match record.version {
            VERSION => Ok(Self(record)),
            other => Err(refusal(format!("its format is {other}"))),
        }
    }

    pub(crate) fn write(&self, folder: &Folder) -> Result<(), Error> {
        folder.on_root(|| {
            folder.write_with(FILE, Kind::Live, |file| {
                serde_json::to_writer_pretty(&mut *file, &self.0)?;
                writeln!(file)
            })
        })
    }

    /// How far the run has come.
    pub fn status(&self) -> Status {
        self.0.status
    }

    /// The time that the run reached.
    pub fn time(&self) -> f64 {
        self.0.time
    }

    /// The text of `time.until`, if that ended the run.
    pub fn until(&self) -> Option<&str> {
        self.0.until.as_deref()
    }

    /// The time from which the run's steps were shorter than `time.step`, since that step would
    /// have spoiled the result.
    pub fn shortened_from(&self) -> Option<f64> {
        self.0.shortened_from
    }

    /// The number of accepted steps.
    pub fn steps(&self) -> u64 {
        self.0.steps
    }

    /// The number of rejected adaptive steps.
    pub fn rejections(&self) -> u64 {
        self.0.rejections
    }

    /// The wall time of the steps alone in seconds, without set-up and output.
    pub fn seconds(&self) -> f64 {
        self.0.seconds
    }

    /// The name of the run's method.
    pub fn method(&self) -> &str {
        &self.0.method
    }

    /// What the solver has chosen, as a section that can be pasted at the end of the problem file.
    pub fn chosen(&self) -> Option<&str> {
        self.0.chosen.as_deref()
    }

    /// The run's errors, if it was verified or has chosen its own settings.
    pub fn accuracy(&self) -> Option<&Accuracy> {
        self.0.accuracy.as_ref()
    }

    /// The run's warnings.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Record {
            time,
            steps,
            rejections,
            method,
            precision,
            seconds,
            ..
        } = &self.0;
        let rejected = if *rejections > 0 {
            format!(" ({rejections} more rejected)")
        } else {
            String::new()
        };
        let (time, plural) = (short(*time), if *steps == 1 { "" } else { "s" });
        let until = self
            .until()
            .map(|until| format!(", where `{until}` holds,"))
            .unwrap_or_default();
        write!(
            f,
            "Reached t = {time}{until} in {steps} step{plural} of {method}{rejected}, in {precision}, in \
             {seconds:.3} s"
        )?;
        self.shortened_from().map_or(Ok(()), |time| {
            write!(f, "\n`time.step` would have spoiled the answer, so adaptive steps took over at t = {}", short(time))
        })
    }
}
