//! The numbers and the axes of a problem, in the working precision.

use pseudosym_language::Scope;
use pseudosym_num::Real;
use pseudosym_pde::basis::{Basis, Lobatto};
use pseudosym_pde::{Axis, ProblemError, THINNEST};

use crate::Error;
use crate::text::tree::{Data, Given, Value};
use pseudosym_store::{AXES, Label};

/// The most steps or snapshots in a run.
const MAX_COUNT: f64 = 1e12;

/// The keys of one axis.
#[derive(Debug)]
pub struct AxisSettings<R> {
    /// The lower and the upper end.
    pub range: [R; 2],
    /// The number of points. It is a first guess if it `is_open`.
    pub points: usize,
    /// Whether the number of points is left to the solver.
    pub is_open: bool,
    /// What pictures call the axis.
    pub label: Label,
    /// The basis that `boundary` names.
    pub basis: &'static dyn Basis,
    /// The places at which the axis is cut into pieces, in order.
    pub joints: Vec<R>,
    /// Whether the jumps and corners of the formulas are to cut the axis too.
    pub follows_formulas: bool,
}

impl<R: Real> AxisSettings<R> {
    /// The axis, unless its numbers are out of range.
    pub fn axis(&self) -> Result<Axis<R>, ProblemError> {
        let [start, end] = self.range;
        match &self.joints[..] {
            [] => Axis::with_basis(start, end, self.points, self.basis),
            joints => Axis::piecewise(start, end, self.points, joints),
        }
    }

    /// The axis with more joints, so that its pieces are small. They shrink towards the walls, as Lobatto's spacing does.
    pub(super) fn in_small_pieces(&self) -> Result<Axis<R>, ProblemError> {
        const POINTS: usize = 32;
        const SHRUNK: [i64; 4] = [4, 16, 64, 256];
        let [start, end] = self.range;
        let (ends, mut places) = ([&[start], &self.joints[..], &[end]].concat(), Vec::new());
        let longest = (end - start) / R::from_int((self.points / POINTS) as i64);
        for pair in ends.windows(2) {
            let parts = ((pair[1] - pair[0]) / longest - R::ratio(1, 7))
                .ceil()
                .as_f64() as i64;
            places.extend(
                (1..parts).map(|part| pair[0] + (pair[1] - pair[0]) * R::ratio(part, parts)),
            );
        }
        places.extend(SHRUNK.iter().flat_map(|&by| {
            [
                start + longest / R::from_int(by),
                end - longest / R::from_int(by),
            ]
        }));
        Axis::piecewise(start, end, self.points, &self.joined(&places))
    }

    /// The axis's joints with these `places` among them, but for any that lies on another or
    /// outside the range.
    pub fn joined(&self, places: &[R]) -> Vec<R> {
        let [start, end] = self.range;
        let (least, mut all) = (
            R::from_f64(2.0 * THINNEST) * start.abs().max(end.abs()),
            self.joints.clone(),
        );
        for &place in places
            .iter()
            .filter(|&&place| place - start > least && end - place > least)
        {
            let index = all.partition_point(|&joint| joint < place - least);
            if all.get(index).is_none_or(|&next| next > place + least) {
                all.insert(index, place);
            }
        }
        all
    }
}

/// Reads values that are numbers, or formulas of the parameters.
pub(super) struct Numbers<'a, R>(pub(super) &'a Scope<R>);

impl<R: Real> Numbers<'_, R> {
    pub(super) fn real(&self, value: &Value) -> Result<R, Error> {
        let number = self
            .0
            .constant(&value.formula()?)
            .map_err(|error| value.locate(&error))?;
        if !number.im.is_zero() {
            return Err(value
                .place
                .error("this number is complex", "give a real one"));
        }
        Ok(number.re)
    }

    pub(super) fn positive(&self, key: &str, value: &Value) -> Result<R, Error> {
        let number = self.real(value)?;
        if number <= R::zero() {
            let remedy = "give a number above zero";
            return Err(value
                .place
                .error(format!("`{key}` is not positive"), remedy));
        }
        Ok(number)
    }

    /// A length of time into which the run is divided.
    pub(super) fn interval(&self, key: &str, value: &Value, end: R) -> Result<R, Error> {
        let length = self.positive(key, value)?;
        if end.as_f64() / length.as_f64() > MAX_COUNT {
            let message = format!("`{key}` divides the run into more parts than the limit of 10¹²");
            return Err(value
                .place
                .error(message, "make it larger, or `end` smaller"));
        }
        Ok(length)
    }

    pub(super) fn axes(
        &self,
        domain: &Value,
        given: [Option<&Value>; 3],
        chosen: Option<&Value>,
        bases: &[&'static dyn Basis],
    ) -> Result<Vec<Given<AxisSettings<R>>>, Error> {
        let count = given.iter().rposition(Option::is_some).unwrap_or(0) + 1;
        if let Some(chosen) = chosen.filter(|chosen| chosen.items().len() != count) {
            return Err(chosen.place.error(
                "this does not have one number for each axis",
                "give one for each, or remove it",
            ));
        }
        let read = |index: usize| {
            let (name, points) = (AXES[index], chosen.map(|chosen| &chosen.items()[index]));
            let origin = given[index]
                .ok_or_else(|| domain.lacks(name, &format!("{name} = {{ range = [0, 1] }}")))?;
            Ok(origin.gives(self.axis(name, origin, points, bases)?))
        };
        (0..count).map(read).collect()
    }

    /// Reads a number of points. One that saturates `usize` is refused later, for its memory.
    fn points(&self, points: &Value) -> Result<usize, Error> {
        let given = self.real(points)?.as_f64();
        let count = given.round();
        if count < 1.0 || (given - count).abs() > 64.0 * f64::EPSILON * count {
            let message = "the number of points is not a positive whole number";
            return Err(points.place.error(message, "write, say, `points = 64`"));
        }
        Ok(count as usize)
    }

    fn axis(
        &self,
        name: &str,
        axis: &Value,
        chosen: Option<&Value>,
        bases: &[&'static dyn Basis],
    ) -> Result<AxisSettings<R>, Error> {
        let [range, points, boundary, breaks, label, unit] =
            axis.keys(["range", "points", "boundary", "breaks", "label", "unit"])?;
        let range = range.ok_or_else(|| axis.lacks("range", "range = [0, 1]"))?;
        let bad_range = |message| range.place.error(message, "write, say, `[0, \"2*pi\"]`");
        let ends = match &range.data {
            Data::Array(ends) if let [low, high] = &ends[..] => [self.real(low)?, self.real(high)?],
            _ => return Err(bad_range("a range is a list of two numbers")),
        };
        if ends[0] >= ends[1] {
            return Err(bad_range(
                "the range does not run from a lower to a higher number",
            ));
        }
        let points = points
            .or(chosen)
            .map(|points| self.points(points))
            .transpose()?;
        let named = Vec::from_iter(bases.iter().map(|&basis| (basis.name(), basis)));
        let basis = boundary.map(|boundary| boundary.choice("boundary", &named));
        let basis = basis.transpose()?.unwrap_or(bases[0]);
        let mut axis = AxisSettings {
            range: ends,
            // Between walls there must be room for the pieces, which are yet to be found.
            points: points.unwrap_or(if basis.nodes().is_some() { 512 } else { 16 }),
            is_open: points.is_none(),
            label: super::names::label(name, [label, unit])?,
            basis,
            joints: Vec::new(),
            follows_formulas: basis.name() == Lobatto.name(),
        };
        match breaks {
            None => {}
            Some(breaks) if !axis.follows_formulas => {
                return Err(breaks.place.error(
                    "only an axis between walls is cut into pieces",
                    "add `boundary = \"walls\"`, or remove `breaks`",
                ));
            }
            Some(breaks) if let Ok(truth) = breaks.truth() => axis.follows_formulas = truth,
            Some(breaks) => {
                let mut places = Vec::new();
                for item in breaks.items() {
                    let place = self.real(item)?;
                    if place < ends[0] || place > ends[1] {
                        return Err(item.place.error(
                            "this break lies outside the range",
                            "give a place between the walls",
                        ));
                    }
                    places.push(place);
                }
                axis.joints = axis.joined(&places);
            }
        }
        Ok(axis)
    }
}
