//! The conditions of all fields together: those that follow from others, and those that do not fit.

use pseudosym_expr::graph::{AXES, Kind, Reach, differentiate_in_time, expand, frozen};
use pseudosym_num::Real;
use pseudosym_pde::WallFault;

use super::Equations;
use pseudosym_language::Error;
use pseudosym_language::{Condition, Walls};

impl<R: Real> Equations<R> {
    /// A field's own conditions or, if it is the rate of another field, that field's differentiated
    /// in time. L can then couple the two, as a wave needs.
    pub(super) fn walls(&self, own: usize) -> Walls<R> {
        let mut walls = self.fields[own].walls.clone();
        for other in self
            .fields
            .iter()
            .filter(|other| !other.walls.is_empty() && other.constraints.is_empty())
        {
            let factor = match &expand(&other.split.rate, Reach::Sums)[..] {
                [only] if matches!(&only.factors[..], [rate] if rate.kind == Kind::Field(own)) => {
                    only.coefficient
                }
                _ => continue,
            };
            let lacking = other.walls.iter().filter(|(wall, _)| {
                walls.iter().all(|(known, _)| known.axis != wall.axis)
                    && self.fields[own]
                        .constraints
                        .iter()
                        .all(|known| known.axis != wall.axis)
            });
            let rates = lacking.map(|(wall, data)| {
                Some((
                    *wall,
                    differentiate_in_time(&frozen(data, R::zero()))? / factor,
                ))
            });
            walls.extend(rates.collect::<Option<Vec<_>>>().unwrap_or_default());
        }
        walls
    }

    pub(super) fn wall_fault(
        &self,
        field: usize,
        axis: usize,
        end: Option<usize>,
        cause: WallFault,
    ) -> Error {
        let (name, along) = (&self.fields[field].name, AXES[axis]);
        let at = end.map_or(format!("along {along}"), |end| {
            format!("at the {} end of {along}", ["lower", "upper"][end])
        });
        let remedy = match (cause, end) {
            (WallFault::Surplus, _) => format!(
                "a field without derivatives along {along} takes none, and one with a first derivative alone takes one where it flows in, as in `walls.{along} = [\"{name} = 1\", \"free\"]`"
            ),
            (WallFault::Outflow, _) => "write `\"free\"` for this end".into(),
            (WallFault::Missing, Some(0)) => format!(
                "it flows in there; write, say, `walls.{along} = [\"{name} = 1\", \"free\"]`"
            ),
            (WallFault::Missing, Some(_)) => format!(
                "it flows in there; write, say, `walls.{along} = [\"free\", \"{name} = 1\"]`"
            ),
            (WallFault::Count { .. }, _) => format!(
                "a second derivative takes one at each end and a fourth takes two, as in `[\"{name} = 0\", \"d{along}({name}) = 0\"]`; a third takes two where its finest waves come in, and one at the other end"
            ),
            (WallFault::Dependent, _) => format!(
                "give conditions that are independent, and each of which changes with `{name}` or its derivatives at the start"
            ),
            (WallFault::Centre, _) => format!(
                "write `d{along}({name}) = 0`, or `{name} = 0` if the equation has a pole that needs it"
            ),
            _ => format!(
                "write, say, {}, with the lower end first",
                Condition::example(name, axis)
            ),
        };
        Condition::fault(
            name,
            axis,
            end,
            format!("for `{name}` {at}, {cause}"),
            remedy,
        )
        .in_field(name)
    }
}
