//! The `[time]` and `[output]` sections: when a run starts, lands and ends.
//!
//! A solver's clock counts from the start of the run.

use pseudosym_core::output_times;
use pseudosym_num::Real;

use super::numbers::Numbers;
use crate::Error;
use crate::text::tree::Value;
use pseudosym_store::short;

#[rustfmt::skip]
pub(super) const KEYS: [&str; 16] = [
    "start", "end", "step", "tolerance", "absolute_tolerance", "max_step", "referee", "accept_inaccurate", "projection", "digits", "label", "unit", "parts", "until", "method", "precision",
];
pub(super) const OUTPUT_KEYS: [&str; 9] = [
    "every",
    "monitor_every",
    "times",
    "monitor_times",
    "after",
    "movie",
    "save",
    "spectra",
    "phase",
];
/// A movie divides the run into this many parts, unless the snapshots are given.
const MOVIE_INTERVALS: i64 = 100;
/// A time within this share of an output time stands for it.
const SAME_TIME: f64 = 4.0 * f64::EPSILON;

/// How a problem asks for its steps.
#[derive(Clone, Copy, Debug)]
pub enum Control<R> {
    /// Fixed steps, of which none is longer than this.
    Step(R),
    /// Steps that adapt to this relative tolerance.
    Tolerance(R),
}

/// The sections `[time]` and `[output]`.
#[derive(Clone, Debug)]
#[allow(
    missing_docs,
    reason = "the manual's page `problem-files.md` explains each key"
)]
pub struct Timing<R> {
    pub start: R,
    pub is_start_given: bool,
    pub end: R,
    /// The length of the run: the clock at its end.
    pub span: R,
    pub control: Control<R>,
    pub absolute_tolerance: R,
    pub max_step: Option<R>,
    pub has_referee: bool,
    pub accepts_inaccurate: bool,
    /// Whether a splitting ends each step with its projection.
    pub is_projected: bool,
    pub every: Option<R>,
    pub monitor_every: Option<R>,
    /// The clock at each listed snapshot, and at each listed record, in order.
    pub listed: [Vec<R>; 2],
    /// The clock at the end of the transient, from which `every` and `monitor_every` count.
    pub after: R,
    pub has_movie: bool,
    /// Whether the tolerance is only a first guess, and left to the solver.
    pub is_open: bool,
}

/// Where steps land, and what is due there.
#[derive(Clone, Copy, Debug, Default)]
pub struct Landing<R> {
    /// The time since the start.
    pub clock: R,
    /// Whether a snapshot is taken.
    pub is_output: bool,
    /// Whether the monitors are recorded, as they are at each output too.
    pub is_record: bool,
}

impl<R: Real> Timing<R> {
    pub(super) fn read(
        numbers: &Numbers<'_, R>,
        time: &Value,
        output: Option<&Value>,
        chosen: Option<&Value>,
        has_domain: bool,
    ) -> Result<Self, Error> {
        let [
            given_start,
            end,
            step,
            tolerance,
            absolute,
            max_step,
            referee,
            accept,
            projection,
            ..,
        ] = time.keys(KEYS)?;
        let start = given_start.map_or(Ok(R::zero()), |start| numbers.real(start))?;
        let origin = end.ok_or_else(|| time.lacks("end", "end = 10"))?;
        let end = numbers.real(origin)?;
        let span = end - start;
        if !(span > R::zero() && span.is_finite()) {
            let message = format!("`end` is not after the start, t = {}", short(start));
            return Err(origin.place.error(
                message,
                "time runs forward; give a later `end` or an earlier `start`",
            ));
        }
        let interval = |key, value: Option<&Value>| {
            value
                .map(|value| numbers.interval(key, value, span))
                .transpose()
        };
        let control = match (interval("step", step)?, tolerance) {
            (Some(step), None) => Control::Step(step),
            (None, Some(origin)) => Control::Tolerance(numbers.positive("tolerance", origin)?),
            (Some(_), Some(tolerance)) => {
                let remedy = "keep `step` for fixed steps, or `tolerance` for adaptive ones";
                return Err(tolerance
                    .place
                    .error("both `step` and `tolerance` are given", remedy));
            }
            (None, None) => Control::Tolerance(chosen.map_or(Ok(R::from_f64(1e-8)), |origin| {
                numbers.positive("tolerance", origin)
            })?),
        };
        let absolute_tolerance = absolute.map_or(Ok(R::zero()), |value| numbers.real(value))?;
        if let Some(origin) = absolute.filter(|_| absolute_tolerance < R::zero()) {
            return Err(origin.place.error(
                "`absolute_tolerance` is negative",
                "give the size of an error that does not matter",
            ));
        }
        let [every, monitor_every, times, monitor_times, after, movie, ..] =
            output.map_or(Ok([None; 9]), |output| output.keys(OUTPUT_KEYS))?;
        let clock = |origin: &Value| {
            let (clock, slack) = (
                numbers.real(origin)? - start,
                R::from_f64(SAME_TIME) * (start.abs() + span),
            );
            let message = format!(
                "this time lies outside the run, which goes from {} to {}",
                short(start),
                short(end)
            );
            let within = (-slack..=span + slack)
                .contains(&clock)
                .then(|| clock.max(R::zero()).min(span));
            within.ok_or_else(|| origin.place.error(message, "give a time between the two"))
        };
        let listed = |times: Option<&Value>| {
            let mut all = times
                .map_or(&[][..], Value::items)
                .iter()
                .map(clock)
                .collect::<Result<Vec<_>, Error>>()?;
            all.sort_by(|a, b| a.partial_cmp(b).expect("they are finite"));
            Ok::<_, Error>(all)
        };
        let after = after.map_or(Ok(R::zero()), clock)?;
        let has_movie = movie.map_or(Ok(false), Value::truth)?;
        if let Some(movie) = movie.filter(|_| has_movie && !has_domain) {
            return Err(movie.place.error(
                "an ODE has no movie",
                "remove this; its pictures show the whole run",
            ));
        }
        let frames = (has_movie && times.is_none() && after < span)
            .then(|| (span - after) / R::from_int(MOVIE_INTERVALS));
        Ok(Self {
            start,
            is_start_given: given_start.is_some(),
            end,
            span,
            control,
            absolute_tolerance,
            max_step: interval("max_step", max_step)?,
            has_referee: referee.map_or(Ok(true), Value::truth)?,
            is_projected: projection.map_or(Ok(true), Value::truth)?,
            accepts_inaccurate: accept.map_or(Ok(false), Value::truth)?,
            every: interval("every", every)?.or(frames),
            monitor_every: interval("monitor_every", monitor_every)?,
            listed: [listed(times)?, listed(monitor_times)?],
            after,
            has_movie,
            is_open: step.or(tolerance).or(chosen).is_none(),
        })
    }

    /// Whether the steps are fixed.
    pub fn is_fixed(&self) -> bool {
        matches!(self.control, Control::Step(_))
    }

    /// The relative tolerance, if the steps are adaptive.
    pub fn tolerance(&self) -> Option<f64> {
        match self.control {
            Control::Step(_) => None,
            Control::Tolerance(tolerance) => Some(tolerance.as_f64()),
        }
    }

    /// The time at this reading of the clock.
    pub fn at(&self, clock: R) -> R {
        if clock == self.span {
            self.end
        } else {
            self.start + clock
        }
    }

    /// The time between snapshots.
    pub fn interval(&self) -> R {
        self.every.map_or(self.span, |every| every.min(self.span))
    }

    /// What is due at the start: nothing, if there is a transient.
    pub fn at_start(&self) -> Landing<R> {
        let [is_output, is_record] = self
            .listed
            .each_ref()
            .map(|times| self.after.is_zero() || times.first().is_some_and(R::is_zero));
        Landing {
            clock: R::zero(),
            is_output,
            is_record: is_output || is_record,
        }
    }

    /// At most how many snapshots the run writes, that of its start included.
    pub fn snapshots(&self) -> u64 {
        1 + self.parts(self.interval()) + self.listed[0].len() as u64
    }

    /// At most how many snapshots there are, and how many records of the monitors.
    pub fn outputs(&self) -> [u64; 2] {
        let between =
            self.monitor_every.map_or(0, |every| self.parts(every)) + self.listed[1].len() as u64;
        [self.snapshots(), self.snapshots() + between]
    }

    /// Into how many parts an interval divides the run after its transient.
    fn parts(&self, interval: R) -> u64 {
        // The span carries the round-off of the start, which must not add an output.
        let times = output_times(self.start + self.after, self.end, interval)
            .or_else(|_| output_times(self.after, self.span, interval));
        times.map_or(0, |times| times.len() as u64)
    }

    /// The bound on a fixed step, and on an adaptive one that lands on each output.
    pub fn longest_step(&self) -> R {
        let limits = [self.max_step, self.monitor_every].into_iter().flatten();
        let longest = limits.fold(self.interval(), R::min);
        match self.control {
            Control::Step(step) => step.min(longest),
            Control::Tolerance(_) => longest,
        }
    }

    /// Where the steps from `clock` towards `target` land next. `None` if the run is there.
    pub fn next_landing(&self, clock: R, target: R) -> Result<Option<Landing<R>>, Error> {
        let span = self.span;
        let is_near = |a: R, b: R| (a - b).abs() <= R::from_f64(SAME_TIME) * b;
        // A target that a program gives carries the round-off of the start.
        let is_target = |known: R| {
            (target - known).abs()
                <= R::from_f64(SAME_TIME) * known + R::epsilon() * self.start.abs()
        };
        let target = [span, clock]
            .into_iter()
            .find(|&known| is_target(known))
            .unwrap_or(target);
        if !(clock..=span).contains(&target) {
            let [target, time, end] = [target, clock, span].map(|clock| short(self.at(clock)));
            let message = format!(
                "cannot advance to t = {target} from t = {time}, in a run that ends at {end}"
            );
            return Err(pseudosym_store::Error::request(
                message,
                "give a time between the two, or raise `time.end`",
            )
            .into());
        }
        let is_ahead = |&time: &R| time > clock && !is_near(time, clock);
        let next = |interval: Option<R>, listed: &[R]| {
            let multiple = interval.and_then(|interval| {
                let passed =
                    (((clock - self.after) / interval).as_f64().floor() as u64).saturating_sub(1);
                (passed..self.parts(interval))
                    .map(|count| self.after + interval * R::from_f64(count as f64))
                    .find(is_ahead)
            });
            let listed = listed[listed.partition_point(|time| !is_ahead(time))..]
                .first()
                .filter(|&&time| !is_near(time, span));
            multiple.into_iter().chain(listed.copied()).reduce(R::min)
        };
        let output = next(Some(self.interval()), &self.listed[0]).unwrap_or(span);
        let record = next(self.monitor_every, &self.listed[1]);
        let record = record.filter(|&record| record < output && !is_near(record, output));
        let due = record.unwrap_or(output);
        let (landing, is_record) = match is_near(due, target) {
            true => (target, true),
            false => (due.min(target), due < target),
        };
        Ok((clock != target).then_some(Landing {
            clock: landing,
            is_output: is_record && record.is_none(),
            is_record,
        }))
    }
}
