//! What a sweep has found.

use std::fmt;

use pseudosym_num::{Complex, DoubleDouble};
use pseudosym_problem::Members;
use pseudosym_store::Layout;

use crate::Occurrence;

/// One run of a sweep, in every digit.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Member {
    /// The times of its snapshots.
    pub times: Vec<DoubleDouble>,
    /// The fields, snapshot after snapshot and then field after field.
    pub fields: Vec<Complex<DoubleDouble>>,
    /// The monitors at those times, in the same way.
    pub monitors: Vec<Complex<DoubleDouble>>,
    /// Its events, in order.
    pub occurrences: Vec<Occurrence>,
    /// Its accepted steps.
    pub steps: u64,
    /// What is doubtful about it.
    pub warnings: Vec<String>,
    /// Why it did not reach its end. Its last snapshot is then its last good state, if it had one.
    pub error: Option<String>,
}

/// The outcome of a [`Sweep`](crate::Sweep). It displays as a summary.
#[derive(Clone, Debug)]
pub struct Swept {
    pub(super) plan: Members,
    pub(super) layout: Layout,
    pub(super) members: Vec<Member>,
    pub(super) in_lanes: usize,
    pub(super) seconds: f64,
}

impl Swept {
    /// In the C order of [`Swept::shape`].
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The number of values of each entry of `[sweep]`, or one number if they go together.
    pub fn shape(&self) -> &[usize] {
        &self.plan.shape
    }

    /// The name of each entry of `[sweep]`, with its value in the member of this index.
    pub fn values(&self, member: usize) -> impl Iterator<Item = (&str, DoubleDouble)> {
        self.plan
            .varied
            .iter()
            .map(move |own| (&*own.name, own.value(member)))
    }

    /// The name of each field, with whether it is complex in any member.
    pub fn fields(&self) -> impl Iterator<Item = (&str, bool)> {
        self.layout
            .fields
            .iter()
            .map(|field| (&*field.name, field.is_complex))
    }

    /// The same for the monitors.
    pub fn monitors(&self) -> impl Iterator<Item = (&str, bool)> {
        self.layout
            .monitors
            .iter()
            .map(|monitor| (&*monitor.name, monitor.is_complex))
    }

    /// How many members ran side by side in vector lanes.
    ///
    /// **Unstable.**
    pub fn in_lanes(&self) -> usize {
        self.in_lanes
    }

    /// The names and the points of the first member.
    ///
    /// **Unstable.**
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// One line on the members that have failed, and one on those with warnings, if there are any.
    pub fn warnings(&self) -> Vec<String> {
        let line = |verb: &str, text: fn(&Member) -> Option<&String>| {
            let mut own = self
                .members
                .iter()
                .enumerate()
                .filter_map(|(index, member)| Some((index, text(member)?)));
            let (first, text) = own.next()?;
            let values = Vec::from_iter(
                self.values(first)
                    .map(|(name, value)| format!("{name} = {}", pseudosym_store::short(value))),
            );
            Some(format!(
                "{} of {} members {verb}; the first is {}: {text}",
                1 + own.count(),
                self.members.len(),
                values.join(", ")
            ))
        };
        let lines = [
            line("failed", |member| member.error.as_ref()),
            line("had warnings", |member| member.warnings.first()),
        ];
        lines.into_iter().flatten().collect()
    }
}

impl fmt::Display for Swept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let finished = self
            .members
            .iter()
            .filter(|member| member.error.is_none())
            .count();
        let (all, steps) = (
            self.members.len(),
            self.members.iter().map(|member| member.steps).sum::<u64>(),
        );
        write!(
            f,
            "{finished} of {all} members finished, in {steps} steps in {}, in {:.3} s",
            self.layout.precision.name(),
            self.seconds
        )
    }
}
