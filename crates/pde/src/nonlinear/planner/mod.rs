//! From the rates as expressions to the tasks that evaluate them.

mod probe;
mod spectral;

use std::collections::HashMap;

use pseudosym_expr::graph::{
    Combination, Kind, Linearity, ONE, Op, Operation, Parts, Program, Roots, Routine, Table,
    Values, as_integer, is_real, scaled_parts, single, sum_of_parts, terms,
};

pub(crate) use probe::{Outcome, Reading, Root};

use super::mirror::{self, EVEN, Mirrors};
use super::pointwise::sine_weights;
use super::tasks::{Nonlinearity, Row, Space, Sum, TIME_SCALARS, Task};
use crate::boundary::Unknown;
use crate::spectral::padding::interpolate;
use crate::spectral::places::Places;
use crate::{Complex, Expr, Grid, Operator, ProblemError, ReactionError, Real};
use pseudosym_linalg::{Dense, Folds};

/// Something on the grid.
#[derive(Clone, Debug)]
struct Value<R> {
    parts: Parts<R>,
    mirrors: Mirrors,
}

type Known<R> = (Expr<R>, Value<R>);

struct Planner<R> {
    plan: Nonlinearity<R>,
    program: Program<R>,
    linearity: Linearity<R>,
    /// Whether the time is complex.
    is_continued: bool,
    /// Whether the symmetry of tables can matter.
    needs_mirrors: bool,
    /// The field whose rate is being planned.
    field: usize,
    /// By address, with the node kept alive.
    values: HashMap<(usize, Roots), Known<R>>,
    /// What each spectrum, each row of a sum, each table and each mean is made of.
    analysed: Vec<((Parts<R>, Space), usize)>,
    synthesised: Vec<(Sum<R>, usize)>,
    tables: Vec<(Table<R>, Value<R>)>,
    means: Vec<((Parts<R>, u8), usize)>,
    /// The same for each inverse Laplacian between walls, and each derivative along a walled axis.
    solved: Vec<((Parts<R>, Space), usize)>,
    differentiated: Vec<((Parts<R>, usize), usize)>,
}

impl<R: Real> Nonlinearity<R> {
    /// The plan for these rates, with products formed on the `fine` grid. If `is_continued`, the
    /// time is complex.
    pub(crate) fn new(
        coarse: &Grid<R>,
        fine: Grid<R>,
        places: Places,
        unknowns: Vec<Unknown<R>>,
        rates: &[Expr<R>],
        is_continued: bool,
    ) -> Result<Self, ProblemError> {
        let mut planner = Planner::new(coarse, fine, places, unknowns, is_continued);
        planner.needs_mirrors |= rates.iter().any(|rate| rate.uses.nonlocal);
        for (field, rate) in rates.iter().enumerate() {
            planner.field = field;
            let rate = planner.rate(rate)?;
            planner.plan.rates.push(rate);
        }
        Ok(planner.plan)
    }
}

fn constant<R: Real>(value: Complex<R>) -> Parts<R> {
    scaled_parts(&[single(ONE), Combination::new()], value)
}

impl<R: Real> Planner<R> {
    fn new(
        coarse: &Grid<R>,
        fine: Grid<R>,
        places: Places,
        unknowns: Vec<Unknown<R>>,
        is_continued: bool,
    ) -> Self {
        Self {
            program: Program::new(Vec::new(), 0),
            linearity: coarse.linearity(),
            is_continued,
            needs_mirrors: coarse.is_dealiased(),
            field: 0,
            values: HashMap::new(),
            analysed: Vec::new(),
            synthesised: Vec::new(),
            tables: Vec::new(),
            means: Vec::new(),
            solved: Vec::new(),
            differentiated: Vec::new(),
            plan: Nonlinearity {
                coarse: coarse.clone(),
                fine,
                places,
                unknowns,
                derivatives: Default::default(),
                tasks: Vec::new(),
                rates: Vec::new(),
                rows: Vec::new(),
                spectra: Vec::new(),
                operators: Vec::new(),
                scalars: TIME_SCALARS,
                transform: Default::default(),
                symbols: Default::default(),
            },
        }
    }

    fn is_real(&self, field: usize) -> Result<bool, ProblemError> {
        let (index, fields) = (field, self.plan.places.len());
        let place = self
            .plan
            .places
            .get(field)
            .ok_or(ProblemError::UnknownField { index, fields })?;
        Ok(place.0 == Values::Real)
    }

    /// The two instructions that read input `index`, of which a real input has the first alone.
    fn read(&mut self, op: fn(usize) -> Op<R>, index: usize, is_real: bool) -> Parts<R> {
        let mut part = |part| single(self.program.push(op(2 * index + part)));
        [part(0), if is_real { Combination::new() } else { part(1) }]
    }

    fn value(&mut self, expr: &Expr<R>, roots: Roots) -> Result<Value<R>, ProblemError> {
        if let Some((_, known)) = self.values.get(&(expr.address(), roots)) {
            return Ok(known.clone());
        }
        let even = |parts| Value {
            parts,
            mirrors: EVEN,
        };
        let value = match &expr.kind {
            Kind::Constant(value) if value.re.is_finite() && value.im.is_finite() => {
                even(constant(*value))
            }
            Kind::Constant(_) => return Err(ReactionError::NotFinite.into()),
            Kind::Time => even(self.read(Op::Scalar, 0, !self.is_continued)),
            Kind::Table(table) => self.table(expr, table)?,
            Kind::Field(_) | Kind::Poisson(_) => {
                self.synthesise(vec![(Operator::identity(), expr.clone())], roots)?
            }
            Kind::At(position) => {
                let value = self.value(&expr.operands[0], roots)?;
                even(self.at(expr, value, position)?)
            }
            &Kind::Along(axis, place) => {
                let value = self.value(&expr.operands[0], roots)?;
                self.along(value, axis, place)
            }
            Kind::TooDeep => {
                return Err(ProblemError::term(
                    self.field,
                    expr,
                    "this is nested too deeply",
                    "nest fewer operations",
                ));
            }
            _ => match self.linear(expr, roots)? {
                Some(value) => value,
                None => self.operation(expr, roots)?,
            },
        };
        self.values
            .insert((expr.address(), roots), (expr.clone(), value.clone()));
        Ok(value)
    }

    /// A sum with derivatives, which share one transform. `None` for anything else.
    fn linear(&mut self, expr: &Expr<R>, roots: Roots) -> Result<Option<Value<R>>, ProblemError> {
        if !expr.uses.nonlocal {
            return Ok(None);
        }
        let all = self
            .linearity
            .terms(expr)
            .map_err(|expr| ProblemError::order(self.field, &expr))?;
        if matches!(&all[..], [(_, operand)] if operand.address() == expr.address()) {
            return Ok(None);
        }
        let (local, spectral): (Vec<_>, Vec<_>) = all
            .into_iter()
            .partition(|term| terms(&term.0).keys().all(|orders| orders.is_empty()));
        let mut total = (!spectral.is_empty())
            .then(|| self.synthesise(spectral, roots))
            .transpose()?;
        for (operator, operand) in local {
            let mut value = self.value(&operand, roots)?;
            value.parts = scaled_parts(&value.parts, terms(&operator).values().sum());
            total = Some(plus(total, value));
        }
        Ok(Some(total.unwrap_or(Value {
            parts: Default::default(),
            mirrors: EVEN,
        })))
    }

    fn operation(&mut self, expr: &Expr<R>, roots: Roots) -> Result<Value<R>, ProblemError> {
        let (operation, operands) = expr
            .parts()
            .expect("what varies in space is tabulated first");
        let (mut parts, mut mirrors) = (Vec::new(), Vec::new());
        for (index, operand) in operands.iter().enumerate() {
            let may_be_idle =
                operation == Operation::Where && index > 0 && operands[0].uses.evolves();
            let value = self.value(operand, if may_be_idle { Roots::Unwatched } else { roots })?;
            parts.push(value.parts);
            mirrors.push(value.mirrors);
        }
        if matches!(operation, Operation::Mean | Operation::Integral) {
            let lengths = self.plan.fine.axes().iter().map(|axis| axis.length());
            let volume = lengths
                .filter(|_| operation == Operation::Integral)
                .fold(R::one(), |a, b| a * b);
            let mean = self.mean(parts.swap_remove(0), mirrors[0]);
            return Ok(Value {
                parts: scaled_parts(&mean, volume.into()),
                mirrors: EVEN,
            });
        }
        if let Some(axis) = operation.axis() {
            return Ok(Value {
                parts: self.derivative(parts.swap_remove(0), axis),
                mirrors: mirrors[0],
            });
        }
        let parts = self
            .program
            .apply(operation, &parts, roots)
            .ok_or_else(|| {
                ProblemError::term(
                    self.field,
                    expr,
                    "this needs real numbers, but gets complex ones",
                    "take `re(…)` or `abs(…)` first",
                )
            })?;
        let power = operands[operands.len() - 1].value().and_then(as_integer);
        Ok(Value {
            parts,
            mirrors: mirror::of_operation(operation, &mirrors, power),
        })
    }

    /// Along an axis with walls.
    fn derivative(&mut self, parts: Parts<R>, axis: usize) -> Parts<R> {
        let ((lead, parts), along) = (spectral::factor_parts(parts), self.plan.fine.axes()[axis]);
        let (is_real, key) = (parts[1].is_empty(), (parts, axis));
        let known = self.differentiated.iter().find(|known| known.0 == key);
        let row = known.map(|known| known.1).unwrap_or_else(|| {
            let (routine, row) = (
                Routine::new(&mut self.program, &key.0, is_real),
                self.plan.rows.len(),
            );
            self.plan.derivatives[axis].get_or_insert_with(|| {
                let nodes = along.nodes().expect("other derivatives are diagonal");
                let is_symmetric = nodes.is_symmetric(along.points());
                let folds = Folds {
                    operand: is_symmetric,
                    result: is_symmetric,
                };
                Dense::of_patches(&nodes.derivative(along.points()), along.points(), folds)
            });
            self.plan.rows.push(Row::Synthesised { is_real });
            self.plan
                .tasks
                .push(Task::Derivative { routine, axis, row });
            self.differentiated.push((key, row));
            row
        });
        scaled_parts(&self.read(Op::Row, row, is_real), lead / along.length())
    }

    fn mean(&mut self, parts: Parts<R>, mirrors: Mirrors) -> Parts<R> {
        let (is_real, sines) = (parts[1].is_empty(), odd_axes(mirrors));
        let key = (parts, sines);
        let known = self.means.iter().find(|known| known.0 == key);
        let scalar = known.map(|known| known.1).unwrap_or_else(|| {
            let (routine, scalar) = self.reduction(&key.0);
            self.plan.tasks.push(Task::Mean {
                routine,
                sines,
                scalar,
            });
            self.means.push((key, scalar));
            scalar
        });
        self.read(Op::Scalar, scalar / 2, is_real)
    }

    fn at(
        &mut self,
        expr: &Expr<R>,
        Value { parts, mirrors }: Value<R>,
        position: &[R],
    ) -> Result<Parts<R>, ProblemError> {
        let axes = self.plan.fine.axes();
        if position.len() != axes.len()
            || axes
                .iter()
                .zip(position)
                .any(|(axis, x)| !(axis.start()..=axis.end()).contains(x))
        {
            return Err(ProblemError::term(
                self.field,
                expr,
                "this is no point of the box",
                "give a coordinate within each axis",
            ));
        }
        let along = axes.iter().zip(position).zip(mirrors);
        let weights = along
            .map(|((axis, &x), mirror)| axis.interpolation(x, mirror.is_odd))
            .collect();
        let (routine, scalar) = self.reduction(&parts);
        self.plan.tasks.push(Task::At {
            routine,
            weights,
            scalar,
        });
        Ok(self.read(Op::Scalar, scalar / 2, parts[1].is_empty()))
    }

    /// The value at a `place` along one axis, or else the mean along it.
    fn along(
        &mut self,
        Value { parts, mut mirrors }: Value<R>,
        axis: usize,
        place: Option<R>,
    ) -> Value<R> {
        let (along, is_odd, is_real) = (
            self.plan.fine.axes()[axis],
            mirrors[axis].is_odd,
            parts[1].is_empty(),
        );
        let weights = match place {
            Some(place) => along.interpolation(place, is_odd),
            None if is_odd => sine_weights::<R>(along.points())
                .into_iter()
                .map(|weight| weight / R::from_int(along.points() as i64))
                .collect(),
            None => along
                .weights()
                .into_iter()
                .map(|weight| weight / along.length())
                .collect(),
        };
        let (routine, row) = (
            Routine::new(&mut self.program, &parts, is_real),
            self.plan.rows.len(),
        );
        self.plan.rows.push(Row::Synthesised { is_real });
        self.plan.tasks.push(Task::Along {
            routine,
            axis,
            weights,
            row,
        });
        mirrors[axis] = EVEN[axis];
        Value {
            parts: self.read(Op::Row, row, is_real),
            mirrors,
        }
    }

    /// The routine of a value of which one number is made, and the first of two new scalars for that.
    fn reduction(&mut self, parts: &Parts<R>) -> (Routine<R>, usize) {
        self.plan.scalars += 2;
        (
            Routine::new(&mut self.program, parts, parts[1].is_empty()),
            self.plan.scalars - 2,
        )
    }

    fn table(&mut self, expr: &Expr<R>, table: &Table<R>) -> Result<Value<R>, ProblemError> {
        if let Some((_, known)) = self.tables.iter().find(|known| known.0 == *table) {
            return Ok(known.clone());
        }
        let Nonlinearity { coarse, fine, .. } = &self.plan;
        let grid = if table.len() == fine.own_points() {
            fine
        } else {
            coarse
        };
        // This refuses a table of the wrong length, or one that is not finite. A pole at a wall is left for a limit.
        if table.len() != fine.own_points() || fine.is_diagonal() {
            Program::new(Vec::new(), grid.own_points()).compile(expr)?;
        }
        let mirrors = if self.needs_mirrors {
            mirror::of_table(grid, table)
        } else {
            EVEN
        };
        let values = match table.len() == fine.own_points() {
            true => table.clone(),
            false => interpolate(
                table,
                coarse,
                fine,
                odd_axes(mirrors) ^ odd_axes(mirror::of_fields(coarse)),
            ),
        };
        self.plan.rows.push(Row::Table(values));
        let value = Value {
            parts: self.read(Op::Row, self.plan.rows.len() - 1, is_real(expr, &[])),
            mirrors,
        };
        self.tables.push((table.clone(), value.clone()));
        Ok(value)
    }
}

fn odd_axes(mirrors: Mirrors) -> u8 {
    (0..3)
        .map(|axis| u8::from(mirrors[axis].is_odd) << axis)
        .sum()
}

fn plus<R: Real>(total: Option<Value<R>>, value: Value<R>) -> Value<R> {
    match total {
        Some(total) => Value {
            parts: sum_of_parts(total.parts, value.parts),
            mirrors: mirror::sum(total.mirrors, value.mirrors),
        },
        None => value,
    }
}
