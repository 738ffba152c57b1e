//! Finds the method of a name, or chooses one for a problem that names none.

use std::path::Path;
use std::sync::Arc;

use pseudosym_core::spelling::rank;
use pseudosym_num::Real;
use pseudosym_problem::{Settings, names_a_file, read_table};

use super::admission::require_room;
use super::interface::{Family, Method, Request};
use crate::Error;

type Found<R> = Arc<dyn Method<R>>;

/// The splitting or composition method of a name, a key or a file. A file's name may end in `-r<k>` or `-t<k>` too.
///
/// # Errors
/// An unknown name, a file that cannot be read, or a fault in its table.
pub fn read_method(name: &str) -> Result<pseudosym_core::Method, Error> {
    if names_a_file(name) {
        return from_file(name, Path::new(""));
    }
    pseudosym_core::Method::named(name).map_err(|error| {
        match named::<f64>(&super::families(), name, Path::new("")) {
            Ok(_) => Error::request(
                format!("`{name}` is not a splitting, and has no table of weights"),
                "name a splitting or a composition",
            ),
            Err(_) => error.into(),
        }
    })
}

fn from_file(name: &str, folder: &Path) -> Result<pseudosym_core::Method, Error> {
    pseudosym_core::Method::over(name, |file| {
        Ok(pseudosym_core::Method::from_table(&read_table(
            file, folder,
        )?)?)
    })
}

/// The method of this name, or of this file in this `folder`. An unknown one gets the nearest names of all families.
pub(crate) fn named<R: Real>(
    families: &[&dyn Family<R>],
    name: &str,
    folder: &Path,
) -> Result<Found<R>, Error> {
    if names_a_file(name) {
        return Ok(Arc::new(from_file(name, folder)?));
    }
    let found = (families.iter()).find_map(|family| family.method(name).transpose());
    found.unwrap_or_else(|| {
        let all = families.iter().flat_map(|family| family.suggestions(name));
        let nearest = Vec::from_iter(rank(name, all).into_iter().take(3).map(|entry| entry.0));
        let remedy = format!("the nearest names are {}", nearest.join(", "));
        Err(Error::request(
            format!("no method is called `{name}`"),
            remedy,
        ))
    })
}

/// The method that a problem names, if any.
pub(crate) fn own<R: Real>(
    families: &[&dyn Family<R>],
    settings: &Settings<R>,
) -> Result<Option<Found<R>>, Error> {
    let Some(name) = &settings.method else {
        return Ok(None);
    };
    named(families, &name.value, &settings.folder)
        .map(Some)
        .map_err(|error| {
            if names_a_file(&name.value) {
                return error;
            }
            Error::from(match error {
                Error::Request { message, remedy } => name.error(message, remedy),
                other => name.error(other.to_string(), "`pseudosym methods` lists them"),
            })
        })
}

/// The offer of the highest merit that fits in memory, and the reason for it.
pub(crate) fn choose<R: Real>(
    families: &[&dyn Family<R>],
    request: &Request<'_, R>,
) -> Result<(Found<R>, &'static str), Error> {
    let bids = Vec::from_iter(families.iter().map(|family| family.bid(request)));
    let objection = bids.iter().find_map(|bid| bid.objection);
    let mut offers = Vec::from_iter(bids.into_iter().flat_map(|bid| bid.offers));
    offers.sort_by_key(|offer| offer.merit);
    let mut refusals = Vec::new();
    for offer in offers {
        match (offer.method)()
            .and_then(|method| require_room(request.model, &*method).map(|()| method))
        {
            Ok(method) => {
                return Ok((
                    method,
                    offer
                        .reason
                        .or(objection)
                        .unwrap_or("it is the fastest as a rule"),
                ));
            }
            // A fault in keys that only this method reads must not pass unseen.
            Err(fault @ Error::Problem(_)) if request.model.settings.ordinary.parts.is_some() => {
                return Err(fault);
            }
            Err(refusal) => refusals.push(refusal),
        }
    }
    // The least memory that would do says the most.
    let needed = |error: &Error| {
        if let Error::Memory { needed, .. } = error {
            *needed
        } else {
            0
        }
    };
    Err((refusals.into_iter().min_by_key(needed))
        .expect("the exponential or the implicit family offers for any problem"))
}
