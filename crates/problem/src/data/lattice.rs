//! A table with coordinates of its own: in the time, or along some axes.

use ndarray::{ArrayD, Axis as Along};
use pseudosym_expr::Expr;
use pseudosym_expr::graph::TIME;
use pseudosym_num::{Complex, ComplexFloat, Real};
use pseudosym_pde::{Axis, Boundary, Grid};
use pseudosym_store::short;

use super::curve::{Curve, is_jump};
use crate::fault::Fault;

/// The names of the variables: the axes, and then the time.
pub(super) const VARIABLES: [&str; TIME + 1] = ["x", "y", "z", "t"];
/// A table may fall short of an end by this share of the whole, since its numbers are rounded.
const SLACK: f64 = 1e-4;

/// A value at each combination of some coordinates.
#[derive(Debug)]
pub(super) struct Lattice<R> {
    /// Each variable, in order, with its rising coordinates.
    knots: Vec<(usize, Vec<R>)>,
    values: ArrayD<Complex<R>>,
    is_smooth: bool,
}

impl<R: Real> Lattice<R> {
    /// The table of `values` in C order, at coordinates that rise or fall. `place` names the entry
    /// of an index along a variable.
    pub(super) fn new(
        mut knots: Vec<(usize, Vec<R>)>,
        values: Vec<Complex<R>>,
        is_smooth: bool,
        place: impl Fn(usize) -> String,
    ) -> Result<Self, Fault> {
        let (shape, count) = (
            Vec::from_iter(knots.iter().map(|own| own.1.len())),
            values.len(),
        );
        let mut values = ArrayD::from_shape_vec(&shape[..], values).map_err(|_| {
            Fault::new(
                format!("it has {count} values, but its coordinates have the shape {shape:?}"),
                "give a value for each combination of the coordinates",
            )
        })?;
        for (along, (variable, knots)) in knots.iter_mut().enumerate() {
            let (name, falls) = (VARIABLES[*variable], knots.first() > knots.last());
            if knots.first() == knots.last() {
                return Err(Fault::new(
                    format!("it ends at the {name} at which it starts"),
                    "give two or more rows, in order",
                ));
            }
            let turns = |&index: &usize| {
                if falls {
                    knots[index] > knots[index - 1]
                } else {
                    knots[index] < knots[index - 1]
                }
            };
            if let Some(index) = (1..knots.len())
                .find(|index| turns(index) || *index > 1 && knots[*index] == knots[index - 2])
            {
                let fault = if turns(&index) {
                    "is out of order"
                } else {
                    "comes for the third time"
                };
                let cause = format!("{name} = {} {} {fault}", short(knots[index]), place(index));
                return Err(Fault::new(
                    cause,
                    "sort the rows, and give a coordinate twice only for a jump",
                ));
            } else if falls {
                knots.reverse();
                values.invert_axis(Along(along));
            }
        }
        Ok(Self {
            knots,
            values,
            is_smooth,
        })
    }

    /// The table of rows that have a coordinate in each of the `columns`, and lie on these `lines`.
    /// With several columns, the order of the rows is free.
    pub(super) fn of_rows(
        columns: Vec<(usize, Vec<R>)>,
        values: Vec<Complex<R>>,
        is_smooth: bool,
        line: impl Fn(usize) -> usize,
    ) -> Result<Self, Fault> {
        let place = |row| format!("on line {}", line(row));
        if columns.len() == 1 {
            return Self::new(columns, values, is_smooth, place);
        }
        let (mut knots, mut places) = (columns.clone(), vec![0usize; values.len()]);
        for ((_, knots), (_, column)) in knots.iter_mut().zip(&columns) {
            knots.sort_by(|a, b| a.partial_cmp(b).expect("they are finite"));
            knots.dedup();
            for (place, at) in places.iter_mut().zip(column) {
                *place = place
                    .saturating_mul(knots.len())
                    .saturating_add(knots.partition_point(|knot| knot < at));
            }
        }
        let mut rows = Vec::from_iter(0..values.len());
        rows.sort_by_key(|&row| places[row]);
        match rows
            .windows(2)
            .find(|pair| places[pair[0]] == places[pair[1]])
        {
            Some(pair) => Err(Fault::new(
                format!("line {} repeats a point", line(pair[1])),
                "give each point once",
            )),
            None => Self::new(
                knots,
                rows.iter().map(|&row| values[row]).collect(),
                is_smooth,
                place,
            ),
        }
    }

    /// The coordinates, the values and the kind of interpolation, as numbers for a checksum.
    pub(super) fn numbers(&self) -> Vec<Complex<R>> {
        let knots = self.knots.iter().flat_map(|(variable, knots)| {
            knots
                .iter()
                .map(|&knot| Complex::new(knot, R::from_int(*variable as i64)))
        });
        knots
            .chain(self.values.iter().copied())
            .chain([R::from_int(self.is_smooth.into()).into()])
            .collect()
    }

    pub(super) fn is_in_time(&self) -> bool {
        self.knots[0].0 == TIME
    }

    /// Checks that the table reaches both `ends` of its `along`th variable, but for this `gap` at each.
    fn require(&self, along: usize, ends: [R; 2], gap: [R; 2], whole: &str) -> Result<(), Fault> {
        let (variable, knots) = &self.knots[along];
        let (own, slack) = (
            [knots[0], knots[knots.len() - 1]],
            R::from_f64(SLACK) * (ends[1] - ends[0]),
        );
        if own[0] - ends[0] <= gap[0] + slack && ends[1] - own[1] <= gap[1] + slack {
            return Ok(());
        }
        let ([from, to], [start, end]) = (own.map(short), ends.map(short));
        Err(Fault::new(
            format!(
                "it covers {} from {from} to {to}, but {whole} goes from {start} to {end}",
                VARIABLES[*variable]
            ),
            "add rows up to both ends, or check the units",
        ))
    }

    /// The table as a formula in the time since the start of a run over these `times`.
    pub(super) fn signal(&self, times: [R; 2]) -> Result<Expr<R>, Fault> {
        self.require(0, times, [R::zero(); 2], "the run")?;
        Ok(Curve::new(
            &self.knots[0].1,
            &Vec::from_iter(self.values.iter().copied()),
            self.is_smooth,
        )
        .signal(times[0]))
    }

    /// Checks that the table covers a box. As the points of a grid do, it may leave out one end of
    /// a period, or half a cell at a mirror.
    pub(super) fn covering(mut self, axes: &[Axis<R>]) -> Result<Self, Fault> {
        for along in 0..self.knots.len() {
            let (axis, knots) = (axes[self.knots[along].0], &self.knots[along].1);
            let (last, period, margin) = (
                knots.len() - 1,
                axis.end() - axis.start(),
                R::ratio(101, 100),
            );
            let [first_cell, last_cell] =
                [knots[1] - knots[0], knots[last] - knots[last - 1]].map(|cell| cell * margin);
            let open = knots[0] + period - knots[last];
            let gap = match axis.boundary() {
                Boundary::Walls => [R::zero(); 2],
                Boundary::Periodic
                    if open > R::from_f64(SLACK) * period && open <= first_cell.max(last_cell) =>
                {
                    let knots =
                        [&[knots[last] - period], &knots[..], &[knots[0] + period]].concat();
                    self.values = self.values.select(
                        Along(along),
                        &Vec::from_iter([last].into_iter().chain(0..=last).chain([0])),
                    );
                    self.knots[along].1 = knots;
                    [R::zero(); 2]
                }
                Boundary::Periodic => [R::zero(); 2],
                _ => [first_cell, last_cell].map(|cell| cell * R::ratio(1, 2)),
            };
            self.require(along, [axis.start(), axis.end()], gap, "the box")?;
        }
        Ok(self)
    }

    /// The places along an `axis` at which the table jumps, and those at which it has a corner.
    pub(super) fn breaks(&self, axis: usize) -> [Vec<R>; 2] {
        let mut breaks = [Vec::new(), Vec::new()];
        for (along, (_, knots)) in self
            .knots
            .iter()
            .enumerate()
            .filter(|entry| entry.1.0 == axis)
        {
            let size = self
                .values
                .fold(R::zero(), |most, value| most.max(value.l1_norm()));
            for index in 0..knots.len() - 1 {
                let is_bent = |line: ndarray::ArrayView1<'_, Complex<R>>| {
                    let share =
                        (knots[index] - knots[index - 1]) / (knots[index + 1] - knots[index - 1]);
                    (line[index - 1] + (line[index + 1] - line[index - 1]) * share - line[index])
                        .l1_norm()
                        > R::from_int(16) * R::epsilon() * size
                };
                if is_jump(knots, index) {
                    breaks[0].push((knots[index] + knots[index + 1]) * R::ratio(1, 2));
                } else if !self.is_smooth
                    && index > 0
                    && !is_jump(knots, index - 1)
                    && self.values.lanes(Along(along)).into_iter().any(is_bent)
                {
                    breaks[1].push(knots[index]);
                }
            }
        }
        breaks
    }

    /// The table's values at the product of these `positions` along each axis of a `grid`.
    pub(super) fn at(&self, grid: &Grid<R>, positions: &[Vec<R>]) -> Vec<Complex<R>> {
        let mut values = self.values.clone();
        for (axis, positions) in positions.iter().enumerate() {
            let Some((_, knots)) = self.knots.iter().find(|own| own.0 == axis) else {
                values.insert_axis_inplace(Along(axis));
                continue;
            };
            let mut shape = values.shape().to_vec();
            shape[axis] = positions.len();
            let mut result = ArrayD::default(shape);
            for (line, own) in result
                .lanes_mut(Along(axis))
                .into_iter()
                .zip(values.lanes(Along(axis)))
            {
                let curve = Curve::new(knots, &own.to_vec(), self.is_smooth);
                line.into_iter()
                    .zip(positions)
                    .for_each(|(value, &place)| *value = curve.at(place));
            }
            values = result;
        }
        values
            .broadcast(grid.own_shape())
            .expect("each axis is whole or has one point")
            .iter()
            .copied()
            .collect()
    }
}
