//! The conditions of a field or a definition at its walls.

use pseudosym_language::Condition;

use crate::Error;
use crate::text::tree::{Data, Value};
use pseudosym_store::AXES;

/// A fourth derivative takes this many conditions at an end.
const MOST: usize = 2;

/// The conditions along one axis.
#[derive(Debug)]
pub struct WallSettings {
    /// The name of the field or the definition.
    pub owner: String,
    /// The index of the axis.
    pub axis: usize,
    pub(crate) ends: [Vec<Condition>; 2],
    /// The list, its two entries and each condition in those, by their keys.
    origins: Vec<(String, Value)>,
}

/// The entries of a list, or a value that is none by itself.
fn listed(value: &Value) -> &[Value] {
    if let Data::Array(entries) = &value.data {
        entries
    } else {
        std::slice::from_ref(value)
    }
}

impl WallSettings {
    /// Reads the conditions in the `walls` table of `owner`, if there is one.
    pub(super) fn read(owner: &str, walls: Option<&Value>) -> Result<Vec<Self>, Error> {
        let example = |axis: &str| {
            format!("write, say, `walls.{axis} = [\"{owner} = 1\", \"d{axis}({owner}) = 0\"]`")
        };
        let lists = match walls {
            None => [None; 3],
            Some(walls) if matches!(walls.data, Data::Table(_)) => walls.keys(AXES)?,
            Some(walls) => {
                return Err(walls
                    .place
                    .error("conditions belong to an axis", example("x")));
            }
        };
        let along = |(axis, list): (usize, &Value)| {
            let entries = listed(list);
            let remedy = example(AXES[axis])
                + ", with `\"free\"` for an end that takes none, and a list for one that takes several";
            let [lower, upper] = entries else {
                return Err(match entries.get(2) {
                    Some(surplus) => surplus
                        .place
                        .error("there are more conditions than the two ends", remedy),
                    None => list.place.error(
                        "a condition is missing: the lower and the upper end each need one",
                        remedy,
                    ),
                });
            };
            let (mut ends, mut origins) = (
                [Vec::new(), Vec::new()],
                vec![(Condition::key(owner, axis, None), list.clone())],
            );
            for (end, entry) in [lower, upper].into_iter().enumerate() {
                if let Some(surplus) = listed(entry).get(MOST) {
                    return Err(surplus.place.error(
                        "there are more conditions at this end than any equation takes",
                        "give at most two",
                    ));
                }
                let mut given = Vec::new();
                for text in listed(entry) {
                    if text.word()? != "free" {
                        ends[end].push(text.text()?.parse().map_err(|error| text.locate(&error))?);
                        given.push(text.clone());
                    }
                }
                origins.extend(Condition::keys(owner, axis, end, given.len()).zip(given));
                origins.push((Condition::key(owner, axis, Some(end)), entry.clone()));
            }
            Ok(Self {
                owner: owner.into(),
                axis,
                ends,
                origins,
            })
        };
        lists
            .into_iter()
            .enumerate()
            .filter_map(|(axis, list)| Some((axis, list?)))
            .map(along)
            .collect()
    }

    /// The conditions at each end, in their plain spelling.
    pub fn texts(&self) -> [String; 2] {
        self.ends.each_ref().map(|end| {
            if end.is_empty() {
                "free".into()
            } else {
                Vec::from_iter(end.iter().map(ToString::to_string)).join(", ")
            }
        })
    }

    /// The text that has this [key](Condition::key), if it is one of these.
    pub(super) fn origin(&self, key: &str) -> Option<&Value> {
        self.origins
            .iter()
            .find(|origin| origin.0 == key)
            .map(|found| &found.1)
    }
}
