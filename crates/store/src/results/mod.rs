//! The folder of one run: how it is claimed or checked, and the files that grow in it.

mod names;
mod sizes;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use pseudosym_core::Communicator;
use pseudosym_num::{Complex, DoubleDouble};
use serde::{Deserialize, Serialize};

use crate::CHECKPOINT;
use crate::Error;
use crate::SUMMARY;
use crate::disk::folder::{Folder, Kind};
use crate::drawing::history::{self, Horizon};
use crate::drawing::{monitors, movies, orbit, pictures, reduced};
use crate::formats::csv;
use crate::formats::xdmf;
use crate::growing::series::{Checksums, Found};
use crate::growing::sheet::{Earlier, Records, Sheet};
use crate::growing::snapshots::{self, Snapshots};
use crate::layout::Layout;
use crate::record::summary::{self, Record, Status, Summary};
use names::Stems;

const LEDGER: &str = ".pseudosym.run";

/// What a checkpoint knows of its folder. Only the first rank keeps it up to date.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Written {
    pub(crate) snapshots: u64,
    /// The bytes of the table of monitors, as the run writes it.
    monitors: u64,
    /// How many records of the monitors there are. A stored checkpoint may lack this key, and the next two.
    records: Option<u64>,
    checksums: Checksums,
    stems: Option<Stems>,
    /// How many records each other sheet has, by its stem.
    rows: BTreeMap<String, u64>,
    /// The rows from which a 1-D run or an ODE draws its pictures.
    #[serde(skip)]
    pub(crate) history: Vec<Vec<f64>>,
}

/// For all ranks: locks the folder of a run.
pub fn lock(path: &Path, comm: &Communicator) -> Result<Folder, Error> {
    // A record lists every name that its run might have needed, but a table only at one ending.
    Folder::lock(path, comm, LEDGER, || {
        let Ok(Summary(mut record)) = Summary::read(path) else {
            return Vec::new();
        };
        record.files.retain(|name| match &**name {
            csv::FINAL => record.status == Status::Finished,
            csv::LAST => record.status == Status::Failed,
            _ => path.join(name).exists(),
        });
        record.files
    })
}

/// For all ranks: the checkpoint in a folder. `None` if a run began there, and stopped before its first.
pub fn find_checkpoint(folder: &Folder) -> Result<Option<File>, Error> {
    let path = folder.path().join(CHECKPOINT);
    let file = match File::open(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => match has_results(folder) {
            true => Err(no_checkpoint(folder.path())),
            false => Ok(None),
        },
        file => file.map(Some).map_err(Error::reading(&path)),
    };
    Error::settle(folder.comm(), file)
}

/// Refuses to resume in a folder where no run has been.
pub fn require_begun(path: &Path) -> Result<(), Error> {
    let has_begun = path.join(CHECKPOINT).exists() || Folder::was_locked(path);
    has_begun.then_some(()).ok_or_else(|| no_checkpoint(path))
}

fn no_checkpoint(path: &Path) -> Error {
    Error::request(
        format!(
            "cannot resume: there is no checkpoint in {}",
            path.display()
        ),
        "give the run's folder with --out, or leave out --resume",
    )
}

/// Whether a run has written its record here. Until then its files are worth nothing.
fn has_results(folder: &Folder) -> bool {
    folder.made().iter().any(|name| name == SUMMARY)
}

/// Gives each field, monitor and event a stem for its files in this folder.
pub fn name_files(folder: &Folder, layout: &mut Layout) {
    names::assign(layout, folder.ignores_case(), None);
}

/// A folder that is fit for a run, in which the run has changed nothing yet.
#[allow(missing_debug_implementations, reason = "it holds open files")]
pub struct Plan {
    folder: Folder,
    layout: Layout,
    written: Written,
    snapshots: Found,
    /// The earlier records of each sheet.
    sheets: Vec<Earlier>,
    /// The record of the run so far.
    earlier: Option<Summary>,
}

impl Plan {
    /// The plan for a run from its start.
    pub fn fresh(folder: Folder, mut layout: Layout) -> Self {
        let stems = names::assign(&mut layout, folder.ignores_case(), None);
        Self {
            snapshots: snapshots::none(&layout),
            sheets: layout.sheets().map(|sheet| Earlier::none(&sheet)).collect(),
            written: Written {
                stems: Some(stems),
                ..Written::default()
            },
            earlier: None,
            folder,
            layout,
        }
    }

    /// For all ranks: checks the folder against a checkpoint, which has this time and state.
    pub fn resumed(
        folder: Folder,
        mut layout: Layout,
        mut written: Written,
        present: (DoubleDouble, &[f64]),
    ) -> Result<Self, Error> {
        let earlier = folder.on_root(|| {
            let exists = folder.path().join(SUMMARY).exists();
            exists.then(|| Summary::read(folder.path())).transpose()
        })?;
        // If the checkpoint lists no stems, a field has its name or `NAME-field`.
        let stems = written.stems.take().unwrap_or_else(|| {
            let stems = (layout.fields.iter())
                .map(|field| (field.name.clone(), format!("{}-field", field.name)));
            stems
                .filter(|(_, stem)| folder.path().join(format!("{stem}.npy")).exists())
                .collect()
        });
        written.stems = Some(names::assign(
            &mut layout,
            folder.ignores_case(),
            Some(&stems),
        ));
        let checksums = &written.checksums;
        let snapshots = snapshots::find(&folder, &layout, (written.snapshots, checksums), present)?;
        let find = |sheet: Sheet| {
            let count = written.rows.get(&sheet.stem).copied().or(written.records);
            Earlier::find(&folder, &sheet, (count, written.monitors), checksums)
        };
        let sheets = layout.sheets().map(find).collect::<Result<_, _>>()?;
        folder.on_root(|| folder.require_own(&names::products(&layout)))?;
        Ok(Self {
            folder,
            layout,
            written,
            snapshots,
            sheets,
            earlier,
        })
    }

    fn names(&self) -> Vec<String> {
        [names::live(&self.layout), names::products(&self.layout)].concat()
    }

    /// Whether the run would replace or remove this file.
    pub fn threatens(&self, file: &Path) -> bool {
        (self.folder).holds_among(file, &[self.names(), self.folder.made()].concat())
    }

    /// How many snapshots the folder keeps.
    pub fn snapshots(&self) -> u64 {
        self.written.snapshots
    }

    /// For all ranks: begins a run that needs this many `bytes`, in the place of any earlier one.
    pub fn begin(self, overwrite: bool, bytes: f64) -> Result<Results, Error> {
        let overwrite = overwrite || !has_results(&self.folder);
        (self.folder).on_root(|| self.folder.claim(&self.names(), overwrite, bytes))?;
        self.open()
    }

    /// For all ranks: goes on with a run that needs this many more `bytes`.
    pub fn resume(self, is_finished: bool, bytes: f64) -> Result<Results, Error> {
        self.folder.on_root(|| {
            self.folder
                .reserve(bytes + self.snapshots.copy_bytes() as f64)?;
            // The table of an earlier end must not pass for that of this one.
            let names = self.names();
            (self.folder).retain(|name| names.contains(name) && (is_finished || name != csv::FINAL))
        })?;
        self.open()
    }

    fn open(self) -> Result<Results, Error> {
        let Self {
            folder,
            layout,
            mut written,
            snapshots,
            sheets,
            earlier,
        } = self;
        let snapshots = Snapshots::open(&folder, &layout, snapshots, &mut written.checksums)?;
        let sheets = folder.on_root(|| {
            xdmf::write_points(&folder, &layout)?;
            layout
                .sheets()
                .zip(sheets)
                .map(|(sheet, earlier)| Records::open(&folder, &sheet, earlier))
                .collect()
        })?;
        Ok(Results {
            spread: None,
            folder,
            layout,
            written,
            snapshots,
            sheets,
            earlier,
        })
    }
}

/// How a run has come to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The run is complete, and gets `final.csv`.
    Finished,
    /// A step has failed, and the last good state goes to `last.csv`.
    Failed,
    /// The run must stop at once, and gets no table or movie.
    Interrupted,
}

/// The folder of a run that is under way. All ranks make the same calls.
#[allow(missing_debug_implementations, reason = "it holds open files")]
pub struct Results {
    folder: Folder,
    layout: Layout,
    written: Written,
    /// The record from before the run was resumed.
    earlier: Option<Summary>,
    snapshots: Snapshots,
    /// The monitors if there are any, the trajectory of an ODE, and then the events. Only the first rank has them.
    sheets: Vec<Records>,
    /// The times for which the history was last thinned.
    spread: Option<[f64; 2]>,
}

impl Results {
    /// Adds the fields at an output time, and the complex words of each `reduced` array.
    pub fn add_snapshot(
        &mut self,
        time: DoubleDouble,
        state: &[f64],
        reduced: &[Vec<f64>],
    ) -> Result<(), Error> {
        self.snapshots.append(&self.layout, time, state, reduced)?;
        self.written.snapshots += 1;
        if self.layout.is_ordinary() {
            self.sheets[usize::from(!self.layout.monitors.is_empty())]
                .append(time, &self.layout.values_in(state))?;
        }
        Ok(())
    }

    /// Adds one occurrence of an event, with the fields and the monitors there.
    pub fn add_event(
        &mut self,
        event: usize,
        time: DoubleDouble,
        values: &[Complex<DoubleDouble>],
    ) -> Result<(), Error> {
        let first = self.sheets.len() - self.layout.orbit.events.len();
        self.sheets[first + event].append(time, values)
    }

    /// Adds the values of the monitors.
    pub fn add_record(
        &mut self,
        time: DoubleDouble,
        values: &[Complex<DoubleDouble>],
    ) -> Result<(), Error> {
        self.folder.on_root(|| self.sheets[0].append(time, values))
    }

    /// Puts all that has been added on the disk, and then the checkpoint that `save` writes.
    pub fn checkpoint(
        &mut self,
        save: impl Fn(&mut dyn Write, &Written) -> io::Result<()>,
    ) -> Result<(), Error> {
        let Self {
            folder, written, ..
        } = self;
        folder.on_root(|| {
            self.snapshots.sync(&mut written.checksums)?;
            for (index, own) in self.sheets.iter().enumerate() {
                own.sync(&mut written.checksums)?;
                if index == 0 && !self.layout.monitors.is_empty() {
                    (written.records, written.monitors) = (Some(own.count), own.bytes);
                } else {
                    written.rows.insert(own.sheet.stem.clone(), own.count);
                }
            }
            xdmf::write(folder, &self.layout, written.snapshots)
        })?;
        folder.write_together(CHECKPOINT, Kind::Vital, |file| save(file, written))
    }

    /// The path of the folder.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Whether there is a snapshot yet.
    pub fn has_begun(&self) -> bool {
        self.written.snapshots > 0
    }

    /// Whether the pictures want the state at this `time`.
    pub fn wants_row(&self, time: f64, horizon: Horizon) -> bool {
        history::is_due(&self.written.history, &self.layout, time, horizon.at(time))
    }

    /// Drops the rows that lie too close at this `time`, and adds that of a state if it is wanted. An ODE needs its `monitors` too.
    pub fn add_row(
        &mut self,
        time: f64,
        state: &[f64],
        monitors: &[Complex<DoubleDouble>],
        horizon: Horizon,
    ) {
        if self.spread.replace(horizon.at(time)) != self.spread {
            history::thin(&mut self.written.history, &self.layout, horizon.at(time));
        }
        if self.wants_row(time, horizon) {
            self.written.history.push(match self.layout.is_ordinary() {
                true => orbit::row(&self.layout, time, state, monitors),
                false => pictures::row(&self.layout, time, state),
            });
        }
    }

    /// Writes the table and the pictures of a run between two times, and returns a warning for each that
    /// is left out. Before each frame of a movie it asks whether it `may_go_on`.
    pub fn conclude(
        &self,
        ending: Ending,
        times: [f64; 2],
        state: &[f64],
        may_go_on: &dyn Fn() -> bool,
    ) -> Result<Vec<String>, Error> {
        let (
            Self {
                folder,
                layout,
                written,
                ..
            },
            mut warnings,
        ) = (self, Vec::new());
        let table = if ending == Ending::Finished {
            csv::FINAL
        } else {
            csv::LAST
        };
        if ending != Ending::Interrupted {
            match csv::omission(layout, table) {
                Some(omission) => warnings.push(omission),
                None => folder
                    .write_together(table, Kind::Product, |file| csv::write(file, layout, state))?,
            }
        }
        warnings.extend(pictures::draw(
            folder,
            layout,
            (&written.history, written.snapshots),
            times[1],
            state,
        )?);
        warnings.extend(folder.on_root(|| reduced::draw(folder, layout, written.snapshots))?);
        let counts = Vec::from_iter(self.sheets.iter().map(|sheet| sheet.count));
        warnings.extend(folder.on_root(|| match layout.is_ordinary() {
            true => orbit::draw(
                folder,
                layout,
                &written.history,
                &counts[counts.len() - layout.orbit.events.len()..],
            ),
            false => monitors::draw(folder, layout, counts.first().copied().unwrap_or(0), times),
        })?);
        if ending != Ending::Interrupted && layout.has_movies && written.snapshots > 0 {
            warnings.extend(
                folder.on_root(|| movies::draw(folder, layout, written.snapshots, may_go_on))?,
            );
        }
        warnings.extend(folder.omissions());
        Ok(warnings)
    }

    /// Writes `run.json`: the keys that `fill` sets, and those that the folder knows.
    pub fn write_record(&self, fill: impl FnOnce(&mut Record)) -> Result<Summary, Error> {
        let last = (!self.folder.is_foreign(csv::LAST)).then(|| csv::LAST.into());
        let mut record = Record {
            version: summary::VERSION,
            precision: self.layout.precision.name().into(),
            ranks: Some(self.layout.comm.ranks()).filter(|&ranks| ranks > 1),
            snapshots: self.written.snapshots,
            files: [
                names::live(&self.layout),
                names::products(&self.layout),
                Vec::from_iter(last),
            ]
            .concat(),
            stems: self.written.stems.clone().unwrap_or_default(),
            ..Record::default()
        };
        fill(&mut record);
        (self.earlier.iter()).for_each(|earlier| record.inherit(&earlier.0));
        let summary = Summary(record);
        summary.write(&self.folder).map(|()| summary)
    }
}
