//! The tables and the pictures of a sweep.

use pseudosym_num::{Complex, DoubleDouble};
use pseudosym_plot::{Axis, LinePlot, Series};
use pseudosym_store::{
    Error, Field, Folder, Layout, cell, headings, save_plot, section, section_name,
};

use super::outcome::{Member, Swept};
use crate::table::quoted;

const ENDS: &str = "sweep.csv";
const SNAPSHOTS: &str = "sweep-snapshots.csv";
const PICTURE: &str = "sweep.png";
/// The most curves in that picture.
const MOST_CURVES: usize = 7;

pub(super) fn names(layout: &Layout) -> Vec<String> {
    let events = layout
        .orbit
        .events
        .iter()
        .flat_map(|(event, _)| [format!("{}.csv", event.stem), section_name(event)]);
    [ENDS, SNAPSHOTS, PICTURE]
        .map(String::from)
        .into_iter()
        .chain(events)
        .collect()
}

impl Swept {
    /// The fields of an ODE, and then the monitors.
    fn columns(&self) -> Vec<Field> {
        [
            if self.layout.is_ordinary() {
                &self.layout.fields[..]
            } else {
                &[]
            },
            &self.layout.monitors,
        ]
        .concat()
    }

    /// The values of those columns in one snapshot.
    fn snapshot(&self, member: &Member, index: usize) -> Vec<Complex<DoubleDouble>> {
        let (fields, monitors) = (
            if self.layout.is_ordinary() {
                self.layout.fields.len()
            } else {
                0
            },
            self.layout.monitors.len(),
        );
        [
            &member.fields[index * fields..][..fields],
            &member.monitors[index * monitors..][..monitors],
        ]
        .concat()
    }

    /// A table whose `rows` each have a member, perhaps a time with its values, and the cells of the `more` columns.
    fn table(
        &self,
        more: &[&str],
        rows: impl Iterator<
            Item = (
                usize,
                Option<(DoubleDouble, Vec<Complex<DoubleDouble>>)>,
                Vec<String>,
            ),
        >,
    ) -> Vec<u8> {
        let (columns, precision) = (self.columns(), self.layout.precision);
        let varied = self.plan.varied.iter().map(|own| {
            if own.is_field {
                format!("{}.initial", own.name)
            } else {
                own.name.clone()
            }
        });
        let head = ["sweep.member".into()]
            .into_iter()
            .chain(varied)
            .chain(["t".into(), headings(&columns)])
            .chain(more.iter().map(|&name| name.into()));
        let mut text = (Vec::<String>::from_iter(head.filter(|name| !name.is_empty())).join(",")
            + "\n")
            .into_bytes();
        for (member, found, more) in rows {
            text.extend(format!("{member},").bytes());
            self.values(member)
                .for_each(|(_, value)| cell(&mut text, precision, value));
            match found {
                Some((time, values)) => {
                    let parts = columns
                        .iter()
                        .zip(values)
                        .flat_map(|(column, z)| [z.re, z.im].into_iter().take(column.parts()));
                    [time]
                        .into_iter()
                        .chain(parts)
                        .for_each(|number| cell(&mut text, precision, number));
                }
                None => text.extend(
                    ",".repeat(1 + columns.iter().map(Field::parts).sum::<usize>())
                        .bytes(),
                ),
            }
            more.into_iter()
                .for_each(|note| text.extend((quoted(note) + ",").bytes()));
            text.pop();
            text.push(b'\n');
        }
        text
    }

    /// The last values against the entry that changes fastest: of the monitors, or else of the first fields.
    fn plot(&self) -> Option<LinePlot> {
        let (columns, varied) = (self.columns(), self.plan.varied.last()?);
        let first = if self.layout.monitors.is_empty() {
            0
        } else {
            columns.len() - self.layout.monitors.len()
        };
        let plot = LinePlot::new(
            Axis::linear(Field::new(&varied.name, false).label("entry", 0)),
            Axis::linear("last value"),
        );
        let curve = |(index, column): (usize, &Field)| {
            let finished = self
                .members
                .iter()
                .enumerate()
                .filter(|entry| entry.1.error.is_none());
            let points = finished.map(|(place, member)| {
                (
                    varied.value(place).hi(),
                    self.snapshot(member, member.times.len() - 1)[index].re.hi(),
                )
            });
            Series::new(
                format!(
                    "{}{}",
                    if column.is_complex { "Re " } else { "" },
                    column.label("column", index)
                ),
                points,
            )
            .scattered()
        };
        (!columns.is_empty()).then(|| {
            columns
                .iter()
                .enumerate()
                .skip(first)
                .take(MOST_CURVES)
                .map(curve)
                .fold(plot, LinePlot::series)
        })
    }

    /// Returns a warning for each picture that cannot be drawn.
    pub(super) fn write(&self, folder: &Folder) -> Result<Vec<String>, Error> {
        let members = || self.members.iter().enumerate();
        let at =
            |member: &Member, index: usize| (member.times[index], self.snapshot(member, index));
        let ends = members().map(|(place, member)| {
            let note = Vec::from_iter(
                member
                    .error
                    .iter()
                    .chain(&member.warnings)
                    .map(|text| text.replace('\n', " ")),
            )
            .join("; ");
            (
                place,
                member
                    .times
                    .len()
                    .checked_sub(1)
                    .map(|last| at(member, last)),
                vec![member.steps.to_string(), note],
            )
        });
        folder.write(ENDS, &self.table(&["sweep.steps", "sweep.note"], ends))?;
        if self.members.iter().any(|member| member.times.len() > 2) {
            let rows = members().flat_map(|(place, member)| {
                (0..member.times.len())
                    .map(move |index| (place, Some(at(member, index)), Vec::new()))
            });
            folder.write(SNAPSHOTS, &self.table(&[], rows))?;
        }
        let mut plots = Vec::from_iter(self.plot().map(|plot| (PICTURE.into(), plot)));
        for (event, (name, _)) in self.layout.orbit.events.iter().enumerate() {
            let own = Vec::from_iter(self.members.iter().map(|member| {
                Vec::from_iter(
                    member
                        .occurrences
                        .iter()
                        .filter(|found| found.event == event),
                )
            }));
            let rows = own.iter().enumerate().flat_map(|(place, all)| {
                all.iter().map(move |found| {
                    (
                        place,
                        Some((found.time, [&found.fields[..], &found.monitors].concat())),
                        Vec::new(),
                    )
                })
            });
            folder.write(&format!("{}.csv", name.stem), &self.table(&[], rows))?;
            let value = |run: usize, index: usize, field: Option<usize>| {
                field
                    .map_or(own[run][index].time, |field| {
                        own[run][index].fields[field].re
                    })
                    .hi()
            };
            let counts = Vec::from_iter(own.iter().map(Vec::len));
            plots.extend(counts.iter().any(|&count| count > 0).then(|| {
                (
                    section_name(name),
                    section(&self.layout, event, &counts, value),
                )
            }));
        }
        plots
            .iter()
            .filter_map(|(name, plot)| save_plot(folder, name, plot).transpose())
            .collect()
    }
}
