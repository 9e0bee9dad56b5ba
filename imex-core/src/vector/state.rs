//! What the solvers need of a state vector.

use nalgebra::{DMatrix, DVector, SMatrix};

use super::component::{Component, RealByDefault, width};
use super::plain::Views;

/// A vector of unknowns: a `Vec`, an array, a `DVector`, an `SVector`, a `DMatrix`, an `SMatrix` or, with the
/// `ndarray` feature, an `Array`, of `f64` or of [`Complex<f64>`](nalgebra::Complex); or a type of your own.
///
/// Jacobians, tolerances and kept states number the unknowns as [`values`](Self::values) does: a nalgebra
/// matrix by columns, and an ndarray by rows, however it lay in memory.
///
/// A state may be one part of a vector that is spread over several processes. It then holds its
/// own values, and adds up partial sums through [`sum_over_parts`](Self::sum_over_parts).
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the state of a problem",
    label = "not a vector of `f64` or of `Complex<f64>`",
    note = "use `Vec<f64>`, `[f64; N]`, a vector or matrix of nalgebra, or an `Array` with the `ndarray` feature; a scalar is `[f64; 1]`"
)]
pub trait State: Clone {
    /// The number of [values](Self::values), when the type fixes it. Short fixed lengths get fully unrolled code.
    const LEN: Option<usize> = None;

    /// Whether the components are complex. Each is then two [values](Self::values): its real part, and
    /// after that its imaginary part.
    const COMPLEX: bool = false;

    /// Whether other processes hold the rest of the vector.
    const DISTRIBUTED: bool = false;

    #[doc(hidden)]
    const VIEWS: Option<Views<Self>> = None;

    /// The values held here.
    fn values(&self) -> &[f64];

    /// The values held here, to write.
    fn values_mut(&mut self) -> &mut [f64];

    /// Replaces each partial sum by its total over all parts. Every part must get the same totals.
    fn sum_over_parts(&self, _partial: &mut [f64]) {}

    /// The least of the parts' own numbers, none of which is negative. The default finds it by sums,
    /// four bits at a time.
    #[doc(hidden)]
    fn least_over_parts(&self, own: f64) -> f64 {
        let (mut least, mut is_candidate) = (0, true);
        for shift in (0..u64::BITS).step_by(4).rev() {
            let (digit, mut counts) = ((own.to_bits() >> shift & 15) as usize, [0.0; 16]);
            counts[digit] = f64::from(is_candidate);
            self.sum_over_parts(&mut counts);
            let lowest = counts.iter().take_while(|&&count| count == 0.0).count();
            is_candidate &= digit == lowest;
            least |= (lowest as u64) << shift;
        }
        f64::from_bits(least)
    }

    /// The number of this part. No two parts have the same.
    fn part(&self) -> u32 {
        0
    }

    /// The cheapest value of the type, to stand for a buffer that is never used.
    #[doc(hidden)]
    fn placeholder(&self) -> Self {
        self.clone()
    }

    /// Another state of this kind. Its name keeps it from hiding a method of the caller's.
    #[doc(hidden)]
    fn __with_values(&self, values: &[f64]) -> Self {
        let mut state = self.clone();
        state.values_mut().copy_from_slice(values);
        state
    }

    /// Whether its values mean the same places as those of `other`, which has as many.
    #[doc(hidden)]
    #[inline(always)]
    fn __has_shape_of(&self, _other: &Self) -> bool {
        true
    }
}

macro_rules! contiguous_state {
    ([$($generics:tt)*] $type:ty { $($items:tt)* }) => {
        #[diagnostic::do_not_recommend]
        impl<T: Component, $($generics)*> State for $type
        where
            dyn RealByDefault<f64, Chosen = ()>: RealByDefault<T, Chosen = ()>,
        {
            const COMPLEX: bool = T::COMPLEX;
            $($items)*

            #[inline(always)]
            fn values(&self) -> &[f64] {
                bytemuck::must_cast_slice(self.as_slice())
            }

            #[inline(always)]
            fn values_mut(&mut self) -> &mut [f64] {
                bytemuck::must_cast_slice_mut(self.as_mut_slice())
            }
        }
    };
}

contiguous_state!([const R: usize, const C: usize] SMatrix<T, R, C> {
    const LEN: Option<usize> = Some(R * C * width::<Self>());
    const VIEWS: Option<Views<Self>> = if T::COMPLEX { None } else { Some(Views::OF_ARRAY) };
});
contiguous_state!([const N: usize] [T; N] {
    const LEN: Option<usize> = Some(N * width::<Self>());
    const VIEWS: Option<Views<Self>> = if T::COMPLEX { None } else { Some(Views::OF_ARRAY) };
});
contiguous_state!([] DVector<T> {
    const VIEWS: Option<Views<Self>> = T::DVECTOR_VIEWS;
    fn placeholder(&self) -> Self { Self::from_vec(Vec::new()) }
    fn __with_values(&self, values: &[f64]) -> Self { Self::from_vec(bytemuck::cast_slice(values).to_vec()) }
});
contiguous_state!([] DMatrix<T> {
    fn placeholder(&self) -> Self { Self::from_vec(0, 0, Vec::new()) }
    fn __has_shape_of(&self, other: &Self) -> bool { self.shape() == other.shape() }
});
contiguous_state!([] Vec<T> {
    const VIEWS: Option<Views<Self>> = T::VEC_VIEWS;
    fn placeholder(&self) -> Self { Self::new() }
});

/// Whether loops over `V` are best unrolled in place.
#[inline(always)]
pub(crate) const fn is_small<V: State>() -> bool {
    matches!(V::LEN, Some(0..=8))
}

/// A state of the caller's, with its values laid out to be read. Only an ndarray can need that.
pub(crate) fn in_order<V: State>(mut state: V) -> V {
    state.values_mut();
    state
}

pub(crate) fn zeros_like<V: State>(like: &V) -> V {
    let mut zeros = like.clone();
    zeros.values_mut().fill(0.0);
    zeros
}

pub(crate) fn with_values<V: State>(like: &V, values: &[f64]) -> V {
    like.__with_values(values)
}

/// `clone_from` would allocate for nalgebra's vectors.
#[inline(always)]
pub(crate) fn copy<V: State>(to: &mut V, from: &V) {
    to.values_mut().copy_from_slice(from.values());
}
