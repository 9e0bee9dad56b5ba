//! Ownership of SUNDIALS objects, and its return codes as errors.

use crate::Result;

/// A non-null object that is released on drop.
pub struct Handle<T> {
    pointer: *mut T,
    release: fn(*mut T),
}

impl<T> Handle<T> {
    pub fn new(pointer: *mut T, release: fn(*mut T)) -> Result<Self> {
        if pointer.is_null() {
            return Err(
                format!("SUNDIALS could not create a {}", std::any::type_name::<T>()).into(),
            );
        }
        Ok(Self { pointer, release })
    }

    pub fn get(&self) -> *mut T {
        self.pointer
    }
}

impl<T> Drop for Handle<T> {
    fn drop(&mut self) {
        (self.release)(self.pointer);
    }
}

/// Calls a SUNDIALS function, and returns early with an error if its code is negative.
macro_rules! checked {
    ($function:ident($($argument:expr),* $(,)?)) => {{
        let code = $function($($argument),*);
        if code < 0 {
            return Err(format!("{} failed with code {code}", stringify!($function)).into());
        }
    }};
}

pub(super) use checked;
