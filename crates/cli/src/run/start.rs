//! The two ways to start a run: from its initial data, and from a checkpoint.

use std::path::Path;

use pseudosym_core::{Bookmark, Method};
use pseudosym_num::{Complex, DoubleDouble, Real};

use super::Run;
use super::session::{Ledger, Session};
use crate::model::Model;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::folder::Folder;
use crate::output::{self, csv, summary};
use crate::problem::{Control, Initial, first_change};
use crate::units::short;
use crate::{Error, Summary, scout};

pub(super) fn afresh<R: Real>(mut run: Run<'_>, path: &Path) -> Result<Summary, Error> {
    let (model, state) = Model::<R>::new(run.problem)?;
    let warnings = model.admit(&state)?;
    let blow_up = foresee(&mut run, &model, &state)?;
    let solver = model.solver(&model.method, model.steps(), None, &state)?;
    drop(state);

    let folder = Folder::lock(path)?;
    let mut names = output::file_names(&model.layout);
    folder.require_distinct(&names)?;
    if run.overwrite {
        // A file that only the earlier run had, such as `u.lo.npy`, would pass for part of this one.
        names.extend(
            Summary::read(path)
                .into_iter()
                .flat_map(|earlier| earlier.0.files),
        );
    }
    for field in &model.settings.fields {
        if let Initial::File(file) = &field.initial.value
            && folder.holds_among(file, &names)
        {
            let remedy = "rename it, or choose another folder with --out";
            return Err(field
                .initial
                .origin
                .place
                .error("the results would replace this file", remedy));
        }
    }
    folder.claim(
        &names,
        run.overwrite,
        output::disk_bytes(&model.layout, model.settings.snapshots()),
    )?;
    Session::new(
        run,
        &model,
        solver,
        folder,
        Ledger {
            warnings,
            ..Ledger::default()
        },
        blow_up,
    )?
    .complete()
}

pub(super) fn resumed<R: Real>(mut run: Run<'_>, path: &Path) -> Result<Summary, Error> {
    if !path.join(checkpoint::FILE).exists() {
        if Folder::was_locked(path) && !path.join(summary::FILE).exists() {
            // The run was killed before it wrote anything.
            return afresh::<R>(run.overwrite(false), path);
        }
        let message = format!(
            "cannot resume: there is no checkpoint in {}",
            path.display()
        );
        return Err(Error::request(
            message,
            "give the run's folder with --out, or leave out --resume",
        ));
    }
    let (mut model, mut state) = Model::<R>::new(run.problem)?;
    let folder = Folder::lock(path)?;
    let mut checkpoint = Checkpoint::open(&folder)?;
    let header = &checkpoint.header;
    // The default may depend on the end and on the release, but a run keeps its method.
    if let (None, Some(name)) = (
        &model.settings.method,
        header.problem["time"]["method"].as_str(),
    ) {
        model.method = Method::named(name)?;
    }
    let changed = |change| Error::Resume {
        reason: format!("the problem has changed: {change}"),
    };
    if let Some(change) = first_change(&header.problem, &model.identity()) {
        return Err(changed(change));
    }
    let (old_end, end) = (
        R::from_double_double(DoubleDouble::new(header.end[0], header.end[1])),
        model.settings.end,
    );
    if end < old_end {
        let (old_end, end) = (short(old_end), short(end));
        return Err(changed(format!(
            "`time.end` was {old_end} and is now {end}, but may only grow"
        )));
    }
    let bookmark = Bookmark::from_bytes(&header.bookmark)?;
    model.admit(&state)?;
    let blow_up = foresee(&mut run, &model, &state)?;
    checkpoint.read_state(&mut state)?;
    let solver = model.solver(&model.method, model.steps(), Some(bookmark), &state)?;
    drop(state);

    let Checkpoint {
        header,
        mut history,
        ..
    } = checkpoint;
    history.thin(end.as_f64());
    let to_come = model.settings.snapshots().saturating_sub(header.snapshots);
    folder.reserve(output::disk_bytes(&model.layout, to_come))?;
    let ledger = Ledger {
        history,
        snapshots: header.snapshots,
        seconds: header.seconds,
        warnings: header.warnings,
    };
    let session = Session::new(run, &model, solver, folder, ledger, blow_up)?;
    // The table of an earlier end must not pass for that of this one.
    session.remove(if end > old_end {
        &[csv::LAST, csv::FINAL]
    } else {
        &[csv::LAST]
    })?;
    session.complete()
}

/// When the solution blows up, if fixed steps might miss that. Adaptive ones find it themselves.
fn foresee<R: Real>(
    run: &mut Run<'_>,
    model: &Model<'_, R>,
    initial: &[Complex<R>],
) -> Result<Option<f64>, Error> {
    match model.settings.control {
        Control::Step(_) => scout::blow_up(model, initial, &mut run.monitor),
        Control::Tolerance(_) => Ok(None),
    }
}
