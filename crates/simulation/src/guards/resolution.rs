//! Whether the grid resolves each field.

use num_complex::Complex;
use pseudosym_num::Real;

use crate::model::Model;
use crate::problem::Datum;
use crate::units::short;
use crate::{Finding, FindingKind};

/// The largest share of a spectrum's peak that its tail may have without a finding.
const HEAVY_TAIL: f64 = 1e-3;
/// The spectrum is looked at after each of this many parts of a run.
const PARTS: f64 = 8.0;

/// Whether it is to be looked at, when a run to `end` has gone from `before` to `now`.
pub(crate) fn is_due(before: f64, now: f64, end: f64) -> bool {
    (now / end * PARTS).floor() > (before / end * PARTS).floor()
}

/// Adds a finding for each field that is under-resolved, and has none yet.
pub(crate) fn inspect<R: Real>(
    model: &Model<R>,
    time: R,
    state: &[Complex<R>],
    findings: &mut Vec<Finding>,
) {
    let kind = FindingKind::UnderResolved;
    for (index, field) in model.settings.fields.iter().enumerate() {
        let name = &field.name;
        // Noise has a heavy tail by design.
        let is_noise = time.is_zero()
            && matches!(&field.initial.value, Datum::Formula(formula) if formula.functions().contains(&"noise"));
        if is_noise
            || findings
                .iter()
                .any(|found| (found.kind, found.field()) == (kind, Some(name)))
        {
            continue;
        }
        if let Ok(tail) = model.evolution.spectral_tail(state, index)
            && tail > HEAVY_TAIL
        {
            let message = format!(
                "the grid leaves `{name}` under-resolved at t = {}: its spectral tail is {tail:.1e} \
                 of its peak, so expect errors of that size or more; use more points",
                short(time)
            );
            findings.push(Finding {
                kind,
                field: Some(name.clone()),
                message,
            });
        }
    }
}
