//! Finds the reactions whose flow has a closed form.

use std::collections::BTreeMap;

use pseudosym_num::{Complex, Real};

use super::Values;
use super::graph::{Combination, Graph, Id, ONE, Op, Varies, as_constant, scaled, single, sum};

/// The coefficient of uᵖ·ūᵠ for each (p, q). No coefficient depends on the state.
type Polynomial<R> = BTreeMap<(u8, u8), Combination<R>>;

const MAX_DEGREE: u8 = 3;

/// The shape of a rate that depends on its own field alone.
#[derive(Debug)]
pub(super) enum Shape<R> {
    /// `slope · u` and a source.
    Linear { slope: Combination<R> },
    /// `a·u + b·u²`.
    Logistic { a: Complex<R>, b: Complex<R> },
    /// `b·|u|²·u`.
    Cubic { b: Complex<R> },
}

/// `u` is the node of a field or of its conjugate.
pub(super) fn recognise<R: Real>(
    graph: &mut Graph<R>,
    u: Id,
    values: Values,
    rate: &Combination<R>,
) -> Option<Shape<R>> {
    let mut expansions: Vec<Option<Polynomial<R>>> = Vec::new();
    for (id, needed) in graph.needed(rate.keys().copied()).into_iter().enumerate() {
        let expansion = needed.then(|| expand(graph, u, id, &expansions));
        expansions.push(expansion.flatten());
    }
    let polynomial = combine(rate.clone(), &expansions)?;

    let only = |powers: &[(u8, u8)]| polynomial.keys().all(|power| powers.contains(power));
    let coefficient = |power| polynomial.get(&power).cloned().unwrap_or_default();
    let cube = if values == Values::Real {
        (3, 0)
    } else {
        (2, 1)
    };
    if only(&[(0, 0), (1, 0)]) {
        Some(Shape::Linear {
            slope: coefficient((1, 0)),
        })
    } else if only(&[(1, 0), (2, 0)]) {
        Some(Shape::Logistic {
            a: as_constant(&coefficient((1, 0)))?,
            b: as_constant(&coefficient((2, 0)))?,
        })
    } else if only(&[cube]) {
        Some(Shape::Cubic {
            b: as_constant(&coefficient(cube))?,
        })
    } else {
        None
    }
}

fn expand<R: Real>(
    graph: &mut Graph<R>,
    u: Id,
    id: Id,
    earlier: &[Option<Polynomial<R>>],
) -> Option<Polynomial<R>> {
    let monomial = |power, coefficient| Some([(power, single(coefficient))].into());
    let node = graph.nodes[id].clone();
    match node.op {
        Op::Sum(terms) => combine(terms, earlier),
        _ if node.varies != Varies::WithState => monomial((0, 0), id),
        _ if id == u => monomial((1, 0), ONE),
        op if op == Op::Conj(u) || graph.nodes[u].op == Op::Conj(id) => monomial((0, 1), ONE),
        Op::Product(a, b) => {
            let mut product = Polynomial::new();
            for (left, x) in earlier[a].as_ref()? {
                for (right, y) in earlier[b].as_ref()? {
                    let power = (left.0 + right.0, left.1 + right.1);
                    if power.0 + power.1 > MAX_DEGREE {
                        return None;
                    }
                    add(&mut product, power, graph.product(x, y));
                }
            }
            Some(product)
        }
        _ => None,
    }
}

fn combine<R: Real>(
    terms: impl IntoIterator<Item = (Id, Complex<R>)>,
    expansions: &[Option<Polynomial<R>>],
) -> Option<Polynomial<R>> {
    let mut total = Polynomial::new();
    for (id, factor) in terms {
        for (&power, coefficient) in expansions[id].as_ref()? {
            add(&mut total, power, scaled(coefficient, factor));
        }
    }
    Some(total)
}

fn add<R: Real>(polynomial: &mut Polynomial<R>, power: (u8, u8), coefficient: Combination<R>) {
    let total = sum(polynomial.remove(&power).unwrap_or_default(), coefficient);
    if !total.is_empty() {
        polynomial.insert(power, total);
    }
}
