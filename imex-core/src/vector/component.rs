//! The numbers that a state is made of. A complex one is two values: its real and its imaginary part.

use nalgebra::DVector;
use num_complex::Complex;

use super::State;
use super::plain::Views;
use crate::error::ErrorKind;

/// `f64` or `Complex<f64>`.
pub trait Component: bytemuck::Pod + nalgebra::Scalar {
    const COMPLEX: bool;
    const VEC_VIEWS: Option<Views<Vec<Self>>> = None;
    const DVECTOR_VIEWS: Option<Views<DVector<Self>>> = None;
}

impl Component for f64 {
    const COMPLEX: bool = false;
    const VEC_VIEWS: Option<Views<Vec<Self>>> = Some(Views::OF_VEC);
    const DVECTOR_VIEWS: Option<Views<DVector<Self>>> = Some(Views::OF_DVECTOR);
}

impl Component for Complex<f64> {
    const COMPLEX: bool = true;
}

/// Makes a component whose type is not known, as in `DVector::zeros(n)`, an `f64`. For an associated type
/// the compiler prefers what a trait object says itself to any `impl`; else it would ask for an annotation.
pub trait RealByDefault<T> {
    type Chosen;
}

impl<Any: ?Sized> RealByDefault<Complex<f64>> for Any {
    type Chosen = ();
}

/// The values to each component.
#[inline(always)]
pub(crate) const fn width<V: State>() -> usize {
    1 + V::COMPLEX as usize
}

/// Compares two numbers of values, and reports those of components.
#[inline(always)]
pub(crate) fn check_len<V: State>(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), ErrorKind> {
    if expected == found {
        return Ok(());
    }
    let [expected, found] = [expected, found].map(|values| values / width::<V>());
    Err(ErrorKind::Dimension {
        what,
        expected,
        found,
    })
}

#[inline(always)]
pub(crate) fn as_complex(values: &[f64]) -> &[Complex<f64>] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
pub(crate) fn as_complex_mut(values: &mut [f64]) -> &mut [Complex<f64>] {
    bytemuck::cast_slice_mut(values)
}

/// Several times faster than `hypot`, and within a factor of root two where the squares leave the range.
#[inline(always)]
pub(crate) fn modulus(z: Complex<f64>) -> f64 {
    let (re, im) = (z.re.abs(), z.im.abs());
    let root = (re * re + im * im).sqrt();
    if (1e-150..1e150).contains(&root) {
        root
    } else {
        re + im
    }
}

/// The magnitude of each component.
pub(crate) fn magnitudes<V: State>(values: &[f64]) -> impl Iterator<Item = f64> {
    values.chunks_exact(width::<V>()).map(|parts| match *parts {
        [re, im] => re.hypot(im),
        _ => parts[0].abs(),
    })
}

/// What follows a component's name in that of each of its values.
pub(crate) const fn suffixes<V: State>() -> &'static [&'static str] {
    if V::COMPLEX { &[".re", ".im"] } else { &[""] }
}
