//! The one type of vector that the library is compiled for, and the states that can be seen in it.
//!
//! Generic code is compiled again in each crate that uses it, and with that crate's profile. So for the usual
//! states the solvers work on [`Plain`] vectors, behind functions that are not generic, and the caller's
//! functions see those as their own type, with no copy.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use nalgebra::DVector;

pub(crate) type Plain = DVector<f64>;

/// How a [`Plain`] vector is seen as a `V`.
#[expect(missing_debug_implementations, reason = "no caller can name it")]
pub struct Views<V> {
    pub(super) view: fn(&Plain) -> &V,
    pub(super) edit: fn(&mut Plain, Edit<'_, V>),
}

type Edit<'a, V> = &'a mut dyn FnMut(&mut V);

impl Views<Plain> {
    pub(super) const OF_DVECTOR: Self = Self {
        view: |plain| plain,
        edit: |plain, change| change(plain),
    };
}

impl Views<Vec<f64>> {
    pub(super) const OF_VEC: Self = Self {
        view: |plain| plain.data.as_vec(),
        edit: edit_as_vec,
    };
}

fn edit_as_vec(plain: &mut Plain, change: &mut dyn FnMut(&mut Vec<f64>)) {
    let mut values = Vec::from(std::mem::replace(plain, Plain::from_vec(Vec::new())).data);
    change(&mut values);
    *plain = Plain::from_vec(values);
}

impl<V: Pod> Views<V> {
    /// For a type that is nothing but its values.
    pub(super) const OF_ARRAY: Self = Self {
        view: |plain| bytemuck::from_bytes(cast_slice(plain.as_slice())),
        edit: |plain, change| {
            change(bytemuck::from_bytes_mut(cast_slice_mut(
                plain.as_mut_slice(),
            )))
        },
    };
}
