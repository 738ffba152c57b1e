//! The eigenvectors of (a·u′)′/ρ along a walled axis, among the polynomials that meet its conditions.
//!
//! A line of n values has n slots. One for each condition holds that condition's data, and the
//! others hold the amplitudes of the eigenvectors. The polynomial that carries a condition's data
//! is orthogonal to the eigenvectors, so the rate of an amplitude needs no derivative of the data.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, ArrayView2, Axis, concatenate};
use pseudosym_num::ComplexFloat;
use pseudosym_num::cache::Cache;

use crate::basis::Nodal;
use crate::{Complex, DoubleDouble, Real};
use pseudosym_linalg::eigenvectors;
use pseudosym_linalg::{Dense, Folds, Matrix, is_real, product, widened};

type Number = Complex<DoubleDouble>;

/// Eigenvectors that amplify round-off by more than this are of no use.
const ILL_CONDITIONED: f64 = 1e6;

/// A Sturm–Liouville problem on the unit interval.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SturmLiouville {
    pub nodes: &'static dyn Nodal,
    /// How many coefficients the polynomials have.
    pub points: usize,
    /// ρ and a, at the points of the quadrature. There may be more of those.
    pub density: Vec<DoubleDouble>,
    pub conductivity: Vec<DoubleDouble>,
    /// At each end, the factors of the value and of the slope in its condition.
    pub ends: [Option<[Number; 2]>; 2],
}

#[derive(Debug)]
pub(crate) struct Eigenbasis<R> {
    pub problem: SturmLiouville,
    /// That of each slot, which is zero for data.
    pub eigenvalues: Vec<Complex<R>>,
    /// The slot for the data of each end.
    pub slots: [Option<usize>; 2],
    /// What a unit of each end's data adds to the operator's result in each slot.
    pub forcing: [Vec<Complex<R>>; 2],
    /// From slots to values and back: at the polynomials' own points, and at the quadrature's.
    pub transforms: [Arc<[Dense<R>; 2]>; 2],
    pub is_real: bool,
}

fn size(z: Number) -> f64 {
    z.l1_norm().hi()
}

impl SturmLiouville {
    /// Whether it is its own mirror image, to within the round-off `epsilon`.
    fn is_symmetric(&self, epsilon: f64) -> bool {
        let is_even = |line: &[DoubleDouble]| {
            line.iter()
                .zip(line.iter().rev())
                .all(|(&a, &b)| size((a - b).into()) <= 16.0 * epsilon * a.hi())
        };
        self.nodes.is_symmetric(self.points)
            && is_even(&self.density)
            && is_even(&self.conductivity)
            && match self.ends {
                [Some([a, b]), Some([c, d])] => size(a * d + b * c) <= epsilon * size(a * d),
                [lower, upper] => lower == upper,
            }
    }
}

/// The matrices of a problem, for polynomials that are given by their values at their own points.
struct Galerkin {
    /// To the points of the quadrature, if those are others.
    interpolation: Option<Matrix>,
    weights: Array1<Number>,
    mass: Matrix,
    stiffness: Matrix,
    /// The left side of each end's condition, as a row.
    conditions: Vec<(usize, Array1<Number>)>,
}

fn condition(derivative: &Matrix, end: usize, [value, slope]: [Number; 2]) -> Array1<Number> {
    let at = end * (derivative.nrows() - 1);
    let mut row = derivative.row(at).mapv(|z| z * slope);
    row[at] += value;
    row
}

fn weighted(weights: &Array1<Number>, matrix: &Matrix) -> Matrix {
    matrix * &weights.view().insert_axis(Axis(1))
}

fn transposed(matrix: &Matrix) -> Matrix {
    matrix.t().to_owned()
}

fn congruent(matrix: &Matrix, basis: &Matrix) -> Matrix {
    product(&transposed(basis), &product(matrix, basis))
}

fn joined(axis: usize, parts: &[ArrayView2<'_, Number>]) -> Matrix {
    concatenate(Axis(axis), parts).expect("the parts are equally long")
}

impl Galerkin {
    fn new(problem: &SturmLiouville, is_symmetric: bool) -> Self {
        let (nodes, count) = (problem.nodes, problem.density.len());
        let last = count - 1;
        let line = |values: &[DoubleDouble]| {
            Array1::from_shape_fn(last + 1, |j| {
                Number::from(values[if is_symmetric { j.min(last - j) } else { j }])
            })
        };
        let (conductivity, quadrature) = (
            line(&problem.conductivity),
            Array1::from_iter(nodes.quadrature(count).iter().map(Number::from)),
        );
        let mut weights = line(&problem.density) * &quadrature;
        // With weights that add up to one, the norm of the amplitudes is a root mean square.
        let total = weights.sum();
        weights.mapv_inplace(|weight| weight / total);
        let derivative = widened(&nodes.derivative(count).to_dense());
        let mut stiffness = -product(
            &transposed(&derivative),
            &weighted(&(&conductivity * &quadrature), &derivative),
        );
        stiffness
            .row_mut(0)
            .scaled_add(-conductivity[0], &derivative.row(0));
        stiffness
            .row_mut(last)
            .scaled_add(conductivity[last], &derivative.row(last));
        if [conductivity[0], conductivity[last]] == [Number::default(); 2] {
            // The slope of the highest polynomial vanishes at every other point, so it would not decay.
            let highest =
                Array1::from_iter(nodes.finest_mode(count).iter().map(Number::from)) * &quadrature;
            let factor = conductivity[last / 2] * DoubleDouble::from_int(-2 * (last as i64).pow(3));
            for (mut row, &entry) in stiffness.outer_iter_mut().zip(&highest) {
                row.scaled_add(entry * factor, &highest);
            }
        }
        stiffness.mapv_inplace(|entry| entry / total);
        let mut mass = Matrix::from_diag(&weights);
        let interpolation = (last + 1 != problem.points)
            .then(|| widened(&nodes.resampling(problem.points, count).to_dense()));
        if let Some(interpolation) = &interpolation {
            [mass, stiffness] = [mass, stiffness].map(|matrix| congruent(&matrix, interpolation));
        }
        let derivative = widened(&nodes.derivative(problem.points).to_dense());
        let row = |end: usize| Some((end, condition(&derivative, end, problem.ends[end]?)));
        Self {
            interpolation,
            weights,
            mass,
            stiffness,
            conditions: (0..2).filter_map(row).collect(),
        }
    }

    /// As columns, polynomials that vanish but at the ends, and meet one condition each with the
    /// datum 1. `None` if the conditions do not fix the values at the ends.
    fn carriers(&self) -> Option<Matrix> {
        let (count, last) = (self.conditions.len(), self.mass.nrows() - 1);
        let entry = |i: usize, j: usize| match (self.conditions.get(i), self.conditions.get(j)) {
            (Some((_, row)), Some((end, _))) => row[end * last],
            _ => DoubleDouble::from_int((i == j).into()).into(),
        };
        let determinant = entry(0, 0) * entry(1, 1) - entry(0, 1) * entry(1, 0);
        let scale: f64 = self
            .conditions
            .iter()
            .map(|(_, row)| row.fold(0.0, |most, &z| size(z).max(most)))
            .product();
        let mut carriers = Matrix::default((last + 1, count));
        for (i, (end, _)) in self.conditions.iter().enumerate() {
            for j in 0..count {
                let cofactor = if i == j {
                    entry(1 - i, 1 - i)
                } else {
                    -entry(i, j)
                };
                carriers[[end * last, j]] = cofactor / determinant;
            }
        }
        (size(determinant) > 1e-12 * scale).then_some(carriers)
    }

    /// The eigenpairs among the polynomials whose values at the points `free` are arbitrary. If
    /// there is a `parity`, that times each value stands at the point's mirror image.
    fn modes(
        &self,
        carriers: &Matrix,
        free: Range<usize>,
        parity: Option<f64>,
        accuracy: f64,
    ) -> Option<(Vec<Number>, Matrix)> {
        let mut trial = Matrix::default((self.mass.nrows(), free.len()));
        for (mut column, point) in trial.columns_mut().into_iter().zip(free) {
            let image = column.len() - 1 - point;
            column[image] = DoubleDouble::from(parity.unwrap_or(0.0)).into();
            column[point] = DoubleDouble::from(1.0).into();
            for ((_, row), carrier) in self.conditions.iter().zip(carriers.columns()) {
                let excess = row.dot(&column);
                column.scaled_add(-excess, &carrier);
            }
            if let Some(parity) = parity {
                column[self.mass.nrows() - 1] = column[0] * DoubleDouble::from(parity);
            }
        }
        if trial.is_empty() {
            return Some((Vec::new(), trial));
        }
        let (values, vectors) = eigenvectors(
            &congruent(&self.stiffness, &trial),
            &congruent(&self.mass, &trial),
            accuracy,
        )?;
        Some((values, product(&trial, &vectors)))
    }
}

impl<R: Real> Eigenbasis<R> {
    /// The basis of a problem. It is shared among runs, since it takes of the order of n³ operations.
    /// `None` if the conditions are singular.
    pub(crate) fn of(problem: SturmLiouville) -> Option<Arc<Self>> {
        static CACHE: Cache = Cache::new();
        CACHE
            .find(|basis: &Self| basis.problem == problem)
            .or_else(|| {
                let bytes = 4 * problem.density.len().pow(2) * size_of::<R>();
                Some(CACHE.insert(Self::new(problem)?, bytes))
            })
    }

    fn new(problem: SturmLiouville) -> Option<Self> {
        let Slots {
            eigenvalues,
            slots,
            forcing,
            matrices,
            is_symmetric,
        } = Slots::new(&problem, R::epsilon().as_f64())?;
        let rounded = |line: Vec<Number>| {
            line.iter()
                .map(|z| Complex::new(R::from_double_double(z.re), R::from_double_double(z.im)))
                .collect()
        };
        let mut transforms = matrices.iter().map(|[synthesis, analysis]| {
            let len = synthesis.nrows();
            Arc::new([
                Dense::new(
                    synthesis,
                    len,
                    Folds {
                        operand: false,
                        result: is_symmetric,
                    },
                ),
                Dense::new(
                    analysis,
                    len,
                    Folds {
                        operand: is_symmetric,
                        result: false,
                    },
                ),
            ])
        });
        let own = transforms.next()?;
        Some(Self {
            transforms: [own.clone(), transforms.next().unwrap_or(own)],
            is_real: is_real(&matrices[0][0]),
            eigenvalues: rounded(eigenvalues),
            forcing: forcing.map(rounded),
            slots,
            problem,
        })
    }

    pub(crate) fn bytes(&self) -> usize {
        let [own, fine] = self
            .transforms
            .each_ref()
            .map(|pair| pair[0].bytes() + pair[1].bytes());
        if own == fine { own } else { own + fine }
    }
}

/// A basis in 32 digits.
struct Slots {
    eigenvalues: Vec<Number>,
    slots: [Option<usize>; 2],
    forcing: [Vec<Number>; 2],
    /// To the values and back, at the polynomials' own points and then at any others.
    matrices: Vec<[Matrix; 2]>,
    is_symmetric: bool,
}

impl Slots {
    /// The even modes come first, then the data, then the odd modes. Each half of a folded line then
    /// needs one run of slots.
    fn new(problem: &SturmLiouville, epsilon: f64) -> Option<Self> {
        let (is_symmetric, points) = (problem.is_symmetric(epsilon), problem.points);
        let galerkin = Galerkin::new(problem, is_symmetric);
        let carriers = galerkin.carriers()?;
        let [lower, upper] = problem.ends.map(|end| usize::from(end.is_some()));
        let modes = |free, parity| galerkin.modes(&carriers, free, parity, epsilon / 100.0);
        let ((mut eigenvalues, even), (odd_values, odd)) = match is_symmetric {
            true => (
                modes(lower..points.div_ceil(2), Some(1.0))?,
                modes(lower..points / 2, Some(-1.0))?,
            ),
            false => (modes(lower..points - upper, None)?, modes(0..0, None)?),
        };
        let data = even.ncols()..even.ncols() + lower + upper;
        eigenvalues.resize(data.end, Number::default());
        eigenvalues.extend(odd_values);

        let mut synthesis = joined(
            1,
            &[
                even.view(),
                Matrix::default(carriers.dim()).view(),
                odd.view(),
            ],
        );
        let modes = transposed(&synthesis);
        let mut analysis = product(&modes, &galerkin.mass);
        let gain = (&modes.mapv(size) * &analysis.mapv(size)).sum_axis(Axis(1));
        let carriers = &carriers - product(&synthesis, &product(&analysis, &carriers));
        let driven = product(&modes, &product(&galerkin.stiffness, &carriers));
        synthesis
            .slice_axis_mut(Axis(1), data.clone().into())
            .assign(&carriers);
        let (mut slots, mut forcing) = ([None; 2], [Vec::new(), Vec::new()]);
        for ((slot, (end, row)), driven) in data.zip(&galerkin.conditions).zip(driven.columns()) {
            analysis.row_mut(slot).assign(row);
            (slots[*end], forcing[*end]) = (Some(slot), driven.to_vec());
        }

        let fine = galerkin.interpolation.as_ref().map(|interpolation| {
            let derivative = widened(&problem.nodes.derivative(interpolation.nrows()).to_dense());
            let synthesis = product(interpolation, &synthesis);
            let mut analysis = transposed(&weighted(&galerkin.weights, &synthesis));
            for (end, (slot, factors)) in
                (0..2).filter_map(|end| Some((end, slots[end].zip(problem.ends[end])?)))
            {
                analysis
                    .row_mut(slot)
                    .assign(&condition(&derivative, end, factors));
            }
            [synthesis, analysis]
        });
        let matrices = [[synthesis, analysis]].into_iter().chain(fine).collect();
        gain.iter()
            .all(|&gain| gain < ILL_CONDITIONED)
            .then_some(Self {
                eigenvalues,
                slots,
                forcing,
                matrices,
                is_symmetric,
            })
    }
}

#[test]
fn the_low_eigenvalues_are_those_of_the_differential_equation() {
    use pseudosym_num::{Float, FloatConst};

    use crate::basis::Lobatto;
    let number = |x: f64| Number::from(DoubleDouble::from(x));
    let (value, slope) = (
        Some([number(1.0), number(0.0)]),
        Some([number(0.0), number(1.0)]),
    );
    // A rod with each pair of ends, and a ball.
    for (ends, power, lowest) in [
        ([value, value], 0, 1.0),
        ([value, slope], 0, 0.5),
        ([slope, slope], 0, 0.0),
        ([slope, value], 2, 1.0),
    ] {
        for (points, fine) in [(40, 40), (41, 64)] {
            let density: Vec<_> = Lobatto
                .points(fine)
                .iter()
                .map(|&x| Float::powi(x, power))
                .collect();
            let basis = Eigenbasis::<DoubleDouble>::of(SturmLiouville {
                nodes: &Lobatto,
                points,
                conductivity: density.clone(),
                density,
                ends,
            })
            .unwrap();
            for mode in [lowest + 1.0, lowest + 2.0] {
                let exact = -Float::powi(DoubleDouble::PI() * DoubleDouble::from(mode), 2);
                let errors = basis.eigenvalues.iter().map(|&found| size(found - exact));
                let error = errors.fold(f64::INFINITY, f64::min);
                assert!(error < 1e-26, "{ends:?}, {points}: {error:e}");
            }
        }
    }
}
