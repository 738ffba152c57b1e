//! Pictures and movies of the fields.

pub(crate) mod history;
pub(crate) mod monitors;
pub(crate) mod movies;
pub(crate) mod orbit;
pub(crate) mod pictures;
pub(crate) mod reduced;
