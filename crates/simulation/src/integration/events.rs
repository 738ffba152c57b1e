//! The search of a step for the events of an ODE.
//!
//! 1. The function g of each event, and its slope, give a cubic between two times. Divide the step until such a cubic
//!    has foretold g at a time within, and each part's is a fair likeness of g with at most one zero.
//! 2. Where g has changed sides in a direction that counts, narrow the first such zero to round-off.
//! 3. Record it and go on or, if the event changes the state or ends the run, give up the rest of the step.

use pseudosym_core::first_beyond;
use pseudosym_num::{Complex, ComplexFloat, Real};
use pseudosym_problem::{Direction, EventSettings};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::model::State;
use crate::model::events::{Events, Level};

/// The cubic is no likeness if the trapezium rule misses the change of g by more than this share of its size.
const LIKENESS: f64 = 0.1;
/// A stretch is divided in this ratio, which no period of g can match twice.
const RATIO: f64 = 0.382;
/// A cubic that foretells g within this share of its size is no accident. Within `LIKENESS` it must do so twice in a row.
const CERTAINTY: f64 = 1e-3;
const DOUBT: u8 = 2;
/// The most divisions in one step that lead to no change of sides.
const MOST_DIVISIONS: u32 = 100_000;
/// Changes of the state accumulate once this many gaps between them have shrunk in a row, to this share of the longest.
const ZENO: (u32, f64) = (3, 1e-6);

/// One occurrence of an event, with the state before any change.
#[derive(Debug)]
pub(crate) struct Found<R> {
    pub event: usize,
    pub clock: R,
    pub state: State<R>,
}

/// What is remembered of one event.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    /// The sign of g when it last stood clear of round-off, or the one that it has set out for.
    side: i8,
    count: u64,
    /// The clock at its latest occurrence, the gap before that, and the longest gap.
    latest: f64,
    gap: f64,
    longest: f64,
    shrinking: u32,
}

#[derive(Clone, Debug)]
struct Point<R> {
    clock: R,
    state: State<R>,
    levels: Vec<Level<R>>,
}

#[derive(Clone, Debug)]
pub(super) struct Search<R> {
    events: Events<R>,
    /// Whether slopes come from differences within the step. Stiff rates would magnify the error of the state.
    is_stiff: bool,
    pub tallies: Vec<Tally>,
    /// All events up to here have been found.
    passed: Point<R>,
}

/// An occurrence that acts on the run.
pub(super) struct Action<R> {
    pub clock: R,
    /// The state from which the run goes on.
    pub state: State<R>,
    /// The event that ends it, if one does.
    pub stop: Option<usize>,
}

fn sign(value: f64) -> i8 {
    i8::from(value > 0.0) - i8::from(value < 0.0)
}

/// 0 if the value is lost in round-off.
fn side<R: Real>(level: &Level<R>) -> i8 {
    if level.value.as_f64().abs() > level.noise {
        sign(level.value.as_f64())
    } else {
        0
    }
}

/// Step 1: whether a stretch of this `length` must be divided, for an event that was last on this side.
fn is_doubtful<R: Real>(known: i8, [left, right]: [&Level<R>; 2], length: f64) -> bool {
    let [a, b] = [left, right].map(|level| level.value.as_f64());
    let ([da, db], noise) = (
        [left, right].map(|level| length * level.slope),
        left.noise.max(right.noise),
    );
    if da.abs() + db.abs() <= 8.0 * noise {
        return false;
    }
    // The cubic has no more zeros than its coefficients in Bernstein's form have changes of sign.
    let signs = [known, sign(a + da / 3.0), sign(b - db / 3.0), side(right)]
        .into_iter()
        .filter(|&sign| sign != 0);
    let changes = signs
        .clone()
        .zip(signs.skip(1))
        .filter(|(a, b)| a != b)
        .count();
    let returns = side(left) == 0 && sign(da) == known && side(right) == -known;
    let size = a.abs() + b.abs() + (da.abs() + db.abs()) / 2.0;
    changes > 1 || returns || (b - a - (da + db) / 2.0).abs() > LIKENESS * size + 8.0 * noise
}

/// Step 1: the share of its size by which the cubic of a stretch of this `length` misses the level at which it is divided.
fn miss<R: Real>(levels: [&Level<R>; 3], length: f64) -> f64 {
    let [a, inner, b] = levels.map(|level| level.value.as_f64());
    let [da, db] = [levels[0], levels[2]].map(|level| length * level.slope);
    let cubic = a + RATIO
        * (da + RATIO * (3.0 * (b - a) - 2.0 * da - db + RATIO * (2.0 * (a - b) + da + db)));
    let slope = da
        + RATIO * (6.0 * (b - a) - 4.0 * da - 2.0 * db + 3.0 * RATIO * (2.0 * (a - b) + da + db));
    let noise = levels.iter().map(|level| level.noise).fold(0.0, f64::max);
    let miss = (inner - cubic).abs() + (length * levels[1].slope - slope).abs() / 4.0;
    ((miss - 8.0 * noise) / (a.abs() + inner.abs() + b.abs())).max(0.0)
}

impl<R: Real> Search<R> {
    /// From this state on. A zero at that very time does not count.
    pub(super) fn new(
        mut events: Events<R>,
        is_stiff: bool,
        clock: R,
        state: &[Complex<R>],
    ) -> Self {
        let levels = events.levels(clock, state);
        let tally = |level: &Level<R>| Tally {
            side: first_side(level),
            ..Tally::default()
        };
        Self {
            events,
            is_stiff,
            tallies: levels.iter().map(tally).collect(),
            passed: Point {
                clock,
                state: state.to_vec(),
                levels,
            },
        }
    }

    /// Goes on with the `tallies` of an earlier search, but from the sides of the present state where those are clear.
    pub(super) fn inherit(&mut self, tallies: &[Tally]) {
        for ((own, earlier), level) in self
            .tallies
            .iter_mut()
            .zip(tallies)
            .zip(&self.passed.levels)
        {
            *own = Tally {
                side: if side(level) == 0 {
                    earlier.side
                } else {
                    own.side
                },
                ..*earlier
            };
        }
    }

    fn point(
        &mut self,
        settings: &[EventSettings],
        clock: R,
        state: State<R>,
    ) -> Result<Point<R>, Error> {
        let levels = self.events.levels(clock, &state);
        match levels.iter().position(|level| !level.value.is_finite()) {
            Some(event) => Err(unresolved(
                clock,
                format!(
                    "the function of the event `{}` has no value; give one that has a value all along the run",
                    settings[event].name
                ),
            )),
            None => Ok(Point {
                clock,
                state,
                levels,
            }),
        }
    }

    /// The same `point` of a `step`, with slopes that can be trusted.
    fn sloped(
        &mut self,
        mut point: Point<R>,
        step: [R; 2],
        state_at: &mut dyn FnMut(R) -> Result<State<R>, Error>,
    ) -> Result<Point<R>, Error> {
        let nudge = (step[1] - step[0]) * R::from_int(8) * R::epsilon().sqrt();
        let near = point.clock
            + if point.clock + nudge <= step[1] {
                nudge
            } else {
                -nudge
            };
        if self.is_stiff && near != point.clock {
            for (own, other) in point
                .levels
                .iter_mut()
                .zip(self.events.levels(near, &state_at(near)?))
            {
                let change = (other.value - own.value).as_f64();
                own.slope = if change.abs() > 2.0 * own.noise {
                    change / (near - point.clock).as_f64()
                } else {
                    0.0
                };
            }
        }
        Ok(point)
    }

    /// Searches up to the end of the latest step, within which `state_at` gives the state, and adds to what is `found`.
    pub(super) fn run(
        &mut self,
        settings: &[EventSettings],
        (clock, state): (R, State<R>),
        state_at: &mut dyn FnMut(R) -> Result<State<R>, Error>,
        found: &mut Vec<Found<R>>,
    ) -> Result<Option<Action<R>>, Error> {
        let (step, end) = (
            [self.passed.clock, clock],
            self.point(settings, clock, state)?,
        );
        self.passed = self.sloped(self.passed.clone(), step, state_at)?;
        // The ends of stretches, each with how often a cubic has yet to foretell it.
        let (mut pending, mut divisions) = (vec![(self.sloped(end, step, state_at)?, DOUBT)], 0);
        let (resolution, mut roughest) = (R::from_int(4) * R::epsilon() * clock.abs(), 0);
        while let Some((right, doubt)) = pending.pop() {
            // Step 1.
            let (left, length) = (&self.passed, right.clock - self.passed.clock);
            let doubts = |&event: &usize| {
                is_doubtful(
                    self.tallies[event].side,
                    [&left.levels[event], &right.levels[event]],
                    length.as_f64(),
                )
            };
            let doubted = (0..settings.len()).find(doubts);
            if (doubt > 0 || doubted.is_some()) && length > resolution {
                divisions += 1;
                if divisions > MOST_DIVISIONS {
                    let cause = format!(
                        "the function of the event `{}` is too rough to follow; if it is zero all along, remove the event",
                        settings[doubted.unwrap_or(roughest)].name
                    );
                    return Err(unresolved(left.clock, cause));
                }
                let middle = left.clock + length * R::from_f64(RATIO);
                let middle = self.point(settings, middle, state_at(middle)?)?;
                let middle = self.sloped(middle, step, state_at)?;
                let levels = |event: usize| {
                    [&self.passed, &middle, &right].map(|point| &point.levels[event])
                };
                let misses =
                    (0..settings.len()).map(|event| (event, miss(levels(event), length.as_f64())));
                let (event, worst) = misses
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .unwrap_or_default();
                let doubt = match worst {
                    ..=CERTAINTY => 0,
                    _ if worst <= LIKENESS => doubt.saturating_sub(1),
                    _ => {
                        roughest = event;
                        DOUBT
                    }
                };
                pending.extend([(right, doubt), (middle, doubt)]);
                continue;
            }

            // Step 2.
            let sides = Vec::from_iter(self.tallies.iter().map(|tally| tally.side));
            let has_crossed =
                |event: usize, point: &Point<R>| sides[event] * side(&point.levels[event]) < 0;
            let counts = |event: usize| {
                settings[event].direction
                    != if sides[event] > 0 {
                        Direction::Rising
                    } else {
                        Direction::Falling
                    }
            };
            let crossing = Vec::from_iter(
                (0..settings.len()).filter(|&event| has_crossed(event, &right) && counts(event)),
            );
            let mut first = right.clone();
            for &event in &crossing {
                let [before, beyond] =
                    [&self.passed, &first].map(|point| (point.clock, point.levels[event].value));
                if sign(before.1.as_f64()) != sides[event] {
                    first = self.passed.clone();
                } else if sign(beyond.1.as_f64()) != sides[event] {
                    let value = |clock| {
                        Ok::<_, Error>(
                            self.point(settings, clock, state_at(clock)?)?.levels[event].value,
                        )
                    };
                    let zero = first_beyond(before, beyond, resolution, value)?;
                    first = self.point(settings, zero, state_at(zero)?)?;
                }
            }
            let occurring = Vec::from_iter(
                crossing
                    .into_iter()
                    .filter(|&event| side(&first.levels[event]) != sides[event]),
            );
            for (event, (tally, level)) in self.tallies.iter_mut().zip(&first.levels).enumerate() {
                tally.side = if occurring.contains(&event) {
                    -tally.side
                } else if side(level) == 0 {
                    tally.side
                } else {
                    side(level)
                };
                divisions *= u32::from(tally.side == sides[event]);
            }
            pending.extend((first.clock != right.clock).then_some((right, 0)));
            self.passed = self.sloped(first, step, state_at)?;

            // Step 3.
            if let Some(action) = self.occur(settings, &occurring, found)? {
                return Ok(Some(action));
            }
        }
        Ok(None)
    }

    fn occur(
        &mut self,
        settings: &[EventSettings],
        events: &[usize],
        found: &mut Vec<Found<R>>,
    ) -> Result<Option<Action<R>>, Error> {
        let (clock, mut stop, mut changers) = (self.passed.clock, None, Vec::new());
        for &event in events {
            let (tally, own) = (&mut self.tallies[event], &settings[event]);
            let gap = clock.as_f64() - std::mem::replace(&mut tally.latest, clock.as_f64());
            tally.shrinking = if gap <= std::mem::replace(&mut tally.gap, gap) {
                tally.shrinking + 1
            } else {
                0
            };
            (tally.count, tally.longest) = (
                tally.count + 1,
                tally.longest.max(if tally.count > 0 { gap } else { 0.0 }),
            );
            if !own.set.is_empty() && tally.shrinking >= ZENO.0 && gap <= ZENO.1 * tally.longest {
                let cause = format!(
                    "the event `{}` comes ever faster, as the bounces of a ball that comes to rest do, and has occurred {} times; end the \
                     run sooner, as with `stop = {}`",
                    own.name,
                    tally.count,
                    tally.count - 1
                );
                return Err(unresolved(clock, cause));
            }
            found.push(Found {
                event,
                clock,
                state: self.passed.state.clone(),
            });
            stop = stop.or((own.stop == Some(tally.count)).then_some(event));
            changers.extend((!own.set.is_empty()).then_some(event));
        }
        if stop.is_none() && changers.is_empty() {
            return Ok(None);
        }
        let mut state = self.passed.state.clone();
        for &event in changers.iter().filter(|_| stop.is_none()) {
            self.events.change(event, clock, &mut state);
            if !state.iter().all(|value| value.is_finite()) {
                return Err(unresolved(
                    clock,
                    format!(
                        "the event `{}` sets a value that is not finite; check its `set`",
                        settings[event].name
                    ),
                ));
            }
        }
        let levels = self.events.levels(clock, &state);
        events
            .iter()
            .for_each(|&event| self.tallies[event].side = first_side(&levels[event]));
        Ok(Some(Action { clock, state, stop }))
    }
}

/// The side on which an event's function stands or, if it is on its zero, for which it sets out.
fn first_side<R: Real>(level: &Level<R>) -> i8 {
    if side(level) == 0 {
        sign(level.slope)
    } else {
        side(level)
    }
}

fn unresolved<R: Real>(clock: R, cause: String) -> Error {
    Error::Unresolved {
        time: clock.as_f64(),
        cause,
    }
}
