//! What a checkpoint holds of an integration.

use std::io;

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_core::Bookmark;
use pseudosym_core::archive::{Sink, Source};
use pseudosym_num::{Complex, DoubleDouble, Real};
use serde::{Deserialize, Serialize};

use super::means::Means;
use super::within::Memory;
use super::{Integration, Recipe, own_state};
use crate::Error;
use crate::model::extent::Extent;
use crate::model::{Model, State};

/// Where an integration stands, as a checkpoint's header has it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Place {
    bookmark: Vec<u8>,
    /// The words of the clock at the last switch in time.
    #[serde(default)]
    piece: [f64; 2],
    extent: Option<Extent>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    events: Option<Memory>,
    #[serde(default)]
    was_implicit: bool,
    /// The form of the split into L and N, to which its history belongs.
    #[serde(default)]
    form: [bool; 2],
    /// If it stands within the solver's latest step: the words of its clock, and the bookmark at the start of that step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    within_step: Option<([f64; 2], Vec<u8>)>,
}

pub(crate) fn words<R: Real>(number: R) -> [f64; 2] {
    let number = number.to_double_double();
    [number.hi(), number.lo()]
}

pub(crate) fn from_words<R: Real>([hi, lo]: [f64; 2]) -> R {
    R::from_double_double(DoubleDouble::new(hi, lo))
}

pub(crate) fn damaged<E>(_: E) -> Error {
    pseudosym_store::Error::damaged().into()
}

pub(crate) fn write_state<R: Real>(
    model: &Model<R>,
    to: &mut dyn Sink,
    state: &[Complex<R>],
) -> io::Result<()> {
    (model.fields(state)).try_for_each(|field| to.vector(cast_slice(field)))
}

/// It copies word for word, since building a double-double could renormalise it.
pub(crate) fn read_state<R: Real>(
    model: &Model<R>,
    from: &mut dyn Source,
    state: &mut [Complex<R>],
) -> Result<(), Error> {
    let mut fields = state.chunks_mut(model.grid().own_points());
    fields.try_for_each(|field| from.vector(cast_slice_mut(field)).map_err(damaged))
}

impl<R: Real> Recipe<R> {
    /// Whether the history that was saved at a `place` still serves. A later end, or a later release, may have changed the split.
    pub(crate) fn can_read(&self, place: &Place) -> Result<bool, Error> {
        let piece = self.model.piece(from_words(place.piece))?;
        Ok(place.form == piece.form() || self.method.transform(&self.model, &piece)?.is_none())
    }

    /// Resumes from a `place` and its `state`, with what [`Integration::save`] wrote if it [can read](Self::can_read) that.
    pub(crate) fn restore(
        &self,
        place: &Place,
        state: State<R>,
        saved: &mut dyn Source,
    ) -> Result<Integration<R>, Error> {
        let (bookmark, from) = (
            Bookmark::from_bytes(&place.bookmark)?,
            from_words(place.piece),
        );
        let mut run = if self.can_read(place)? {
            let mut run = self.build(from, |_| bookmark, state, Some(&mut *saved))?;
            if let Some(((clock, start), transform)) =
                place.within_step.as_ref().zip(run.transform.as_ref())
            {
                let mut modes = own_state(&run.solver).to_vec();
                transform
                    .in_order(saved)
                    .vector(cast_slice_mut(&mut modes))
                    .map_err(damaged)?;
                run.solver.recall_start(Bookmark::from_bytes(start)?, modes);
                (run.clock, run.is_within_step) = (from_words(*clock), true);
            }
            run
        } else {
            let time = |own: R| {
                place
                    .within_step
                    .as_ref()
                    .map_or(bookmark.time(), |within| {
                        own + (from_words::<R>(within.0) - from)
                    })
            };
            self.build(from, |own| bookmark.restarted(time(own)), state, None)?
        };
        (run.extent, run.was_implicit) = (place.extent.clone(), place.was_implicit);
        run.within.recall(place.events.as_ref());
        run.set_tolerances().map(|()| run)
    }
}

impl<R: Real> Integration<R> {
    /// The start of the solver's latest step, if the integration stands within that.
    fn latest_start(&self) -> Option<(Bookmark<R>, &[Complex<R>])> {
        self.solver.latest_start().filter(|_| self.is_within_step)
    }

    /// Writes the integrals of its means over time, if it has any.
    pub(crate) fn save_means(&self, to: &mut dyn Sink) -> io::Result<()> {
        self.within
            .means
            .iter()
            .try_for_each(|means| means.save(to))
    }

    /// Reads [those](Self::save_means), and gives what hands them to the run that is resumed.
    pub(crate) fn read_means(
        model: &Model<R>,
        from: &mut dyn Source,
    ) -> Result<impl FnOnce(&mut Self) + use<R>, Error> {
        let mut means = Means::new(model, R::zero());
        means
            .iter_mut()
            .try_for_each(|means| means.restore(from))
            .map_err(damaged)?;
        Ok(|run: &mut Self| (run.within.means, run.within.is_followed) = (means, true))
    }

    pub(crate) fn place(&self) -> Place {
        Place {
            bookmark: self.solver.bookmark().to_bytes(),
            piece: words(self.piece[0]),
            extent: self.extent.clone(),
            events: self.within.memory(),
            was_implicit: self.was_implicit,
            form: self.form,
            within_step: self
                .latest_start()
                .map(|start| (words(self.clock), start.0.to_bytes())),
        }
    }

    /// Writes what a resumed run needs beside the values: the solver's own state, and its history.
    pub(crate) fn save(&self, to: &mut dyn Sink) -> io::Result<()> {
        let (own, integrator) = (own_state(&self.solver), self.solver.integrator());
        if let Some(transform) = &self.transform {
            let to = &mut transform.in_order(to);
            to.vector(cast_slice(own))?;
            integrator.archive(to)?;
            return self
                .latest_start()
                .map_or(Ok(()), |start| to.vector(cast_slice(start.1)));
        } else if self.values.is_some() {
            write_state(&self.recipe.model, to, own)?;
        }
        integrator.archive(to)
    }
}
