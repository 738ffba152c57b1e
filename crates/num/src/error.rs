//! Why a text is no number.

/// Text that is not a decimal number.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` is not a decimal number")]
pub struct ParseRealError {
    text: String,
}

impl ParseRealError {
    pub(crate) fn new(text: &str) -> Self {
        Self { text: text.into() }
    }
}
