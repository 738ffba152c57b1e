//! Conditions at walls, as factors and data where they are linear, and otherwise as residuals.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{
    AXES, Constraint, Factor, Kind, Linearity, Node, Operation, Reach, Wall, expand, fields_in,
    fold, terms,
};
use pseudosym_num::Complex;
use pseudosym_num::Real;

use super::Binder;
use crate::error::{Error, ErrorKind, require_finite_constants, require_no_wavenumber};
use crate::text::condition::Condition;

/// The left side and the data of each condition.
pub type Walls<R> = Vec<(Wall<R>, Expr<R>)>;

/// The conditions of one field.
#[derive(Clone, Debug, Default)]
pub struct Conditions<R> {
    /// The conditions that are alone at their end, and linear in the field and its slope, with
    /// constant factors.
    pub linear: Walls<R>,
    /// The conditions that are not among the `linear` ones.
    pub general: Vec<Constraint<R>>,
}

/// A constraint on a `field`, on this many `axes`, as factors and data. Otherwise its first term that is not of that form.
fn linear<R: Real>(
    &Constraint {
        axis,
        end,
        ref residual,
    }: &Constraint<R>,
    field: usize,
    axes: usize,
) -> Result<(Wall<R>, Expr<R>), Expr<R>> {
    let (mut wall, mut data) = (
        Wall {
            axis,
            end,
            value: Complex::default(),
            slope: Complex::default(),
        },
        Expr::from(R::zero()),
    );
    for addend in expand(residual, Reach::Sums) {
        let factor = addend.factors.first().cloned().unwrap_or(R::one().into());
        if !(factor.uses.field || factor.uses.nonlocal) {
            data = data - factor * addend.coefficient;
            continue;
        }
        for (operator, operand) in Linearity::new(vec![false; axes]).terms(&factor)? {
            for (orders, coefficient) in terms(&operator) {
                *match Vec::from_iter(orders)[..] {
                    _ if operand.kind != Kind::Field(field) => return Err(factor),
                    [] => &mut wall.value,
                    [(&Factor::Derivative(along), 1)] if along == axis => &mut wall.slope,
                    _ => return Err(factor),
                } += coefficient * addend.coefficient;
            }
        }
    }
    Ok((wall, data))
}

impl<R: Real> Binder<'_, R> {
    /// The conditions of `owner`, which stands for this `field` in them.
    ///
    /// # Errors
    /// A condition on an axis that takes none, or one that says nothing about the field.
    pub fn conditions(&mut self, owner: &str, field: usize) -> Result<Conditions<R>, Error> {
        let mut all = Conditions {
            linear: Vec::new(),
            general: Vec::new(),
        };
        for (&(_, axis), ends) in self
            .names
            .conditions
            .iter()
            .filter(|entry| entry.0.0 == owner)
        {
            if !self.domain().takes_conditions(axis) {
                let name = AXES.get(axis).unwrap_or(&"?");
                let remedy = format!(
                    "write, say, `{name} = {{ range = [0, 1], points = 32, boundary = \"walls\" }}`, or remove them"
                );
                return Err(Condition::fault(
                    owner,
                    axis,
                    None,
                    format!("there are conditions, but no axis {name} with walls"),
                    remedy,
                ));
            }
            for (end, count) in ends.iter().map(Vec::len).enumerate() {
                for key in Condition::keys(owner, axis, end, count) {
                    let added =
                        self.add_condition(&key, (owner, field), [axis, end], count == 1, &mut all);
                    added.map_err(|error| error.in_definition(Some(&key)))?;
                }
            }
        }
        Ok(all)
    }

    /// Adds the condition of this `key` to `all`.
    fn add_condition(
        &mut self,
        key: &str,
        (owner, field): (&str, usize),
        [axis, end]: [usize; 2],
        is_alone: bool,
        all: &mut Conditions<R>,
    ) -> Result<(), Error> {
        let [left, right] = &self.symbols.conditions[key];
        let difference = self.graph(left)? - self.graph(right)?;
        require_no_wavenumber(&difference)?;
        let position = self.ranges[axis][end];
        let residual = fold(&difference, |expr, operands: &[&Expr<R>]| match expr.kind {
            Kind::Coordinate(own) if own == axis => {
                expr.edited(|node| node.kind = Kind::Constant(position.into()))
            }
            Kind::Apply(operation) if !operation.is_nonlocal() => {
                expr.with_operands(operands.iter().copied().cloned().collect())
            }
            _ => expr.clone(),
        });
        require_finite_constants(&residual)?;

        let (constraint, along) = (
            Constraint {
                axis,
                end,
                residual,
            },
            AXES[axis],
        );
        let remedy = format!("write, say, `d{along}({owner}) + 2*{owner} = cos(t)`");
        let (form, fields) = (
            linear(&constraint, field, self.ranges.len()),
            fields_in(&constraint.residual),
        );
        // The displacement of a wave may be held by its velocity.
        let is_in_rate = |other: &usize| {
            self.rates
                .get(field)
                .is_some_and(|rate| rate.kind == Kind::Field(*other))
        };
        let is_void = form.as_ref().map_or(
            !fields.contains(&field) && !fields.iter().any(is_in_rate),
            |(wall, _)| [wall.value, wall.slope] == [Complex::default(); 2],
        );
        match form {
            _ if is_void => {
                let message =
                    format!("this condition is singular: it says nothing about `{owner}`");
                return Err(Error::new(ErrorKind::Walls, &(0..0), message, remedy));
            }
            Ok(both) if is_alone => all.linear.push(both),
            _ if field < self.symbols.fields.len() => all.general.push(constraint),
            _ => {
                let message = format!(
                    "a condition of an inverse Laplacian must be alone at its end, and linear in `{owner}` and `d{along}({owner})` with constant coefficients, and hold no field"
                );
                return Err(Error::at(
                    ErrorKind::Walls,
                    &form.err().unwrap_or(constraint.residual),
                    message,
                    remedy,
                ));
            }
        }
        Ok(())
    }

    /// The inverse Laplacian that a definition holds, under that definition's conditions if it has any.
    pub(super) fn with_walls(&mut self, name: &str, expr: Expr<R>) -> Result<Expr<R>, Error> {
        let Some((_, first)) = self.names.conditions.keys().find(|key| key.0 == name) else {
            return Ok(expr);
        };
        let source = match &expand(&expr, Reach::Sums)[..] {
            [only]
                if let [inverse] = &only.factors[..]
                    && let Some((Operation::InvLap, [source])) = inverse.parts() =>
            {
                if only.coefficient == R::one().into() {
                    source.clone()
                } else {
                    source * only.coefficient
                }
            }
            _ => {
                let message = format!("`{name}` has conditions, but is not an inverse Laplacian");
                return Err(Condition::fault(name, *first, None, message, "write, say, `formula = \"inv_lap(u)\"`, and put other terms in another definition".into()));
            }
        };
        // Within its own conditions, a field beyond the real ones stands for the definition.
        let (known, stand_in) = (self.bound.clone(), self.symbols.fields.len());
        self.bound.insert(name.into(), Some(Expr::field(stand_in)));
        let walls = self.conditions(name, stand_in);
        self.bound = known;
        let (walls, data): (Vec<_>, Vec<_>) = walls?.linear.into_iter().unzip();
        let mut walled =
            (0..self.ranges.len()).filter(|&axis| self.domain().takes_conditions(axis));
        if let Some(axis) =
            walled.find(|&axis| walls.iter().filter(|wall| wall.axis == axis).count() < 2)
        {
            let message = format!("`{name}` needs a condition at each end of {}", AXES[axis]);
            return Err(Condition::fault(
                name,
                *first,
                None,
                message,
                format!("write, say, {}", Condition::example(name, axis)),
            ));
        }
        let operands = [source].into_iter().chain(data).collect();
        Ok(Node::make(
            Kind::Poisson(walls.into()),
            operands,
            expr.span.clone(),
        ))
    }
}
