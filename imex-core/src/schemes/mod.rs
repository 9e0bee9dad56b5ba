//! Published IMEX Runge-Kutta pairs, each declared and checked with [`tableau!`](crate::tableau).
//!
//! [`Ark436L2Sa`] is a good first choice: it has order 4, is L-stable, and has embedded weights
//! for adaptive steps. Each type's page gives its source, its properties and its tableaus.

mod ark2;
mod ars;
mod atmosphere;
mod classical;
mod kennedy_carpenter;
mod liu_zou;
mod low_storage;
mod relaxation;
mod ssp;

use crate::Scheme;

/// Work to be done once for each scheme of the catalogue. Not public API.
#[doc(hidden)]
pub trait Visitor {
    /// Does the work for `scheme`.
    fn visit<S: Scheme + Copy + Default + Send + Sync>(&mut self, scheme: S);
}

/// One list both exports and visits, so no public scheme can escape the tests.
macro_rules! catalogue {
    ($($family:ident: $($scheme:ident),+;)+) => {
        $(pub use $family::{$($scheme),+};)+

        /// Calls `visitor` with every scheme of the catalogue. Not public API.
        #[doc(hidden)]
        pub fn visit_all(visitor: &mut impl Visitor) {
            $($(visitor.visit($scheme);)+)+
        }
    };
}

catalogue! {
    ars: Ars111, Ars121, Ars122, Ars222, Ars232, Ars233, Ars343, Ars443;
    ssp: Ssp2222, Ssp2322, Ssp2332, Ssp3332, Ssp3433;
    kennedy_carpenter: Ark324L2Sa, Ark436L2Sa, Ark548L2Sa, Ark437L2Sa, Ark548L2Sab;
    ark2: Ark2, Ark2C, Ark2D;
    relaxation: Bpr353, Bhr553, Agsa342;
    atmosphere: Imkg232a, Imkg232b, Imkg254a, Imkg343a, Dbm453, HommeM1;
    low_storage: Cb2, Cb3c, Cb4, Smr;
    liu_zou: Lz232, Lz453, Lz564;
    classical: HeunTrapezoid, EulerStepDoubling;
}
