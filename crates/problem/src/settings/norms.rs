//! The `norm` of a field: a number, or a table that adds a weight or other fields.

use pseudosym_language::Norm;
use pseudosym_language::law::Law;
use pseudosym_num::Real;

use super::fields::{FieldSettings, find};
use super::numbers::Numbers;
use crate::Error;
use crate::text::tree::{Data, Given, Value};

/// A norm, with the places of its keys.
#[derive(Debug)]
pub struct NormSettings<R> {
    /// The norm, with the value in the text that gave it.
    pub norm: Given<Norm<R>>,
    /// The place of the norm's weight, if it has one.
    pub weight: Option<Given<()>>,
}

pub(super) fn read<R: Real>(
    numbers: &Numbers<'_, R>,
    fields: &[FieldSettings],
    has_domain: bool,
) -> Result<Vec<NormSettings<R>>, Error> {
    let (mut norms, mut is_held) = (Vec::new(), vec![false; fields.len()]);
    for (own, origin) in fields
        .iter()
        .enumerate()
        .filter_map(|(own, field)| Some((own, field.norm.as_ref()?)))
    {
        let [value, weight, with] = match origin.data {
            Data::Table(_) => origin.keys(["value", "weight", "with"])?,
            _ => [Some(origin), None, None],
        };
        let mut members = vec![(own, origin)];
        for other in with.map_or(&[][..], Value::items) {
            members.push((find(fields, other.text()?, &other.place)?, other));
        }
        for &(field, named) in &members {
            let is_raised = |field: usize| matches!(fields[field].equation.value, Law::Raised);
            if !has_domain || is_raised(field) || field > 0 && is_raised(field - 1) {
                return Err(named.place.error(
                    "only a field of a PDE of first order in time can have a norm",
                    "remove it",
                ));
            } else if std::mem::replace(&mut is_held[field], true) {
                return Err(named.place.error(
                    format!("`{}` already has a norm", fields[field].name),
                    "give each field one norm",
                ));
            }
        }
        let value = numbers.positive(
            "norm",
            value.ok_or_else(|| origin.lacks("value", "value = 1"))?,
        )?;
        let norm = Norm {
            fields: members.iter().map(|member| member.0).collect(),
            value,
            weight: weight.map(Value::formula).transpose()?,
        };
        norms.push(NormSettings {
            norm: origin.gives(norm),
            weight: weight.map(|weight| weight.gives(())),
        });
    }
    Ok(norms)
}
