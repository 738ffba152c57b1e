//! Mirrors whose symmetry an equation lacks. Their conditions are then imposed as at walls.
//!
//! A mirror continues a field as its image, which solves the problem with zero slope or zero value only
//! if the equation is symmetric too. So such an axis is solved on Lobatto's points, and the results are
//! interpolated to the points that the problem has asked for.

use std::sync::Arc;

use pseudosym_expr::graph::{Kind, Tape};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Boundary;
use pseudosym_pde::basis::Basis;
use pseudosym_pde::discretise::highest_derivatives;
use pseudosym_problem::{Datum, Document, Settings};
use pseudosym_store::AXES;

use super::{Model, State};

/// A transform between walls is a dense product, which costs too much on a longer axis.
const MOST_POINTS: usize = 256;
/// Lobatto's points lie π/2 times as far apart in the middle.
const MORE: f64 = 1.6;

impl<R: Real> Model<R> {
    /// The axes along which some equation lacks the symmetry of the mirrors.
    pub(crate) fn broken_mirrors(&self) -> Vec<usize> {
        (0..self.grid().dimensions())
            .filter(|&axis| self.equations().breaks_mirror(axis))
            .collect()
    }

    /// The same `problem` with walls for those mirrors, and its initial state, if there are any and it
    /// can be solved so. Arrays and noise are known at the problem's own points alone.
    pub(crate) fn walled(
        &self,
        problem: &Document,
        bases: &[&'static dyn Basis],
    ) -> Option<(Arc<Self>, State<R>)> {
        let (axes, settings) = (
            Some(self.broken_mirrors()).filter(|axes| !axes.is_empty())?,
            &self.settings,
        );
        let is_sampled = |expr| {
            Tape::new(expr)
                .find(|expr| matches!(expr.kind, Kind::Table(_) | Kind::Noise(_)))
                .is_some()
        };
        let initial = self.initial_formulas();
        let has_files = settings
            .fields
            .iter()
            .any(|field| !matches!(field.initial.value, Datum::Formula(_)));
        if has_files || self.equations().rates().chain(&initial).any(is_sampled) {
            return None;
        }
        let mut problem = problem.clone();
        for &axis in &axes {
            let (along, name) = (self.grid().axes()[axis], AXES[axis]);
            let points =
                Some(along.points()).filter(|points| (2..=MOST_POINTS).contains(points))?;
            problem = problem.set(&format!("domain.{name}.boundary=walls")).ok()?;
            problem = problem
                .set(&format!(
                    "domain.{name}.points={}",
                    (MORE * points as f64).ceil()
                ))
                .ok()?;
            let orders = highest_derivatives(self.equations().rates(), axis)?;
            for field in orders
                .iter()
                .filter(|entry| *entry.1 == 2)
                .map(|entry| &settings.fields[*entry.0].name)
            {
                let condition = match along.boundary() {
                    Boundary::Dirichlet => format!("{field} = 0"),
                    _ => format!("d{name}({field}) = 0"),
                };
                problem = problem
                    .set(&format!(
                        "fields.{field}.walls.{name}=[\"{condition}\", \"{condition}\"]"
                    ))
                    .ok()?;
            }
        }
        let (model, state) = Self::new(Settings {
            is_uncut: settings.is_uncut,
            ..problem.settings(bases, &settings.comm).ok()?
        })
        .ok()?;
        // A second derivative that stayed in N would hold the steps to the fourth power of the spacing.
        axes.iter()
            .all(|&axis| {
                model
                    .whole
                    .split
                    .as_ref()
                    .is_some_and(|split| split.has_diffusion_in_linear_part(axis))
            })
            .then_some((model, state))
    }

    /// A state on this model's grid at the points of `other`'s.
    pub(crate) fn carried(&self, state: &[Complex<R>], other: &Self) -> State<R> {
        let fields = self.fields(state);
        fields
            .flat_map(|field| {
                self.grid()
                    .resample(field, other.grid())
                    .expect("a field fills the grid")
            })
            .collect()
    }
}
