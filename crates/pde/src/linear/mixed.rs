//! The flow of an operator with mixed derivatives, which needs the transform along every axis.

use super::Linear;
use super::lines::{Workspace, mirror};
use crate::fft::{Multiplier, add};
use crate::{Axis, Boundary, Complex, Real};

impl<R: Real> Linear<R> {
    pub(super) fn advance_mixed(
        &self,
        multiplier: &Multiplier,
        row: &mut [Complex<R>],
        workspaces: &mut [Workspace<R>],
        spectrum: &mut [Complex<R>],
    ) {
        let (ffts, last) = (self.ffts(), self.lines.len() - 1);
        extend(self.grid.axes(), row, spectrum);
        for (fft, [_, lines]) in ffts.iter().zip(&self.lines[..last]) {
            lines.for_each(spectrum, workspaces, |line, _, scratch| {
                fft.forward(line, scratch)
            });
        }
        self.lines[last][1].for_each(spectrum, workspaces, |line, index, scratch| {
            ffts[last].filter(line, multiplier.line(index), scratch)
        });
        for (fft, [_, lines]) in ffts.iter().zip(&self.lines[..last]) {
            lines.for_each(spectrum, workspaces, |line, _, scratch| {
                fft.inverse(line, scratch)
            });
        }
        self.add_restricted(self.grid.axes(), row, spectrum);
    }

    /// Adds to `field` the part of a whole period that lies on the grid.
    fn add_restricted(&self, axes: &[Axis<R>], field: &mut [Complex<R>], whole: &[Complex<R>]) {
        let [axis, inner @ ..] = axes else { return };
        if inner
            .iter()
            .all(|axis| axis.boundary() == Boundary::Periodic)
        {
            return add(self.level, field, &whole[..field.len()]);
        }
        let blocks = whole.chunks_exact(whole.len() / axis.period());
        for (field, whole) in field
            .chunks_exact_mut(field.len() / axis.points())
            .zip(blocks)
        {
            self.add_restricted(inner, field, whole);
        }
    }
}

/// Fills a whole period with `field` and its mirror images.
fn extend<R: Real>(axes: &[Axis<R>], field: &[Complex<R>], whole: &mut [Complex<R>]) {
    let [axis, inner @ ..] = axes else { return };
    let block = whole.len() / axis.period();
    if inner
        .iter()
        .all(|axis| axis.boundary() == Boundary::Periodic)
    {
        whole[..field.len()].copy_from_slice(field);
    } else {
        for (field, whole) in field
            .chunks_exact(field.len() / axis.points())
            .zip(whole.chunks_exact_mut(block))
        {
            extend(inner, field, whole);
        }
    }
    if axis.boundary() != Boundary::Periodic {
        mirror(whole, block, axis.boundary());
    }
}
