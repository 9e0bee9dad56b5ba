//! Allocation that fails with an error instead of an abort.

use crate::ErrorKind;

pub(super) const TOO_LARGE: ErrorKind = ErrorKind::TooLarge {
    what: "the matrix",
    remedy: "declare a sparser structure, or solve without a matrix",
};

/// Room that costs no physical memory until it is used.
pub(super) fn reserved<T>(len: usize) -> Result<Vec<T>, ErrorKind> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| TOO_LARGE)?;
    Ok(values)
}

pub(super) fn zeroed<T: Clone + Default>(len: usize) -> Result<Vec<T>, ErrorKind> {
    let mut values = reserved(len)?;
    values.resize(len, T::default());
    Ok(values)
}
