//! What a checkpoint holds of a run, and the way back from it. `docs/command.md` gives the layout.

use std::io;
use std::sync::Arc;

use pseudosym_core::archive::Source;
use pseudosym_num::Real;
use pseudosym_problem::Settings;
use pseudosym_store::checkpoint::{self, Checkpoint};
use pseudosym_store::{Precision, Written, short};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::chosen::Chosen;
use super::solving::Solving;
use crate::family::{self, Family, Method};
use crate::integration::{
    Integration, Place, Recipe, StepControl, damaged, from_words, read_state, words, write_state,
};
use crate::model::{Model, first_change};
use crate::{Error, Finding, FindingKind, Problem};

/// Keys may be added within a version, each with a default.
#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    /// The settings in every digit, without the end.
    problem: Value,
    /// The words of the end time.
    end: [f64; 2],
    #[serde(flatten)]
    place: Place,
    seconds: f64,
    #[serde(default)]
    findings: Vec<Finding>,
    #[serde(default)]
    edited: bool,
    #[serde(default)]
    switched: bool,
    /// The clock from which adaptive steps have replaced the fixed ones.
    shortened: Option<f64>,
    /// Whether walls stand in for the problem's mirrors.
    #[serde(default)]
    walled: bool,
    /// Whether jumps in the formulas may have cut its axes into pieces.
    #[serde(default)]
    piecewise: bool,
    /// Whether the precision is double-double by our choice.
    #[serde(default)]
    widened: bool,
    /// Whether a guard has ended the run, and with which `time.until`.
    #[serde(default)]
    halted: bool,
    until: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    chosen: Option<Chosen>,
    /// The parameters that a program has changed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    changes: Vec<String>,
    #[serde(default)]
    guards: Vec<GuardPart>,
    #[serde(flatten, skip_serializing)]
    earlier: FirstFormat,
}

/// What one guard has saved. Its state follows the run's, and its integration follows the run's history.
#[derive(Serialize, Deserialize)]
struct GuardPart {
    name: String,
    notes: Value,
    has_state: bool,
    has_run: bool,
}

/// The keys that only format 1 has.
#[derive(Default, Deserialize)]
struct FirstFormat {
    #[serde(default)]
    warnings: Vec<String>,
    referee: Option<Value>,
    steady: Option<Value>,
}

impl Header {
    /// The problem with what was chosen for it, and with the parameters that a program has changed.
    pub(super) fn applied(&self, problem: &Problem) -> Result<Problem, Error> {
        let changed = self
            .changes
            .iter()
            .try_fold(problem.clone(), |problem, change| problem.set(change))?;
        let Some(goal) = problem
            .document
            .has_goal()
            .then(|| problem.settings::<f64>())
            .transpose()?
            .and_then(|settings| settings.goal)
        else {
            return Ok(changed);
        };
        match &self.chosen {
            Some(chosen) if chosen.digits == goal.digits => chosen.applied(&changed),
            chosen => {
                let before = chosen
                    .as_ref()
                    .map_or("not sought".into(), |chosen| chosen.digits.to_string());
                Err(pseudosym_store::Error::Resume {
                    reason: format!(
                        "the problem has changed: `digits` was {before} and is now {}",
                        goal.digits
                    ),
                }
                .into())
            }
        }
    }

    /// That of a problem which names none.
    pub(super) fn precision(&self) -> Precision {
        if self.widened {
            Precision::DoubleDouble
        } else {
            Precision::F64
        }
    }

    /// Moves what format 1 stored to where it now belongs.
    fn migrate(&mut self) {
        let FirstFormat {
            warnings,
            referee,
            steady,
        } = std::mem::take(&mut self.earlier);
        for (name, notes) in [("referee", referee), ("steady", steady)] {
            (self.guards).extend(notes.map(|notes| GuardPart {
                name: name.into(),
                notes,
                has_state: true,
                has_run: false,
            }));
        }
        self.halted |= self.until.is_some();
        // The earliest files have only the texts of their two kinds of finding.
        let finding = |message: &String| {
            let field =
                (message.strip_prefix("the grid leaves `")).and_then(|rest| rest.split('`').next());
            let kind = field.map_or(FindingKind::HeldByStability, |_| FindingKind::UnderResolved);
            Finding::new(kind, field, message.clone())
        };
        if self.findings.is_empty() {
            self.findings = warnings.iter().map(finding).collect();
        }
    }

    /// Checks that the checkpoint is of this problem, and gives its method.
    fn adopt<R: Real>(
        &self,
        families: &[&dyn Family<R>],
        model: &Model<R>,
    ) -> Result<Arc<dyn Method<R>>, Error> {
        // The default may depend on the machine and on the release, but a run keeps its method.
        let [table, name] = ["table", "method"].map(|key| self.problem["time"][key].as_str());
        let method = match family::own(families, &model.settings) {
            Ok(Some(method)) => method,
            // A table outlives its file.
            Err(error)
                if !(table.is_some()
                    && matches!(error, Error::Store(pseudosym_store::Error::Read { .. }))) =>
            {
                return Err(error);
            }
            _ => family::named(
                families,
                table.or(name).unwrap_or_default(),
                &model.settings.folder,
            )?,
        };
        let (old_end, end) = (from_words::<R>(self.end), model.settings.time.end);
        let shortened = || {
            format!(
                "`time.end` was {} and is now {}, but may only grow",
                short(old_end),
                short(end)
            )
        };
        let change = first_change(&self.problem, &model.identity(&method.name(), method.key()));
        match change.or((end < old_end).then(shortened)) {
            Some(change) => {
                let reason = format!("the problem has changed: {change}");
                Err(pseudosym_store::Error::Resume { reason }.into())
            }
            None => Ok(method),
        }
    }
}

impl<R: Real> Solving<R> {
    pub(super) fn save(&self, to: &mut dyn io::Write, written: &Written) -> io::Result<()> {
        let model = &self.integration.recipe.model;
        let saved = Vec::from_iter(
            (self.guards.iter()).filter_map(|guard| Some((guard.name(), guard.save()?))),
        );
        let parts = saved.iter().map(|(name, saved)| GuardPart {
            name: (*name).into(),
            notes: saved.notes.clone(),
            has_state: saved.state.is_some(),
            has_run: saved.run.is_some(),
        });
        let header = Header {
            problem: self
                .model
                .identity(&self.method, self.integration.recipe.method.key()),
            end: words(model.settings.time.end),
            place: self.integration.place(),
            seconds: model.comm().largest(self.seconds),
            findings: self.findings.clone(),
            edited: self.is_edited,
            switched: self.has_switched,
            shortened: self.shortened,
            walled: self.is_walled(),
            piecewise: !model.settings.is_uncut,
            widened: self.is_widened,
            halted: self.is_halted,
            until: model.until().filter(|_| self.is_halted),
            chosen: self.chosen.clone(),
            changes: self.changes.clone(),
            guards: parts.collect(),
            earlier: FirstFormat::default(),
        };
        checkpoint::write(to, &model.layout, &header, written, |to| {
            write_state(model, to, self.integration.state())?;
            self.integration.save_means(to)?;
            (saved.iter().filter_map(|guard| guard.1.state))
                .try_for_each(|state| write_state(model, to, state))?;
            self.integration.save(to)?;
            saved
                .iter()
                .filter_map(|guard| guard.1.run)
                .try_for_each(|run| {
                    write_state(&run.recipe.model, to, run.state())?;
                    run.save(to)
                })
        })
    }

    pub(super) fn restore(
        problem: &Problem,
        mut header: Header,
        checkpoint: &mut Checkpoint<'_>,
    ) -> Result<Self, Error> {
        header.migrate();
        let (seams, settings) = (problem.seams(), problem.settings()?);
        let (given, initial) = Model::<R>::new(Settings {
            is_resumed: true,
            is_uncut: !header.piecewise,
            ..settings
        })?;
        let method = header.adopt(&seams.families, &given)?;
        let (model, mut state) = match header.walled {
            true => given
                .walled(&problem.document, &problem.bases)
                .ok_or(())
                .map_err(damaged)?,
            false => (given.clone(), initial),
        };
        family::admit(&model, &*method)?;
        // Monitors judge a radicand by its first size, so they must begin where the run did.
        if let Some(mut monitors) = model.monitors() {
            monitors.holds(R::zero(), &state);
            monitors.evaluate(R::zero(), &state);
        }
        let saved = checkpoint.states(&model.layout)?;
        let mut states = Vec::from_iter(
            (header.guards.iter()).map(|part| part.has_state.then(|| state.clone())),
        );
        read_state(&model, saved, &mut state)?;
        let recall_means = Integration::read_means(&model, saved)?;
        for state in states.iter_mut().flatten() {
            read_state(&model, saved, state)?;
        }
        let (control, guards) = (
            header
                .shortened
                .map_or(StepControl::of as fn(&_) -> _, |_| StepControl::shortened)(
                &model.settings.time,
            ),
            seams.guards_of(&model),
        );
        let recipe = Recipe {
            model: model.clone(),
            method,
            control,
        };
        let mut integration = recipe.restore(&header.place, state, saved)?;
        recall_means(&mut integration);

        // An end that has moved on, or that no longer waits for a steady state, was not reached too soon.
        let is_over =
            integration.clock() == model.settings.time.span && model.steady_share().is_some();
        (header.findings).retain(|finding| is_over || finding.kind != FindingKind::NotSteady);
        let mut run = Self::around(given, integration, problem, guards, header.findings)?;
        // Only its guard can read an integration, so one that is passed over hides all later ones.
        let mut is_lost = !recipe.can_read(&header.place)?;
        for (part, state) in header.guards.into_iter().zip(states) {
            let rest = (part.has_run && !is_lost).then_some(&mut *saved as &mut dyn Source);
            match run
                .guards
                .iter_mut()
                .find(|guard| guard.name() == part.name)
            {
                Some(guard) => guard.restore(part.notes, state, rest)?,
                None => is_lost |= part.has_run,
            }
        }
        (run.chosen, run.changes) = (header.chosen, header.changes);
        if from_words::<R>(header.end) != model.settings.time.end
            && run
                .chosen
                .as_mut()
                .and_then(|chosen| chosen.accuracy.take())
                .is_some()
        {
            let message = "the settings were chosen for an earlier end, and its digits are not shown beyond that; verify the run, or start it afresh";
            run.findings
                .push(Finding::new(FindingKind::Unchecked, None, message.into()));
        }
        (run.shortened, run.is_widened) = (header.shortened, header.widened);
        run.is_halted = header.halted && header.until == model.until();
        (run.seconds, run.is_edited, run.has_switched) =
            (header.seconds, header.edited, header.switched);
        Ok(run)
    }
}
