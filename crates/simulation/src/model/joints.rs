//! The grid of a problem, whose axes between walls are cut into pieces wherever its formulas and its tables break.
//!
//! 1. Bind the equations on the grid that the keys give.
//! 2. Find the breaks in them, in the initial data and in the tables.
//! 3. If those add joints, bind the equations again.

use std::collections::BTreeMap;

use pseudosym_equation::Equations;
use pseudosym_language::Formula;
use pseudosym_num::Real;
use pseudosym_pde::sampling::breaks;
use pseudosym_problem::{Content, Datum, Error, Given, Placement, Settings};
use pseudosym_store::{AXES, short};

use super::breaks::given_parts;
use super::data;
use super::norms::Norms;

/// An axis is cut only if that leaves this many points for each piece, and at the corners of a table only if this many.
const POINTS: [usize; 2] = [5, 8];

/// What the data that are no formulas say of the grid.
#[derive(Default)]
struct Demands<R> {
    /// For each axis, their jumps and their corners.
    breaks: [[Vec<R>; 2]; 3],
    /// Whether one has values at the present points alone, and says so.
    keeps_points: bool,
    /// An array that does not say at which points it has its values.
    bare: Option<Given<()>>,
    /// Formulas that arrays have replaced. Such an array may have been made for the points that those would give.
    replaced: Vec<Formula>,
}

impl<R: Real> Demands<R> {
    fn add(&mut self, datum: &Given<Datum>, content: &Content<R>, axes: usize) {
        match content {
            Content::Array(_, Placement::ByOrder) => {
                self.bare = Some(Given {
                    value: (),
                    origin: datum.origin.clone(),
                })
            }
            Content::Array(_, placement) => {
                self.keeps_points |= *placement == Placement::ByCoordinates
            }
            Content::Profile(profile) => (0..axes).for_each(|axis| {
                self.breaks[axis]
                    .iter_mut()
                    .zip(profile.breaks(axis))
                    .for_each(|(all, own)| all.extend(own))
            }),
            Content::Signal(_) => {}
        }
        if let Datum::Samples(_, formula) = &datum.value {
            self.replaced.extend(formula.clone());
        }
    }

    /// Step 2. Returns whether it has added a joint.
    fn cut(mut self, settings: &mut Settings<R>, equations: &Equations<R>) -> Result<bool, Error> {
        let (grid, mut is_cut) = (equations.grid(), false);
        for field in &settings.fields {
            settings
                .read(&field.name, &field.initial, grid)?
                .inspect(|(content, _)| self.add(&field.initial, content, grid.dimensions()));
        }
        let mut formulas =
            data::at_start(&data::initial_formulas(settings, grid).unwrap_or_default());
        formulas.extend(
            self.replaced
                .iter()
                .filter_map(|formula| settings.scope.expression(formula, Some(grid)).ok()),
        );
        let parts = given_parts(formulas.iter().chain(equations.formulas()));
        for (index, (axis, [jumps, corners])) in settings
            .axes
            .iter_mut()
            .map(|axis| &mut axis.value)
            .zip(self.breaks)
            .enumerate()
        {
            let known = axis.joints.len();
            if !axis.follows_formulas || self.keeps_points {
                continue;
            }
            for (places, least) in [[breaks(&parts, grid, index), jumps].concat(), corners]
                .iter()
                .zip(POINTS)
            {
                let joints = axis.joined(places);
                if least * (joints.len() + 1) <= axis.points {
                    axis.joints = joints;
                }
            }
            is_cut |= axis.joints.len() > known;
            if let Some(array) = self.bare.as_ref().filter(|_| is_cut) {
                let (name, places) = (
                    AXES[index],
                    Vec::from_iter(axis.joints.iter().map(|&joint| short(joint))).join(", "),
                );
                return Err(array.error(
                    format!("this array does not say whether it is for the whole of {name}, or for its pieces, since the formulas break at {name} = {places}"),
                    format!("add `breaks = [{places}]` to `domain.{name}`, in every digit, and give it at those points; or add `breaks = false` to keep the axis whole"),
                ));
            }
        }
        Ok(is_cut)
    }
}

/// The equations and the norms of a problem on its grid. It enters the definitions in the scope and the joints in the axes.
pub(crate) fn bind<R: Real>(
    settings: &mut Settings<R>,
    checksums: &mut BTreeMap<String, u32>,
) -> Result<(Equations<R>, Norms<R>), Error> {
    let mut on_its_grid = |settings: &mut Settings<R>| {
        let (grid, mut demands) = (settings.grid()?, Demands::default());
        data::define(settings, &grid, checksums, |datum, content| {
            demands.add(datum, content, grid.dimensions())
        })?;
        let norms = Norms::new(settings, &grid)?;
        let laws = settings
            .fields
            .iter()
            .map(|field| (&*field.name, &field.equation.value));
        let equations = Equations::of_laws(&settings.scope, grid, laws)
            .map_err(|error| settings.locate_in_equation(&error))?;
        Ok::<_, Error>(((equations, norms), demands))
    };
    let scope = settings.may_be_cut().then(|| settings.scope.clone());
    // Step 1.
    let (bound, demands) = on_its_grid(settings)?;
    match scope {
        // Step 3.
        Some(scope) if demands.cut(settings, &bound.0)? => {
            settings.scope = scope;
            Ok(on_its_grid(settings)?.0)
        }
        _ => Ok(bound),
    }
}
