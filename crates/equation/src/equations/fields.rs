//! From equations to fields whose coefficients are tables, and which are known to be real or complex.

use pseudosym_expr::graph::{
    Kind, Tape, Values, complex_part, complex_parts, conjugate, frozen, is_real,
};
use pseudosym_language::{self as language, Conditions, Error, ErrorKind};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::sampling::{Points, tabulate};
use pseudosym_pde::{Condition, Expr, Field};

use super::{Equation, Equations};

impl<R: Real> Equations<R> {
    /// The fields with their tables, and with what each holds.
    pub(super) fn sample(&self, initial: Option<&[Complex<R>]>) -> Result<Vec<Field<R>>, Error> {
        let expected = self.grid.own_points().saturating_mul(self.fields.len());
        if let Some(initial) = initial.filter(|initial| initial.len() != expected) {
            let message = format!(
                "the initial data has {} values, not {expected}",
                initial.len()
            );
            return Err(Error::new(
                ErrorKind::System,
                &(0..0),
                message,
                "give a value for each field at each point",
            ));
        }
        let fine = self
            .grid
            .for_products(self.fields.iter().map(|field| &field.split.reaction))
            .map_err(|error| self.locate(error))?;
        let (points, fine) = (
            Points::of(&self.grid).with_poles_at_walls(),
            Points::of(&fine).with_poles_at_walls(),
        );
        let fields: Vec<_> = initial
            .unwrap_or_default()
            .chunks(self.grid.own_points())
            .collect();
        // Arrays and noise are known on the grid itself alone.
        let mut sample = |expr: &Expr<R>| match Tape::new(expr)
            .find(|expr| matches!(expr.kind, Kind::Table(_) | Kind::Noise(_)))
        {
            Some(_) => points.table(expr),
            None => fine.table(expr),
        };
        let mut tabulated = |(own, field): (usize, &Equation<R>)| -> Result<_, Error> {
            let reaction = tabulate(
                &self.rate_with_jumps(own, field.split.unsolved(&self.grid)),
                &mut sample,
            )?;
            let mut walls = self.walls(own);
            for (_, data) in &mut walls {
                *data = tabulate(data, &mut sample)?;
                if initial.is_some() {
                    points.require_regular(&frozen(data, R::zero()), &fields)?;
                }
            }
            if initial.is_some() {
                points.require_regular(&frozen(&field.split.reaction, R::zero()), &fields)?;
            }
            let mut constraints = field.constraints.clone();
            for own in &mut constraints {
                own.residual = tabulate(&own.residual, &mut sample)?;
            }
            Ok((
                reaction,
                Conditions {
                    linear: walls,
                    general: constraints,
                },
            ))
        };
        let reactions = self
            .fields
            .iter()
            .enumerate()
            .map(|field| tabulated(field).map_err(|error| error.in_field(&field.1.name)));
        let (reactions, walls): (Vec<_>, Vec<_>) = reactions.collect::<Result<_, _>>()?;
        let values = self.infer_values(&reactions, &walls, &fields)?;
        let field = |(own, (reaction, walls)): (usize, (_, Conditions<R>))| {
            let field = self.fields[own]
                .split
                .field(&self.grid, values[own], reaction);
            (0..self.grid.axes().len()).fold(field, |field, axis| {
                let [lower, upper] = [0, 1].map(|end| {
                    let (wall, data) = walls
                        .linear
                        .iter()
                        .find(|(wall, _)| (wall.axis, wall.end) == (axis, end))?;
                    Some(Condition::new(wall.value, wall.slope, data))
                });
                let residuals = |end| {
                    let own = walls
                        .general
                        .iter()
                        .filter(|own| (own.axis, own.end) == (axis, end));
                    Vec::from_iter(own.map(|own| own.residual.clone()))
                };
                field
                    .walls(axis, lower, upper)
                    .constrained(axis, &residuals(0), &residuals(1))
            })
        };
        Ok(reactions
            .into_iter()
            .zip(walls)
            .enumerate()
            .map(field)
            .collect())
    }

    /// Whether each field is real or complex. One that is found complex can make others so.
    pub(super) fn infer_values(
        &self,
        reactions: &[Expr<R>],
        walls: &[Conditions<R>],
        fields: &[&[Complex<R>]],
    ) -> Result<Vec<Values>, Error> {
        let complex_wall = |own: usize, values: &[Values]| {
            let linear = walls[own]
                .linear
                .iter()
                .filter(|(wall, data)| !(wall.is_real() && is_real(data, &[])));
            let general = walls[own]
                .general
                .iter()
                .filter(|own| !is_real(&own.residual, values));
            linear
                .map(|(wall, _)| (wall.axis, wall.end))
                .chain(general.map(|own| (own.axis, own.end)))
                .next()
        };

        let mut values = self.values();
        let has_complex_data = |own: usize| {
            fields.get(own).is_some_and(|data| {
                self.grid
                    .comm()
                    .any(data.iter().any(|value| !value.im.is_zero()))
            })
        };
        let newly_complex = |values: &[Values]| {
            let parts = complex_parts(reactions, values);
            let is_complex = |own: usize| {
                let linear = &self.fields[own].split.linear;
                *linear != conjugate(linear)
                    || parts[own].is_some()
                    || has_complex_data(own)
                    || complex_wall(own, values).is_some()
            };
            let all = (0..self.fields.len()).rev();
            Vec::from_iter(all.filter(|&own| values[own] == Values::Real && is_complex(own)))
        };
        let mut pending = newly_complex(&values);
        while let Some(next) = pending.pop() {
            let Equation {
                name,
                split,
                values: declared,
                ..
            } = &self.fields[next];
            if declared.is_some() {
                let remedy = "take the real part, or do not declare the field real";
                let part = complex_part(&split.rate, &values)
                    .or_else(|| complex_part(&reactions[next], &values));
                return Err(match part {
                    Some(part) => Error::at(
                        ErrorKind::Value,
                        &part,
                        format!("this is complex, but `{name}` is declared real"),
                        remedy,
                    ),
                    None if let Some((axis, end)) = complex_wall(next, &values) => {
                        let message =
                            format!("this condition is complex, but `{name}` is declared real");
                        language::Condition::fault(name, axis, Some(end), message, remedy.into())
                    }
                    None => Error::new(
                        ErrorKind::Value,
                        &(0..0),
                        format!("`{name}` is declared real, but its initial data are complex"),
                        remedy,
                    ),
                }
                .in_field(name));
            }
            values[next] = Values::Complex;
            if pending.is_empty() {
                pending = newly_complex(&values);
            }
        }
        Ok(values)
    }
}
