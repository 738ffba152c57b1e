//! A simulation in one precision.

use std::io::{self, Write};

use num_complex::Complex;
use pseudosym_core::{Bookmark, FlowError};
use pseudosym_num::{DoubleDouble, Real};

use crate::checkpoint::{self, Checkpoint, Header, Written};
use crate::describe::first_change;
use crate::guards::{blow_up, resolution};
use crate::integration::Integration;
use crate::method::Method;
use crate::model::{Model, State};
use crate::problem::{Control, Fault, Samples};
use crate::reporter::Reporter;
use crate::units::short;
use crate::{Error, Finding, Problem, choice};

/// A time within this share of an output time stands for it.
const SAME_TIME: f64 = 4.0 * f64::EPSILON;

pub(crate) struct Running<R: Real> {
    pub(crate) model: Model<R>,
    pub(crate) method: String,
    pub(crate) integration: Integration<R>,
    pub(crate) findings: Vec<Finding>,
    /// The wall time of the steps alone.
    pub(crate) seconds: f64,
    pub(crate) is_at_output: bool,
    /// When the solution blows up, if that is known beforehand.
    blow_up: Option<f64>,
    is_edited: bool,
    /// Whether the run has gone over from one family to the other.
    has_switched: bool,
}

/// Adaptive steps find a blow-up themselves.
fn foresee<R: Real>(
    model: &Model<R>,
    time: R,
    state: &[Complex<R>],
    reporter: &mut Reporter<'_>,
) -> Result<Option<f64>, Error> {
    match model.settings.control {
        Control::Step(_) => blow_up::foresee(model, time, state, reporter),
        Control::Tolerance(_) => Ok(None),
    }
}

impl<R: Real> Running<R> {
    pub(super) fn new(
        problem: &Problem,
        checkpoint: Option<&mut Checkpoint<'_>>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Self, Error> {
        let (model, mut state): (_, State<R>) = Model::new(problem)?;
        let header = checkpoint.as_ref().map(|checkpoint| &checkpoint.header);
        let (method, bookmark) = match header {
            Some(header) => (
                adopt(&model, header)?,
                Bookmark::from_bytes(&header.bookmark)?,
            ),
            None => {
                let chosen = || choice::choose(&model, &state, model.settings.control.is_fixed()).0;
                (model.named.clone().unwrap_or_else(chosen), R::zero().into())
            }
        };
        let mut findings = Vec::from_iter(model.admit(&method)?);
        let (is_edited, seconds) =
            header.map_or((false, 0.0), |header| (header.edited, header.seconds));
        let mut blow_up = None;
        if !is_edited {
            blow_up = foresee(&model, R::zero(), &state, reporter)?;
        }
        let mut saved = None;
        if let Some(checkpoint) = checkpoint {
            findings.clone_from(&checkpoint.header.findings);
            let values = state.len();
            saved = Some(checkpoint.read_state(bytemuck::cast_slice_mut(&mut state), values)?);
        } else {
            resolution::inspect(&model, R::zero(), &state, &mut findings);
        }
        if is_edited {
            blow_up = foresee(&model, bookmark.time(), &state, reporter)?;
        }
        let integration =
            Integration::restore(&model, &method, model.steps(), bookmark, state, saved)?;
        Ok(Self {
            model,
            method: method.name(),
            integration,
            has_switched: false,
            findings,
            seconds,
            is_at_output: bookmark.time().is_zero(),
            blow_up,
            is_edited,
        })
    }

    pub(super) fn save(&self, to: &mut dyn Write, written: &Written) -> io::Result<()> {
        let (end, state) = (
            self.model.settings.end.to_double_double(),
            self.integration.state(),
        );
        let header = Header {
            problem: self.model.identity(&self.method),
            end: [end.hi(), end.lo()],
            bookmark: self.integration.solver.bookmark().to_bytes(),
            snapshots: written.snapshots,
            seconds: self.seconds,
            warnings: self.findings.iter().map(Finding::to_string).collect(),
            findings: self.findings.clone(),
            edited: self.is_edited,
        };
        checkpoint::write(to, &header, &written.history, state.len(), |to| {
            checkpoint::write_words(to, bytemuck::cast_slice(state))?;
            self.integration.save(to)
        })
    }

    pub(super) fn set_field(&mut self, index: usize, samples: &Samples) -> Result<(), Error> {
        let (layout, time) = (&self.model.layout, self.integration.time());
        let field = &layout.fields[index];
        let refusal = |Fault(cause, remedy)| {
            Error::request(
                format!("cannot give `{}` this array: {cause}", field.name),
                remedy,
            )
        };
        let values = samples.values::<R>(&layout.shape()).map_err(refusal)?;
        if !field.is_complex && values.iter().any(|value| !value.im.is_zero()) {
            return Err(refusal(Fault(
                "it is complex, but the field is real".into(),
                "start the field from complex initial data",
            )));
        }
        let mut state = self.integration.state().to_vec();
        state[index * values.len()..][..values.len()].copy_from_slice(&values);
        let blow_up = foresee(&self.model, time, &state, &mut Reporter::new())?;
        self.integration.set_state(state)?;
        (self.blow_up, self.is_edited) = (blow_up, true);
        resolution::inspect(
            &self.model,
            time,
            self.integration.state(),
            &mut self.findings,
        );
        Ok(())
    }

    /// Where the steps towards `target` land next, and whether that is an output time. `None` if
    /// the run is there.
    fn next_landing(&self, target: R) -> Result<Option<(R, bool)>, Error> {
        let (settings, time) = (&self.model.settings, self.integration.time());
        let (end, interval) = (settings.end, settings.interval());
        let is_near = |a: R, b: R| (a - b).abs() <= R::from_f64(SAME_TIME) * b;
        let target = [end, time]
            .into_iter()
            .find(|&known| is_near(target, known))
            .unwrap_or(target);
        if !(time..=end).contains(&target) {
            let [target, time, end] = [target, time, end].map(short);
            let message = format!(
                "cannot advance to t = {target} from t = {time}, in a run that ends at {end}"
            );
            return Err(Error::request(
                message,
                "give a time between the two, or raise `time.end`",
            ));
        }
        let passed = ((time / interval).as_f64().floor() as u64).saturating_sub(1);
        let mut outputs =
            (passed..settings.snapshots() - 1).map(|count| interval * R::from_f64(count as f64));
        let output = outputs
            .find(|&output| output > time && !is_near(output, time))
            .unwrap_or(end);
        Ok((time != target).then(|| match is_near(output, target) {
            true => (target, true),
            false => (output.min(target), output < target),
        }))
    }

    /// Steps towards `target` until a guard, an output time or `is_due` calls for a pause.
    /// Returns whether there was a step to take.
    pub(super) fn advance(
        &mut self,
        target: DoubleDouble,
        is_due: &dyn Fn(f64) -> bool,
    ) -> Result<bool, Error> {
        let Some((landing, is_output)) = self.next_landing(R::from_double_double(target))? else {
            return Ok(false);
        };
        let (settings, before) = (&self.model.settings, self.integration.time().as_f64());
        let (end, longest) = (settings.end.as_f64(), settings.longest_step());
        let pole_within_step = |now: R| {
            self.blow_up
                .filter(|&pole| pole <= landing.min(now + longest).as_f64())
        };
        let outcome = match pole_within_step(self.integration.time()) {
            Some(time) => Err(Error::BlowUp { time }),
            None => self
                .integration
                .advance(landing, &mut self.seconds, &mut |solver| {
                    let now = solver.time().as_f64();
                    is_due(now)
                        || resolution::is_due(before, now, end)
                        || pole_within_step(solver.time()).is_some()
                }),
        };
        let outcome = match (outcome, self.blow_up) {
            (Err(Error::BlowUp { .. }), Some(time)) => Err(Error::BlowUp { time }),
            (Err(error), _) if self.switch_family(&error) => return self.advance(target, is_due),
            (outcome, _) => outcome,
        };
        let time = self.integration.time();
        self.is_at_output = is_output && time == landing;
        if outcome.is_err() || resolution::is_due(before, time.as_f64(), end) {
            resolution::inspect(
                &self.model,
                time,
                self.integration.state(),
                &mut self.findings,
            );
        }
        outcome.map(|()| true)
    }

    /// If the method was our choice and has met what only the other family can take, goes over to
    /// that family, once. Returns whether it did.
    fn switch_family(&mut self, error: &Error) -> bool {
        let model = &self.model;
        let other = match error {
            Error::Solver(pseudosym_core::Error::Flow { cause, .. })
                if model.named.is_none() && !self.has_switched =>
            {
                match cause {
                    FlowError::Stiff { .. } => choice::splitting(model),
                    FlowError::BranchCut => Some(choice::exponential_for::<R>(
                        model.settings.control.is_fixed(),
                    )),
                    _ => None,
                }
            }
            _ => None,
        };
        let Some(other) =
            other.filter(|other| other.name() != self.method && model.admit(other).is_ok())
        else {
            return false;
        };
        let (bookmark, state) = (
            self.integration.solver.bookmark().restarted(),
            self.integration.state().to_vec(),
        );
        let Ok(integration) = Integration::new(model, &other, model.steps(), bookmark, state)
        else {
            return false;
        };
        (self.integration, self.method, self.has_switched) = (integration, other.name(), true);
        true
    }
}

/// Checks that a checkpoint is of this problem, and gives its method.
fn adopt<R: Real>(model: &Model<R>, header: &Header) -> Result<Method, Error> {
    // The default may depend on the machine and on the release, but a run keeps its method.
    let stored = || {
        Method::named(
            header.problem["time"]["method"]
                .as_str()
                .unwrap_or_default(),
        )
    };
    let method = model.named.clone().map_or_else(stored, Ok)?;
    let (old_end, end) = (
        R::from_double_double(DoubleDouble::new(header.end[0], header.end[1])),
        model.settings.end,
    );
    let shortened = || {
        format!(
            "`time.end` was {} and is now {}, but may only grow",
            short(old_end),
            short(end)
        )
    };
    match first_change(&header.problem, &model.identity(&method.name()))
        .or((end < old_end).then(shortened))
    {
        Some(change) => Err(Error::Resume {
            reason: format!("the problem has changed: {change}"),
        }),
        None => Ok(method),
    }
}
