//! A method of either family.

use pseudosym_core::spelling::rank;
use pseudosym_num::Real;
use pseudosym_pde::exponential;

use crate::Error;

#[derive(Clone, Debug)]
pub(crate) enum Method {
    Splitting(pseudosym_core::Method),
    Exponential(exponential::Method),
}

impl Method {
    /// An unknown name gets the nearest names of both families.
    pub(crate) fn named(name: &str) -> Result<Self, Error> {
        if let Ok(method) = exponential::Method::named(&name.trim().to_lowercase()) {
            return Ok(Self::Exponential(method));
        }
        let mut outcome = pseudosym_core::Method::named(name);
        if let Err(pseudosym_core::Error::UnknownMethod { nearest, .. }) = &mut outcome {
            let ranked = rank(name, nearest.drain(..).chain(exponential::Method::names()));
            nearest.extend(ranked.into_iter().take(3).map(|entry| entry.0));
        }
        Ok(Self::Splitting(outcome?))
    }

    pub(crate) fn name(&self) -> String {
        match self {
            Self::Splitting(method) => method.name().into(),
            Self::Exponential(method) => method.name(),
        }
    }

    /// Its order on a PDE, or the highest that it picks.
    pub(crate) fn order<R: Real>(&self) -> u32 {
        match self {
            Self::Splitting(method) => method.order(),
            Self::Exponential(method) => method.order::<R>(),
        }
    }

    /// The cost of a step, where one of Strang's method or one evaluation is 1.
    pub(crate) fn work(&self) -> u64 {
        match self {
            Self::Splitting(method) => method.work(),
            Self::Exponential(method) => method.evaluations().into(),
        }
    }
}
