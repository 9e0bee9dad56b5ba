//! A term that multiplies each component by a number of its own.

use super::model::Model;
use super::term::{Linearity, Term};
use crate::error::{CallbackError, ErrorKind, require};
use crate::linalg::{Matrix, Structure};
use crate::vector::diagonal::multiply;
use crate::vector::{State, as_complex, check_len};

const NAME: &str = "the diagonal of the implicit term";
/// The solves of the reference take its fourth power, times that of the step.
const LARGEST: f64 = 1e50;

/// The term `g(y)[k] = symbol[k] * y[k]`.
#[derive(Clone, Debug)]
pub struct Diagonal<V>(pub(super) V);

/// Refuses a `symbol` that does not suit the state.
pub(super) fn check_symbol<V: State>(symbol: &[f64], model: Model<'_, V>) -> Result<(), ErrorKind> {
    check_len::<V>(NAME, model.initial.values().len(), symbol.len())?;
    if !model.symbol_has_shape {
        return Err(ErrorKind::Shape { what: NAME });
    }
    let what = "an entry of the diagonal of the implicit term";
    (symbol.iter())
        .try_for_each(|&value| require(value.abs() <= LARGEST, what, value, "at most 1e50 in size"))
}

impl<V: State> Diagonal<V> {
    #[inline(always)]
    fn apply(&self, v: &V, out: &mut V, transposed: bool) -> Result<(), CallbackError> {
        let symbol = self.0.values();
        for len in [v.values().len(), out.values().len()] {
            check_len::<V>(NAME, len, symbol.len()).map_err(CallbackError::new)?;
        }
        multiply::<V>(out.values_mut(), symbol, v.values(), transposed);
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<V: State> Term<V> for Diagonal<V> {
    #[inline(always)]
    fn eval(&self, _t: f64, y: &V, out: &mut V) -> Result<(), CallbackError> {
        self.apply(y, out, false)
    }

    fn structure(&self) -> Structure {
        Structure::BlockDiagonal { size: 1 }
    }

    fn linearity(&self) -> Linearity {
        Linearity::Linear
    }

    fn jacobian(&self, _t: f64, _y: &V, out: &mut Matrix) -> Option<Result<(), CallbackError>> {
        let symbol = self.0.values();
        if V::COMPLEX {
            (0..)
                .zip(as_complex(symbol))
                .for_each(|(k, &entry)| out.set_complex(k, k, entry));
        } else {
            (0..)
                .zip(symbol)
                .for_each(|(k, &entry)| out.set(k, k, entry));
        }
        Some(Ok(()))
    }

    fn product(&self, _t: f64, _y: &V, v: &V, out: &mut V) -> Option<Result<(), CallbackError>> {
        Some(self.apply(v, out, false))
    }

    fn transposed_product(
        &self,
        _t: f64,
        _y: &V,
        v: &V,
        out: &mut V,
    ) -> Option<Result<(), CallbackError>> {
        Some(self.apply(v, out, true))
    }

    #[inline(always)]
    fn diagonal_symbol(&self) -> Option<&[f64]> {
        Some(self.0.values())
    }

    fn symbol_has_shape_of(&self, state: &V) -> bool {
        self.0.__has_shape_of(state)
    }
}
