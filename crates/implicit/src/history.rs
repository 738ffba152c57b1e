//! What a step needs of the one before it.

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_num::Real;

#[derive(Debug, Default)]
pub(crate) struct History<R> {
    /// The stages of the latest step that stands.
    pub stages: Vec<R>,
    /// The excess and the length of the latest step. The length is zero if there is no such step.
    pub latest: [R; 2],
    /// The unknowns at which the Jacobian was taken.
    pub anchor: Vec<R>,
    /// The time at which the Jacobian was taken, and 1 if that Jacobian is to serve the next step too.
    pub anchored: [R; 2],
}

impl<R: Real> History<R> {
    pub(crate) fn new(unknowns: usize, stages: usize) -> Self {
        Self {
            stages: vec![R::zero(); unknowns * stages],
            anchor: vec![R::zero(); unknowns],
            ..Self::default()
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.latest[1].is_zero()
    }

    /// The history as words, whose number depends on the system and the stages alone.
    pub(crate) fn words(&self) -> [&[u64]; 4] {
        [&self.stages[..], &self.latest, &self.anchor, &self.anchored].map(cast_slice)
    }

    pub(crate) fn words_mut(&mut self) -> [&mut [u64]; 4] {
        [
            &mut self.stages[..],
            &mut self.latest,
            &mut self.anchor,
            &mut self.anchored,
        ]
        .map(cast_slice_mut)
    }
}
