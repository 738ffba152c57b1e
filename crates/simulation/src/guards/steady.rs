//! Tells when a run has reached a steady state.
//!
//! It compares states, since the rate that the equation gives is not quite zero where a method comes
//! to rest. They lie a window apart, which no short step can narrow. The change must be small,
//! and it must be dying out: a faint seed that grows is no steady state.

use std::sync::Arc;

use pseudosym_core::archive::Source;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Tape, at_time};
use pseudosym_num::{Complex, Real};
use pseudosym_store::short;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::interface::{Footprint, Guard, Look, Saved};
use crate::integration::{Integration, damaged};
use crate::model::extent::Extent;
use crate::model::step_limiter::at_some_points;
use crate::model::{Model, State};
use crate::{Error, Finding, FindingKind};

/// A window is at least this share of the time so far, and this share of the whole run.
const WINDOW: [f64; 2] = [1.0 / 16.0, 1e-3];

/// The change that is still to come may be this many times what counts as none.
const REST: f64 = 10.0;
/// A change of this many units of round-off is none.
const NOISE: f64 = 64.0;

/// A forcing is looked at this many times in the rest of the run.
const LOOKS: i64 = 1000;

struct Steady<R: Real> {
    model: Arc<Model<R>>,
    /// The change that counts as none, as a share of a field's peak.
    share: f64,
    window: Window,
    /// The state at the start of the window.
    state: State<R>,
}

#[derive(Default, Serialize, Deserialize)]
struct Window {
    /// The clock at its start.
    clock: f64,
    /// The values at the start of every window.
    #[serde(default)]
    extent: Extent,
    /// How fast each field changed in the window before.
    #[serde(default)]
    rates: Vec<f64>,
}

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    Some(Box::new(Steady {
        share: model.steady_share()?,
        model: model.clone(),
        window: Window::default(),
        state: State::new(),
    }))
}

impl<R: Real> Steady<R> {
    /// The clock at the end of the window.
    fn due(&self) -> f64 {
        let (start, span) = (self.window.clock, self.model.settings.time.span.as_f64());
        start + (WINDOW[0] * start).max(WINDOW[1] * span)
    }

    /// Whether a window has ended in which no field has changed, and no forcing is yet to come.
    fn holds(&mut self, clock: R, state: &[Complex<R>]) -> bool {
        if clock.as_f64() < self.due() {
            return false;
        }
        let (
            model,
            Window {
                extent,
                rates,
                clock: start,
            },
        ) = (&self.model, &mut self.window);
        let (time, epsilon) = (&model.settings.time, R::epsilon().as_f64());
        let [length, left] = [clock.as_f64() - *start, (time.span - clock).as_f64()];
        extent.add(model, clock, state);
        rates.resize(model.layout.fields.len(), 0.0);
        let fields = model
            .differences(state, &self.state)
            .into_iter()
            .zip(model.sizes(state));
        let mut is_steady = true;
        for ((change, [size, noise]), ((peak, share), before)) in
            fields.zip(extent.peaks().zip(extent.shares()).zip(rates))
        {
            let ratio = change / length / std::mem::replace(before, change / length);
            // What is still to come, if the rate goes on falling in this ratio.
            let rest = change * (ratio / (1.0 - ratio)).min(left / length);
            let is_dying = ratio < 1.0 && change.max(rest / REST) <= self.share * share * peak;
            is_steady &= is_dying
                || change
                    <= noise
                        .max(NOISE * epsilon * size)
                        .max(time.absolute_tolerance.as_f64());
        }
        self.window.clock = clock.as_f64();
        self.state.copy_from_slice(state);
        is_steady && has_settled(model, self.share, clock)
    }
}

impl<R: Real> Guard<R> for Steady<R> {
    fn name(&self) -> &'static str {
        "steady"
    }

    /// The run cannot do without it, so the model counts its memory.
    fn footprint(&self) -> Footprint {
        Footprint {
            saved: 1.0,
            ..Footprint::default()
        }
    }

    fn begin(&mut self, clock: R, state: &[Complex<R>]) {
        (self.window, self.state) = (
            Window {
                clock: clock.as_f64(),
                ..Window::default()
            },
            state.to_vec(),
        );
        self.window.extent.add(&self.model, clock, state);
    }

    fn next_look(
        &mut self,
        _: &mut Integration<R>,
        _: R,
        _: &mut Vec<Finding>,
    ) -> Result<f64, Error> {
        Ok(self.due())
    }

    fn look(&mut self, look: &mut Look<'_, R>) -> Result<(), Error> {
        if look.has_failed {
            return Ok(());
        }
        let (clock, span, share) = (look.run.clock(), self.model.settings.time.span, self.share);
        let is_steady = self.holds(clock, look.run.state()) && look.run.piece[1] == span;
        if !is_steady && clock == span {
            let message = format!(
                "the fields are not steady to {share:.0e} of their size by t = {}; raise `time.end`, \
                 or ask for less, as in `until = \"steady({:.0e})\"`",
                short(self.model.settings.time.end),
                (100.0 * share).min(0.1),
            );
            look.findings
                .push(Finding::new(FindingKind::NotSteady, None, message));
        }
        look.halts |= is_steady;
        Ok(())
    }

    fn save(&self) -> Option<Saved<'_, R>> {
        Some(Saved {
            notes: json!(self.window),
            state: Some(&self.state),
            run: None,
        })
    }

    fn restore(
        &mut self,
        notes: Value,
        state: Option<State<R>>,
        _: Option<&mut dyn Source>,
    ) -> Result<(), Error> {
        let (stored, present) = (
            serde_json::from_value(notes).map_err(damaged)?,
            self.window.extent.clone(),
        );
        self.window = stored;
        // Format 1 has no extent, and the initial data stand in for it.
        if self.window.extent.peaks().next().is_none() {
            self.window.extent = present;
            self.model
                .initial()
                .into_iter()
                .for_each(|initial| self.window.extent.add(&self.model, R::zero(), &initial));
        }
        self.state = state.ok_or(()).map_err(damaged)?;
        Ok(())
    }
}

/// Whether all that depends on the time alone stays, from `clock` on, within this `share` of its size.
fn has_settled<R: Real>(model: &Model<R>, share: f64, clock: R) -> bool {
    let span = model.settings.time.span;
    let times = |from: R| (0..=LOOKS).map(move |look| from + (span - from) * R::ratio(look, LOOKS));
    let is_signal = |expr: &Expr<R>| expr.uses.time && !expr.uses.field && !expr.uses.nonlocal;
    let stays = |signal: &Expr<R>| {
        let value = |time| at_time(signal, time).value().unwrap_or_default();
        let now = value(clock);
        let size = |z: Complex<R>| z.re.as_f64().hypot(z.im.as_f64());
        let change = times(clock)
            .map(|time| size(value(time) - now))
            .fold(0.0, f64::max);
        change <= share * times(R::zero()).map(value).map(size).fold(0.0, f64::max)
    };
    at_some_points(model.equations(), model.grid())
        .iter()
        .all(|formula| {
            let tape = Tape::new(formula).0;
            let others = tape.iter().filter(|entry| !is_signal(&entry.0));
            let parts = others.flat_map(|entry| &entry.0.operands).chain([formula]);
            parts.filter(|part| is_signal(part)).all(stays)
        })
}
