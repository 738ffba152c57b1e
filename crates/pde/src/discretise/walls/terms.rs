//! The terms of a rate that are linear in a field, with coefficients that vary along one axis alone.

use ndarray::Array1;
use pseudosym_expr::graph::Operation::{self, *};
use pseudosym_expr::graph::{Kind, Node, Reach, expand, fold, print_operand, sum_of};
use pseudosym_num::ComplexFloat;

use crate::basis::{Nodal, Patches};
use crate::{Complex, DoubleDouble, Expr, Grid, Real};

/// An addend with more terms than this stays as written.
const MAX_TERMS: usize = 64;

/// A value at each point of the axis at which products are formed.
pub(super) type Line<R> = Array1<Complex<R>>;

/// One walled axis of the grid of the fields, and of that of the products.
pub(super) struct Along<'a, R> {
    pub axis: usize,
    pub nodes: &'static dyn Nodal,
    pub coarse: &'a Grid<R>,
    pub fine: &'a Grid<R>,
}

#[derive(Clone)]
pub(super) struct Coefficient<R> {
    pub expr: Expr<R>,
    /// They need not be finite at the ends.
    pub values: Line<R>,
}

#[derive(Clone)]
pub(super) enum Form<R> {
    Value,
    Slope,
    /// (a·u′)′, for this a.
    Diffusion(Coefficient<R>),
}

#[derive(Clone)]
pub(super) struct Term<R> {
    pub factor: Coefficient<R>,
    pub form: Form<R>,
    pub field: usize,
}

/// An expression, as some terms and a rest.
#[derive(Clone)]
pub(super) struct Terms<R> {
    pub linear: Vec<Term<R>>,
    pub rest: Option<Expr<R>>,
}

/// The derivatives of one field among the terms of some addends.
pub(super) fn terms_on<R>(addends: &[(Expr<R>, Terms<R>)], field: usize) -> Vec<&Term<R>> {
    let all = addends.iter().flat_map(|addend| &addend.1.linear);
    all.filter(|term| term.field == field && !matches!(term.form, Form::Value))
        .collect()
}

pub(super) fn total<R: Real>(addends: impl IntoIterator<Item = Expr<R>>) -> Expr<R> {
    addends
        .into_iter()
        .reduce(|a, b| a + b)
        .unwrap_or(R::zero().into())
}

fn times<R: Real>(a: &Expr<R>, b: &Expr<R>) -> Expr<R> {
    match [a, b].map(|factor| factor.value() == Some(R::one().into())) {
        [true, _] => b.clone(),
        [_, true] => a.clone(),
        _ => a * b,
    }
}

fn applied<R: Real>(matrix: &Patches, line: &Line<R>) -> Line<R> {
    let mut product = Line::<R>::default(matrix.shape()[0]);
    matrix
        .entries()
        .for_each(|([i, j], entry)| product[i] += line[j] * R::from_double_double(entry));
    product
}

impl<R: Real> Coefficient<R> {
    fn times(&self, other: &Self) -> Self {
        Self {
            expr: times(&self.expr, &other.expr),
            values: &self.values * &other.values,
        }
    }

    pub(super) fn has_pole(&self) -> bool {
        !self.values.iter().all(|z| z.is_finite())
    }
}

impl<'a, R: Real> Along<'a, R> {
    /// Each walled axis of the two grids.
    pub(super) fn all(coarse: &'a Grid<R>, fine: &'a Grid<R>) -> Vec<Self> {
        let along = |(axis, nodes)| Self {
            axis,
            nodes,
            coarse,
            fine,
        };
        coarse.nodal_axes().map(along).collect()
    }

    /// The distance of each point from an end of the unit interval.
    pub(super) fn distances(&self, end: usize) -> Vec<R> {
        let distance = |x| {
            R::from_double_double(if end == 0 {
                x
            } else {
                DoubleDouble::from(1) - x
            })
        };
        self.nodes
            .points(self.points())
            .into_iter()
            .map(distance)
            .collect()
    }

    pub(super) fn points(&self) -> usize {
        self.fine.axes()[self.axis].points()
    }

    pub(super) fn derivative(&self, line: &Line<R>) -> Line<R> {
        let length = self.fine.axes()[self.axis].length();
        applied(&self.nodes.derivative(self.points()), line).mapv(|z| z / length)
    }

    /// Whether a line differs between the two points of some joint.
    fn jumps(&self, line: &Line<R>) -> bool {
        let (points, least) = (
            self.nodes.points(self.points()),
            R::epsilon().sqrt() * line.fold(R::zero(), |most, z| most.max(z.l1_norm())),
        );
        (1..line.len()).any(|above| {
            points[above - 1] == points[above] && (line[above] - line[above - 1]).l1_norm() > least
        })
    }

    fn slope(&self, expr: &Expr<R>) -> Expr<R> {
        Node::apply(Operation::derivative(self.axis), [expr.clone()])
    }

    /// The coefficient that has these values, and is shown by this name.
    pub(super) fn table(&self, values: Line<R>, name: &str) -> Coefficient<R> {
        let inner: usize = self.fine.shape()[self.axis + 1..].iter().product();
        let table = self
            .fine
            .slab()
            .map(|point| values[point / inner % values.len()]);
        let table = Node::leaf(Kind::Table(self.fine.slab_table(Vec::from_iter(table))));
        Coefficient {
            expr: table.edited(|node| node.name = Some(name.into())),
            values,
        }
    }

    fn constant(&self, value: Complex<R>) -> Coefficient<R> {
        Coefficient {
            expr: value.into(),
            values: Line::from_elem(self.points(), value),
        }
    }

    /// A constant, or a table that varies along this axis alone.
    pub(super) fn coefficient(&self, expr: &Expr<R>) -> Option<Coefficient<R>> {
        let Kind::Table(table) = &expr.kind else {
            return expr.value().map(|value| self.constant(value));
        };
        let grid = [self.fine, self.coarse]
            .into_iter()
            .find(|grid| grid.own_points() == table.len())?;
        let (shape, comm) = (grid.shape(), grid.comm());
        let (len, inner) = (shape[self.axis], shape[self.axis + 1..].iter().product());
        let own = Vec::from_iter(table.iter().step_by(inner).take(len).copied());
        let mut values: Line<R> = comm.concatenate(&own).into_iter().take(len).collect();
        let is_same =
            |(a, b): (&Complex<R>, &Complex<R>)| a == b || !(a.is_finite() || b.is_finite());
        let first = grid.slab().start / inner % len;
        let mut lines = table.chunks(inner).zip(values.iter().cycle().skip(first));
        if !comm.all(lines.all(|(line, value)| line.iter().all(|other| is_same((value, other))))) {
            return None;
        } else if len != self.points() {
            values = applied(&self.nodes.resampling(len, self.points()), &values);
        }
        Some(Coefficient {
            expr: expr.clone(),
            values,
        })
    }

    pub(super) fn reciprocal(&self, divisor: &Coefficient<R>) -> Coefficient<R> {
        let inverse = |z: Complex<R>| {
            if z.im.is_zero() {
                z.re.recip().into()
            } else {
                z.recip()
            }
        };
        match divisor.expr.value() {
            Some(value) => self.constant(inverse(value)),
            None => self.table(
                divisor.values.mapv(inverse),
                &format!("(1/{})", print_operand(&divisor.expr)),
            ),
        }
    }

    pub(super) fn written(&self, term: &Term<R>) -> Expr<R> {
        let field = Expr::field(term.field);
        let operand = match &term.form {
            Form::Value => field,
            Form::Slope => self.slope(&field),
            Form::Diffusion(inner) => self.slope(&times(&inner.expr, &self.slope(&field))),
        };
        times(&term.factor.expr, &operand)
    }

    /// Each addend of a rate, as it is written and in terms.
    pub(super) fn addends(&self, rate: &Expr<R>) -> Vec<(Expr<R>, Terms<R>)> {
        let in_terms = |addend| {
            let addend = sum_of(&[addend], 0);
            let terms = fold(&addend, |expr, operands: &[&Terms<R>]| {
                self.open(expr, operands)
                    .filter(|terms| (1..=MAX_TERMS).contains(&terms.linear.len()))
                    .unwrap_or(Terms {
                        linear: Vec::new(),
                        rest: Some(expr.clone()),
                    })
            });
            (addend, terms)
        };
        expand(rate, Reach::Sums)
            .into_iter()
            .map(in_terms)
            .collect()
    }

    fn open(&self, expr: &Expr<R>, operands: &[&Terms<R>]) -> Option<Terms<R>> {
        let one = || self.constant(R::one().into());
        if let Kind::Field(field) = expr.kind {
            return Some(Terms {
                linear: vec![Term {
                    factor: one(),
                    form: Form::Value,
                    field,
                }],
                rest: None,
            });
        }
        let (operation, written) = expr
            .parts()
            .filter(|_| operands.iter().any(|terms| !terms.linear.is_empty()))?;
        let scaled = |terms: &Terms<R>, by: Coefficient<R>| Terms {
            linear: terms
                .linear
                .iter()
                .map(|term| Term {
                    factor: by.times(&term.factor),
                    ..term.clone()
                })
                .collect(),
            rest: terms.rest.as_ref().map(|rest| times(&by.expr, rest)),
        };
        let negated = |terms| scaled(terms, self.constant((-R::one()).into()));
        let sum = |a: &Terms<R>, b: &Terms<R>| Terms {
            linear: [&a.linear[..], &b.linear].concat(),
            rest: a.rest.iter().chain(&b.rest).cloned().reduce(|a, b| a + b),
        };
        Some(match (operation, operands) {
            (Add, [a, b]) => sum(a, b),
            (Sub, [a, b]) => sum(a, &negated(b)),
            (Neg, [a]) => negated(a),
            (Mul, [a, b]) if a.linear.is_empty() => scaled(b, self.coefficient(&written[0])?),
            (Mul, [a, _]) => scaled(a, self.coefficient(&written[1])?),
            (Div, [a, _]) => scaled(a, self.reciprocal(&self.coefficient(&written[1])?)),
            (_, [a]) if operation.axis() == Some(self.axis) => {
                let mut linear = Vec::new();
                for Term {
                    factor,
                    form,
                    field,
                } in a.linear.iter().cloned()
                {
                    let mut add = |factor, form| {
                        linear.push(Term {
                            factor,
                            form,
                            field,
                        })
                    };
                    match (form, factor.expr.value()) {
                        _ if factor.has_pole() => return None,
                        (Form::Diffusion(_), _) => return None,
                        // The field may jump there too, and the product rule then fails.
                        (Form::Value, None) if self.jumps(&factor.values) => return None,
                        (Form::Slope, Some(_)) => add(factor, Form::Diffusion(one())),
                        (Form::Slope, None) => add(one(), Form::Diffusion(factor)),
                        (Form::Value, Some(_)) => add(factor, Form::Slope),
                        (Form::Value, None) => {
                            add(
                                Coefficient {
                                    expr: self.slope(&factor.expr),
                                    values: self.derivative(&factor.values),
                                },
                                Form::Value,
                            );
                            add(factor, Form::Slope);
                        }
                    }
                }
                Terms {
                    linear,
                    rest: a.rest.as_ref().map(|rest| self.slope(rest)),
                }
            }
            _ => return None,
        })
    }
}
